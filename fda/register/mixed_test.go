package register_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
)

var (
	mixedModel = register.Options{Model: register.MixedModel}
	wiggly     = testkit.Wiggly{Curves: 24, Points: 51, Timing: 0.2, Wiggles: 0.1, Noise: 0.02, Seed: 1}
)

func score(truth []fda.Curve, r *register.Result) *testkit.WarpScore {
	var s testkit.WarpScore
	for i, c := range r.Curves {
		s.Add(truth[i], r.T, c.Warp, c.WarpLower, c.WarpUpper)
	}
	return &s
}

func lags(r *register.Result) []float64 {
	var all []float64
	for _, check := range r.Checks() {
		all = append(all, check.Lag)
	}
	return all
}

func TestTheMixedModelFindsTimingOnlyWhereThereIsSome(t *testing.T) {
	for _, timing := range []float64{0, 0.2} {
		design := wiggly
		design.Timing = timing
		curves, truth := design.Simulate(testkit.TwoHumps)
		r := fit(t, curves[0], mixedModel)
		checkWarps(t, curves[0], r)
		ours, papers := score(truth, r), score(truth, fit(t, curves[0], register.Options{}))
		if r.NoTiming != (timing == 0) || ours.RMS() > 0.7*papers.RMS() || ours.Coverage() < 0.85 {
			t.Errorf("timing %v: none found is %v; error %v, against the paper's %v; coverage %v", timing, r.NoTiming, ours.RMS(), papers.RMS(), ours.Coverage())
		}
		if math.Abs(r.NoiseVariance/4e-4-1) > 0.25 {
			t.Errorf("timing %v: the noise variance is %v", timing, r.NoiseVariance)
		}
	}
}

func TestTheErrorsOfLagsAreTheirTrueSize(t *testing.T) {
	var z []float64
	for seed := range uint64(4) {
		design := wiggly
		design.Seed = seed
		curves, truth := design.Simulate(testkit.TwoHumps)
		hours := remake(curves[0], func(_ int, t, y float64) (float64, float64) { return 24 * t, y })
		r := fit(t, hours, mixedModel)
		for i, lag := range lags(r) {
			z = append(z, (lag-24*(stat.Mean(truth[i].Y, nil)-0.5))/r.Curves[i].LagSE)
		}
	}
	if sd := stat.StdDev(z, nil); sd < 0.7 || sd > 1.3 {
		t.Errorf("the errors of the lags are %v times their standard errors", sd)
	}
}

func TestMixedFitsOfReferenceData(t *testing.T) {
	r := fit(t, testkit.SharedCurves(t, "known/peaks.csv"), mixedModel)
	if e := warpError(testkit.SharedCurves(t, "known/peaks.warps.csv"), r); e > 0.0035 {
		t.Errorf("peaks: the warp error is %v", e)
	}
	for name, want := range map[string]float64{"peaks_noisy": 0.0025, "growth_noisy": 0.25} {
		if got := fit(t, testkit.SharedCurves(t, "known/"+name+".csv"), mixedModel).NoiseVariance; math.Abs(got/want-1) > 0.15 {
			t.Errorf("%s: the noise variance is %v", name, got)
		}
	}
	r = fit(t, testkit.SharedCurves(t, "curves/growth_velocity_boys.csv"), mixedModel)
	ten, _ := slices.BinarySearch(r.T, 10)
	var spurts []float64
	for _, c := range r.Curves {
		spurts = append(spurts, r.T[ten+floats.MaxIdx(c.Registered[ten:])])
	}
	slices.Sort(spurts)
	if spread := stat.Quantile(0.75, stat.Empirical, spurts, nil) - stat.Quantile(0.25, stat.Empirical, spurts, nil); spread > 0.35 {
		t.Errorf("the registered spurts have an interquartile range of %v years", spread)
	}
}

func TestUnitsOrderAndThreadsChangeNoMixedFit(t *testing.T) {
	curves, _ := wiggly.Simulate(testkit.TwoHumps)
	want := fit(t, curves[0], register.Options{Model: register.MixedModel, Threads: 1})
	if diff := cmp.Diff(want, fit(t, curves[0], register.Options{Model: register.MixedModel, Threads: 3})); diff != "" {
		t.Error(diff)
	}
	changed := remake(curves[0], func(_ int, t, y float64) (float64, float64) { return 1950 + 365*t, 273 + 1e-3*y })
	slices.Reverse(changed)
	got := fit(t, changed, mixedModel)
	for i, c := range want.Curves {
		other := got.Curves[len(changed)-1-i]
		for j := range want.T {
			if math.Abs((other.WarpUpper[j]-1950)/365-c.WarpUpper[j]) > 1e-5 || math.Abs((other.Smoothed[j]-273)/1e-3-c.Smoothed[j]) > 1e-4 {
				t.Fatalf("%s differs at point %d", c.Name, j)
			}
		}
	}
}

func TestOpenAndPeriodicEndsRecoverShifts(t *testing.T) {
	day := func(t float64) float64 { return math.Exp(2*math.Cos(2*math.Pi*t/24)) + 2*math.Sin(4*math.Pi*t/24) }
	for name, c := range map[string]struct {
		options register.Options
		last    int
		shape   func(float64) float64
		period  float64
	}{
		"open":                {register.Options{Ends: register.OpenEnds}, 24, func(t float64) float64 { return 7 * testkit.TwoHumps(t/16-0.25) }, 0},
		"open, a ramp":        {register.Options{Ends: register.OpenEnds}, 24, func(t float64) float64 { return 7 / (1 + math.Exp(6-t/2)) }, 0},
		"periodic":            {register.Options{Ends: register.PeriodicEnds}, 24, day, 24},
		"a step short":        {register.Options{Ends: register.PeriodicEnds}, 23, day, 24},
		"a part of the cycle": {register.Options{Ends: register.PeriodicEnds, Period: 24}, 20, day, 24},
	} {
		rng := rand.New(rand.NewPCG(6, 6))
		shifts := floats.Span(make([]float64, 15), -2.4, 2.4)
		curves := sampled(len(shifts), steps(c.last), func(i int, t float64) float64 {
			return (1+0.1*math.Sin(float64(7*i)))*c.shape(t-shifts[i]) + 0.05*rng.NormFloat64()
		})
		r := fit(t, curves, c.options)
		if _, slope := stat.LinearRegression(shifts, lags(r), nil, false); math.Abs(slope-1) > 0.05 || r.Model.Period != c.period {
			t.Errorf("%s: the slope is %v, and the period %v", name, slope, r.Model.Period)
		}
		// The earliest curve began before it was seen, unless time wraps around.
		if first := r.Curves[0]; first.Seen(0) != (c.period > 0 && c.last >= 23) || (first.Seen(0) && math.Abs(first.Registered[0]-c.shape(0)) > 0.4) {
			t.Errorf("%s: the first value is %v, and seen is %v", name, first.Registered[0], first.Seen(0))
		}
		if c.period == 24 && c.last >= 23 && !register.LooksPeriodic(curves) {
			t.Errorf("%s: the curves do not look periodic", name)
		}
		applied, err := r.Apply(t.Context(), curves[:1])
		if err != nil || math.Abs(lags(applied)[0]-lags(r)[0]) > 0.1 {
			t.Errorf("%s: applied again, the first curve has another lag; %v", name, err)
		}
	}
}

func TestOrdinaryCurvesDoNotLookPeriodic(t *testing.T) {
	curves, _ := wiggly.Simulate(testkit.TwoHumps)
	narrow, _ := testkit.NarrowPeaks{Curves: 8, Points: 200, Peaks: 4, Width: 0.01, Heights: 0.5, Noise: 0.02}.Simulate()
	for name, curves := range map[string][]fda.Curve{"wiggly": curves[0], "peaks": peaks.Simulate().Curves, "narrow": narrow.Curves} {
		if register.LooksPeriodic(curves) {
			t.Errorf("%s curves look periodic", name)
		}
	}
}

func TestAMixedFitFollowsNewAndPartlySeenCurves(t *testing.T) {
	design := wiggly
	design.Wiggles = 0.03
	curves, _ := design.Simulate(testkit.TwoHumps)
	r := fit(t, curves[0], mixedModel)
	all, err := r.Apply(t.Context(), append(curves[0][:3:3], curves[0][3].Until(0.55)))
	if err != nil {
		t.Fatal(err)
	}
	for i, c := range all.Curves {
		want := spline.LinearAt(r.T, r.Curves[i].Warp, all.T)
		if off := floats.Distance(c.Warp[:20], want[:20], math.Inf(1)); off > 0.01 {
			t.Errorf("%s: the warp is off by %v", c.Name, off)
		}
	}
	whole, partial := all.Curves[2], all.Curves[3]
	if partial.Seen(40) || partial.SmoothedSD[36] < 3*whole.SmoothedSD[36] || !floats.EqualApprox(all.TargetSD, r.TargetSD, 1e-12) {
		t.Errorf("in its unseen half, the partial curve has an sd of %v, and a whole one %v", partial.SmoothedSD[36], whole.SmoothedSD[36])
	}
	_, err = r.Apply(t.Context(), remake(curves[0], func(_ int, t, y float64) (float64, float64) { return 2 * t, y }))
	wantInvalid(t, err, "but the fit only from 0 to 1")
}

func TestAMixedFitTakesATargetInAnyUnits(t *testing.T) {
	curves, truth := wiggly.Simulate(testkit.TwoHumps)
	target := sampled(1, steps(200), func(_ int, t float64) float64 { return 500 + 100*testkit.TwoHumps(t/200) })[0]
	r := fit(t, curves[0], register.Options{Model: register.MixedModel, Target: &target})
	if e := score(truth, r).RMS(); e > 0.015 || math.Abs(r.Target[16]-target.Y[64]) > 0.5 {
		t.Errorf("the warp error is %v, and the target's peak %v for %v", e, r.Target[16], target.Y[64])
	}
	for _, c := range r.Curves {
		if off := c.Registered[16] - c.Shift - c.Scale*r.Target[16]; math.Abs(off) > 0.4 || c.Misfit > 0.5 {
			t.Errorf("%s: shift and scale leave %v, and the misfit is %v", c.Name, off, c.Misfit)
		}
	}
}

func TestHeldLandmarksMeet(t *testing.T) {
	// The events are no feature of the curves, so only holding them aligns them.
	curves := sampled(7, steps(100), func(i int, t float64) float64 { return testkit.Hump(t, 26+float64(i*5%7), 9) })
	options := register.Options{HoldLandmarks: true}
	for i, c := range curves {
		options.Landmarks = append(options.Landmarks, register.Landmarks{Curve: c.Name, Times: []float64{54 + 2*float64(i)}})
	}
	r := fit(t, curves, options)
	checkWarps(t, curves, r)
	for i, c := range r.Curves {
		if math.Abs(c.Warp[60]-options.Landmarks[i].Times[0]) > 1e-3 {
			t.Errorf("%s: the mean landmark maps to %v", c.Name, c.Warp[60])
		}
	}
}

func TestMixedFitsOfAwkwardCurvesAreFinite(t *testing.T) {
	samples := testkit.Awkward()
	delete(samples, "long")
	for name, curves := range samples {
		r := fit(t, curves, mixedModel)
		sum := r.SLS + r.Warping + r.NoiseVariance + floats.Sum(r.TargetSD) + r.Variation(3).PhaseShare()
		for _, c := range r.Curves {
			sum += c.Misfit + c.LagSE + c.ScaleSE + c.Shift + floats.Sum(slices.Concat(c.WarpLower, c.Registered, c.Smoothed, c.SmoothedSD))
		}
		if math.IsNaN(sum - sum) {
			t.Errorf("%s: a result is not finite", name)
		}
	}
}

func TestSettingsOfTheOtherModelAreRefused(t *testing.T) {
	for message, options := range map[string]register.Options{
		`the model is "best"`:                     {Model: "best"},
		"lambda-w is a setting of the paper":      {Model: register.MixedModel, LambdaW: 1},
		"gamma-r is a setting of the paper":       {Ends: register.OpenEnds, GammaR: 1},
		"ends periodic is a setting of the mixed": {Model: register.PaperModel, Ends: register.PeriodicEnds},
		"no landmarks to hold":                    {HoldLandmarks: true},
		"a period needs":                          {Period: 2},
		"cut the curves into single periods":      {Ends: register.PeriodicEnds, Period: 0.5},
	} {
		_, err := register.Fit(t.Context(), peaks.Simulate().Curves, options)
		wantInvalid(t, err, message)
	}
}
