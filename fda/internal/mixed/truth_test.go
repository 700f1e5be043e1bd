package mixed

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/fda"
)

func TestKnownTimingIsRecoveredWithinItsBands(t *testing.T) {
	for name, c := range map[string]struct {
		family
		most float64 // the error, over that of doing nothing
	}{
		"slight": {family{curves: 30, points: 50, timing: 0.05, own: 0.1, noise: 0.01}, 0.8},
		"usual":  {family{curves: 30, points: 50, timing: 0.2, own: 0.1, noise: 0.01}, 0.33},
		"strong": {family{curves: 30, points: 50, timing: 0.4, own: 0.1, noise: 0.05}, 0.22},
		"sparse": {family{curves: 70, points: 10, timing: 0.2, own: 0.02, noise: 0.03, sparse: true}, 0.4},
	} {
		t.Run(name, func(t *testing.T) {
			const sets = 4
			held := 0.0
			for c.seed = range sets {
				curves, truth := c.simulate()
				fit := mustEstimate(t, curves, Options{})
				miss, idle, coverage := scoreWarps(fit, truth)
				if miss > c.most*idle || !fit.ShowsTiming || !fit.Converged {
					t.Errorf("error %.4f against %.4f, shows timing %v, converged %v", miss, idle, fit.ShowsTiming, fit.Converged)
				}
				held += coverage / sets
			}
			if held < 0.88 || held > 0.99 {
				t.Errorf("the bands hold %.3f", held)
			}
		})
	}
}

func TestWigglesAreNoTiming(t *testing.T) {
	for seed := range uint64(4) {
		curves, truth := family{seed: seed, curves: 25, points: 50, own: 0.1, noise: 0.01}.simulate()
		fit := mustEstimate(t, curves, Options{})
		if miss, _, _ := scoreWarps(fit, truth); fit.ShowsTiming || miss > 0.003 {
			t.Errorf("seed %d: the warps move by %.4f, with the evidence %.1f", seed, miss, fit.TimingEvidence)
		}
	}
}

func TestShiftsAreRecoveredAtTheirSize(t *testing.T) {
	circular := func(s float64) float64 { return math.Exp(2*math.Cos(2*math.Pi*(s-0.03))) / 7 }
	for ends, shape := range map[Ends]func(float64) float64{Open: threeHumps, Periodic: circular} {
		curves, truth := family{curves: 20, points: 60, own: 0.03, noise: 0.01, shift: 0.1, shapes: []func(float64) float64{shape}}.simulate()
		var want, got []float64
		for i, lag := range mustEstimate(t, curves, Options{Ends: ends}).Lag().Curves {
			want, got = append(want, truth[i][0]), append(got, lag.Estimate)
		}
		if _, slope := stat.LinearRegression(want, got, nil, false); math.Abs(slope-1) > 0.03 {
			t.Errorf("%s ends: the slope is %.3f", ends, slope)
		}
	}
}

func TestUnitsOrderAndThreadsChangeNothing(t *testing.T) {
	curves, _ := family{curves: 24, points: 60, timing: 0.2, own: 0.1, noise: 0.02}.simulate()
	want := mustEstimate(t, curves, Options{Threads: 1}).Warps(truthGrid)
	changed := make([]Curve, len(curves))
	for i, c := range curves {
		own := Series{T: c.Channels[0].T}
		for _, y := range c.Channels[0].Y {
			own.Y = append(own.Y, 273e3+1e3*y)
		}
		changed[len(curves)-1-i].Channels = []Series{own}
	}
	other, threaded := mustEstimate(t, changed, Options{}).Warps(truthGrid), mustEstimate(t, curves, Options{Threads: 3}).Warps(truthGrid)
	slices.Reverse(other)
	for j, s := range truthGrid {
		mean := 0.0
		for i, band := range want {
			if miss := max(math.Abs(band.Estimate[j]-other[i].Estimate[j]), math.Abs(band.Upper[j]-other[i].Upper[j])); miss > 1e-8 {
				t.Fatalf("units and order move curve %d by %v", i, miss)
			}
			if band.Upper[j] != threaded[i].Upper[j] {
				t.Fatalf("threads move curve %d", i)
			}
			mean += band.Estimate[j] / float64(len(want))
		}
		if math.Abs(mean-s) > 1e-10 {
			t.Fatalf("the warps average to %v at %v", mean, s)
		}
	}
}

func TestNoiseAndUnseenValuesAreEstimated(t *testing.T) {
	f := family{curves: 30, points: 60, timing: 0.15, own: 0.1}
	clean, _ := f.simulate()
	f.noise = 0.05
	curves, _ := f.simulate()
	for i := 0; i < len(curves); i += 3 {
		own := &curves[i].Channels[0]
		own.T, own.Y = own.T[:35], own.Y[:35]
	}
	fit := mustEstimate(t, curves, Options{})
	if ratio := fit.NoiseVariance(0) / (f.noise * f.noise); math.Abs(ratio-1) > 0.15 {
		t.Errorf("the noise variance is %.2f of the truth", ratio)
	}
	var held, count [2]float64 // where observed, and where not
	for i, c := range clean {
		values, sd := fit.Smooth(i, 0, c.Channels[0].T)
		for j, y := range c.Channels[0].Y {
			part := min(j/len(curves[i].Channels[0].T), 1)
			if count[part]++; math.Abs(values[j]-y) < normal95*sd[j] {
				held[part]++
			}
		}
	}
	if seen, unseen := held[0]/count[0], held[1]/count[1]; seen < 0.92 || seen > 0.99 || unseen < 0.85 {
		t.Errorf("the bands hold %.3f of the observed parts, and %.3f of the missing ends", seen, unseen)
	}
}

func TestFollowGivesAFitsOwnCurvesTheirWarpsAlone(t *testing.T) {
	curves, _ := family{curves: 20, points: 50, timing: 0.25, own: 0.05, noise: 0.02}.simulate()
	fit := mustEstimate(t, curves, Options{})
	all, err := fit.Follow(t.Context(), curves, 0)
	if err != nil {
		t.Fatal(err)
	}
	one, err := fit.Follow(t.Context(), curves[7:8], 0)
	if err != nil {
		t.Fatal(err)
	}
	var own [][]float64
	for _, band := range fit.Warps(truthGrid) {
		own = append(own, band.Estimate)
	}
	if miss, _, _ := scoreWarps(all, own); miss > 5e-4 {
		t.Errorf("the followed warps differ from the fit's by %v", miss)
	}
	if !slices.Equal(one.Warps(truthGrid)[0].Upper, all.Warps(truthGrid)[7].Upper) {
		t.Error("a curve's band depends on the others")
	}
}

func TestAGivenTargetIsNotCentred(t *testing.T) {
	curves, truth := family{curves: 10, points: 60, timing: 0.1, own: 0.02, noise: 0.01}.simulate()
	target := fda.Curve{T: truthGrid}
	for _, s := range truthGrid {
		target.Y = append(target.Y, threeHumps(s+0.04))
	}
	for _, h := range truth {
		copy(h, h[8:]) // 0.04 is 8 steps
	}
	fit := mustEstimate(t, curves, Options{Ends: Open, Targets: []fda.Curve{target}})
	if miss, idle, _ := scoreWarps(fit, truth); miss > idle/5 {
		t.Errorf("the error is %.4f, against %.4f for doing nothing", miss, idle)
	}
}

func TestAGroupsDelayIsNotShrunk(t *testing.T) {
	const delay = 0.01 // smaller than a curve's own error
	f := family{curves: 40, points: 30, timing: 0.05, own: 0.15, noise: 0.05, late: func(i int) float64 { return delay * float64(i%2) }}
	var estimates, errors []float64
	for f.seed = range 12 {
		curves, _ := f.simulate()
		for i := range curves {
			curves[i].Covariates = []float64{float64(i % 2)}
		}
		effect := mustEstimate(t, curves, Options{}).TimingEffects([]float64{0.5})[0][0]
		estimates, errors = append(estimates, effect.Estimate), append(errors, effect.SE)
	}
	mean, sd := stat.MeanStdDev(estimates, nil)
	if se := stat.Mean(errors, nil); math.Abs(mean-delay) > 0.7*se || se < 0.6*sd || se > 2*sd {
		t.Errorf("the delay is estimated at %.4f ± %.4f, with errors of %.4f", mean, sd, se)
	}
}

// awkwardCurves returns inputs at the edge of what can be fitted.
func awkwardCurves() map[string][]Curve {
	cases := map[string][]Curve{}
	for _, n := range []int{2, 3, 9} {
		for _, points := range []int{1, 2, 4, 16, 40} {
			cases[fmt.Sprintf("%d sparse curves of %d", n, points)], _ = family{curves: n, points: points, timing: 0.3, noise: 0.01, sparse: true}.simulate()
			cases[fmt.Sprintf("%d curves of %d", n, points+1)], _ = family{curves: n, points: points + 1, timing: 0.3}.simulate()
		}
	}
	change := func(name string, do func(i int, own *Series)) {
		cases[name], _ = family{curves: 6, points: 40, timing: 0.2}.simulate()
		for i := range cases[name] {
			do(i, &cases[name][i].Channels[0])
		}
	}
	values := func(name string, value func(i int, t, y float64) float64) {
		change(name, func(i int, own *Series) {
			for j, t := range own.T {
				own.Y[j] = value(i, t, own.Y[j])
			}
		})
	}
	values("identical", func(_ int, t, _ float64) float64 { return threeHumps(t) })
	values("lines", func(i int, t, _ float64) float64 { return float64(i) * t })
	values("levels", func(i int, _, _ float64) float64 { return float64(i) })
	values("steps", func(i int, t, _ float64) float64 { return math.Floor(t + 0.3 + float64(i)/15) })
	values("one flat", func(i int, _, y float64) float64 { return y * float64(min(i, 1)) })
	values("opposite signs", func(i int, _, y float64) float64 { return y * float64(2*(i%2)-1) })
	values("one huge", func(i int, _, y float64) float64 { return y * math.Pow(1e9, float64(i/5)) })
	values("near overflow", func(_ int, _, y float64) float64 { return y * 1e300 })
	change("one empty", func(i int, own *Series) { own.T, own.Y = own.T[:40*min(i, 1)], own.Y[:40*min(i, 1)] })
	change("no overlap", func(i int, own *Series) { own.T, own.Y = own.T[6*i:6*i+6], own.Y[6*i:6*i+6] })
	return cases
}

func TestAwkwardCurvesGetFiniteIncreasingWarps(t *testing.T) {
	grid := []float64{0, 0.25, 0.5, 0.75, 1}
	for name, curves := range awkwardCurves() {
		for _, ends := range []Ends{Fixed, Open, Periodic} {
			if testing.Short() && ends != Fixed {
				continue
			}
			fit, err := Estimate(t.Context(), curves, Options{Ends: ends})
			if err != nil {
				t.Errorf("%s, %q ends: %v", name, ends, err)
				continue
			}
			numbers := slices.Concat(fit.Target(0, grid))
			for i, band := range fit.Warps(grid) {
				if !slices.IsSorted(band.Estimate) {
					t.Errorf("%s, %q ends: warp %d is %v", name, ends, i, band.Estimate)
				}
				numbers = slices.Concat(numbers, band.Lower, band.Upper, slices.Concat(fit.Smooth(i, 0, grid)))
			}
			numbers = append(numbers, fit.Lag().Curves[0].SE, fit.Amplitude(0).Curves[0].SE, fit.TimingEvidence)
			if slices.ContainsFunc(numbers, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
				t.Errorf("%s, %q ends: a result is not finite", name, ends)
			}
			if !fit.Converged {
				t.Logf("%s, %q ends: not converged", name, ends)
			}
		}
	}
}

func TestErrorsOfCleanCurvesDoNotRestOnTheFloor(t *testing.T) {
	curves, truth := family{curves: 30, points: 80, noise: 0.02, shift: 0.05}.simulate()
	var misses, errors []float64
	for i, lag := range mustEstimate(t, curves, Options{Ends: Open}).Lag().Curves {
		misses, errors = append(misses, lag.Estimate-truth[i][0]), append(errors, lag.SE)
	}
	if ratio := stat.Mean(errors, nil) / stat.StdDev(misses, nil); ratio < 0.8 || ratio > 2 {
		t.Errorf("the standard errors are %.1f times the true ones", ratio)
	}
}
