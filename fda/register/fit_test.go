package register_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
)

var peaks = testkit.Peaks{Curves: 16, Points: 81, Warping: 0.6, Heights: 0.1, Seed: 1}

func fit(tb testing.TB, curves []fda.Curve, options register.Options) *register.Result {
	tb.Helper()
	r, err := register.Fit(tb.Context(), curves, options)
	if err != nil {
		tb.Fatal(err)
	}
	return r
}

func warpError(truth []fda.Curve, r *register.Result) float64 {
	return testkit.WarpError(truth, func(i int) []float64 { return r.Curves[i].Warp })
}

// remake returns new curves with each point passed through change.
func remake(curves []fda.Curve, change func(curve int, t, y float64) (float64, float64)) []fda.Curve {
	changed := make([]fda.Curve, len(curves))
	for i, c := range curves {
		changed[i] = fda.Curve{Name: c.Name, T: slices.Clone(c.T), Y: slices.Clone(c.Y)}
		for j := range c.T {
			changed[i].T[j], changed[i].Y[j] = change(i, c.T[j], c.Y[j])
		}
	}
	return changed
}

// checkWarps checks that warps increase strictly, keep their curves' ends and
// average to the identity.
func checkWarps(t *testing.T, curves []fda.Curve, r *register.Result) {
	t.Helper()
	mean, last := make([]float64, len(r.T)), len(r.T)-1
	for i, c := range r.Curves {
		if own := curves[i].T; c.Warp[0] != own[0] || c.Warp[last] != own[len(own)-1] {
			t.Errorf("curve %s: the warp runs from %v to %v", c.Name, c.Warp[0], c.Warp[last])
		}
		for j := range last {
			if !(c.Warp[j+1] > c.Warp[j]) || math.IsNaN(c.Registered[j]) {
				t.Fatalf("curve %s: the warp does not increase, or the value is NaN, at point %d", c.Name, j)
			}
		}
		floats.AddScaled(mean, 1/float64(len(r.Curves)), c.Warp)
	}
	if off := floats.Distance(mean, r.T, math.Inf(1)); off > 1e-9*(r.T[last]-r.T[0]) {
		t.Errorf("the warps' mean is %v off the identity", off)
	}
}

// The limits on warping are fdasrvf 2.4.3's.
func TestAlignsReferenceData(t *testing.T) {
	for name, most := range map[string]struct{ sls, warping float64 }{
		"growth_velocity_boys": {0.24, 0.62}, "simu_data": {0.027, 0.20}, "growth_height_boys": {0.12, 0.36}, "pinch_raw": {0.147, 0.68},
		"canadian_temperature": {0.68, 0.68}, "handwriting_x": {0.46, 0.43},
	} {
		curves := testkit.SharedCurves(t, "curves/"+name+".csv")
		r := fit(t, curves, register.Options{})
		if checkWarps(t, curves, r); r.SLS > most.sls || r.Warping >= most.warping || !r.Converged {
			t.Errorf("%s: sls %v, warping %v, converged %v", name, r.SLS, r.Warping, r.Converged)
		}
		warps := make([][]float64, len(curves))
		for i, c := range r.Curves {
			warps[i] = c.Warp
		}
		if sls, warping := testkit.Score(curves, warps); math.Abs(sls-r.SLS) > 1e-9 || math.Abs(warping-r.Warping) > 1e-9 {
			t.Errorf("%s: sls %v and warping %v, but scored apart %v and %v", name, r.SLS, r.Warping, sls, warping)
		}
	}
	r := fit(t, testkit.SharedCurves(t, "known/peaks.csv"), register.Options{})
	if e := warpError(testkit.SharedCurves(t, "known/peaks.warps.csv"), r); e > 0.002 {
		t.Errorf("peaks: the warp error is %v", e)
	}
}

func TestRecoversKnownWarps(t *testing.T) {
	for name, c := range map[string]struct {
		points  int
		options register.Options
		most    float64
	}{
		"defaults":         {81, register.Options{}, 0.002},
		"coarse grid":      {41, register.Options{}, 0.002},
		"very long curves": {20_001, register.Options{}, 0.002},
		"curve order 2":    {81, register.Options{CurveOrder: 2}, 0.004},
		"warp order 1":     {81, register.Options{WarpOrder: 1}, 0.002},
		"falling penalty":  {81, register.Options{FallingPenalty: 1000}, 0.002},
		"centred at last":  {81, register.Options{CentreAtEnd: true}, 0.002},
	} {
		t.Run(name, func(t *testing.T) {
			design := peaks
			design.Points = c.points
			family := design.Simulate()
			r := fit(t, family.Curves, c.options)
			if checkWarps(t, family.Curves, r); warpError(family.Warps, r) > c.most {
				t.Errorf("the warp error is %v", warpError(family.Warps, r))
			}
			if c.options.CentreAtEnd && !slices.IsSorted(r.Bound) {
				t.Errorf("the bound fell: %v", r.Bound)
			}
		})
	}
}

func TestWarpsAreSoundOnAnyInput(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		grid := testkit.UnevenGrid(rng, 3+rng.IntN(30))
		curves := make([]fda.Curve, 2+rng.IntN(6))
		for i := range curves {
			curves[i] = fda.Curve{Name: fmt.Sprint(i), T: grid, Y: testkit.Normals(rng, len(grid))}
			if rng.IntN(2) == 0 {
				floats.CumSum(curves[i].Y, curves[i].Y)
			}
		}
		r := fit(t, curves, register.Options{
			CurveOrder: 1 + rng.IntN(2), WarpOrder: 1 + rng.IntN(2), MaxIterations: 30,
			GammaW: math.Pow10(rng.IntN(9) - 4), LambdaW: math.Pow10(rng.IntN(13) - 10),
		})
		checkWarps(t, curves, r)
		if sum := r.SLS + r.Warping + floats.Sum(r.Bound) + floats.Sum(r.TargetSD) + r.Variation(3).PhaseShare(); math.IsNaN(sum) || math.IsInf(sum, 0) {
			t.Fatalf("a result is not finite: %+v", r)
		}
	}
}

func TestUnitsAndOrderChangeNothing(t *testing.T) {
	for _, n := range []int{2, 16} {
		curves := peaks.Simulate().Curves[:n]
		want := fit(t, curves, register.Options{})
		changed := remake(curves, func(_ int, t, y float64) (float64, float64) { return 1950 + 365*t, 273 + 1e-3*y })
		slices.Reverse(changed)
		got := fit(t, changed, register.Options{})
		for i, c := range want.Curves {
			other := got.Curves[n-1-i]
			for j := range want.T {
				if math.Abs((other.Warp[j]-1950)/365-c.Warp[j]) > 1e-7 || math.Abs((other.Registered[j]-273)/1e-3-c.Registered[j]) > 1e-6 {
					t.Fatalf("%d curves: %s differs at point %d", n, c.Name, j)
				}
			}
		}
	}
}

func TestThreadsChangeNothing(t *testing.T) {
	curves := testkit.Peaks{Curves: 300, Points: 50, Warping: 0.5, Heights: 0.1}.Simulate().Curves
	if diff := cmp.Diff(fit(t, curves, register.Options{Threads: 1}), fit(t, curves, register.Options{Threads: 5})); diff != "" {
		t.Error(diff)
	}
}

func TestIdenticalCurvesGetTheIdentity(t *testing.T) {
	one := peaks.Simulate().Curves[0]
	line := fda.Curve{T: one.T, Y: one.T}
	for _, c := range []fda.Curve{one, line} {
		r := fit(t, []fda.Curve{c, c, c}, register.Options{})
		for _, got := range r.Curves {
			if !floats.EqualApprox(got.Warp, r.T, 1e-9) || !floats.EqualApprox(got.Registered, c.Y, 1e-8) {
				t.Errorf("the warp is %v off the identity", floats.Distance(got.Warp, r.T, math.Inf(1)))
			}
		}
		if v := r.Variation(3); !r.Converged || !floats.EqualApprox(r.Target, c.Y, 1e-3) || v.PhaseShare() != 0 || v.PhaseComponents != nil {
			t.Errorf("converged %v, variation %+v, target %v", r.Converged, v, r.Target)
		}
	}
}

func TestOneFlatCurveSpoilsNothing(t *testing.T) {
	family := peaks.Simulate()
	curves := slices.Concat(family.Curves, []fda.Curve{{Name: "flat", T: family.Curves[0].T, Y: make([]float64, peaks.Points)}})
	r := fit(t, curves, register.Options{})
	if checkWarps(t, curves, r); warpError(family.Warps, r) > 0.002 {
		t.Errorf("the warp error is %v", warpError(family.Warps, r))
	}
	for i, check := range r.Checks() {
		if check.FitsBadly != (i == peaks.Curves) {
			t.Errorf("curve %s: fits badly is %v", r.Curves[i].Name, check.FitsBadly)
		}
	}
}

func TestMissingValuesKeepTheGrid(t *testing.T) {
	family, rng := peaks.Simulate(), rand.New(rand.NewPCG(2, 2))
	blank := remake(family.Curves, func(_ int, t, y float64) (float64, float64) {
		if rng.IntN(10) == 0 {
			return t, math.NaN()
		}
		return t, y
	})
	absent := make([]fda.Curve, len(blank))
	for i, c := range blank {
		absent[i] = c.Present()
	}
	for _, curves := range [][]fda.Curve{blank, absent} {
		r := fit(t, curves, register.Options{})
		if !slices.Equal(r.T, family.Curves[0].T) || warpError(family.Warps, r) > 0.002 {
			t.Errorf("%d points, and a warp error of %v", len(r.T), warpError(family.Warps, r))
		}
	}
}

func TestUnequalLengthsGoIntoTheWarps(t *testing.T) {
	stretches := []float64{11, 12, 14, 12, 11}
	one := peaks.Simulate().Curves[0]
	curves := remake(slices.Repeat([]fda.Curve{one}, len(stretches)), func(i int, t, y float64) (float64, float64) { return stretches[i] * t, y })
	r := fit(t, curves, register.Options{})
	checkWarps(t, curves, r)
	for i, c := range r.Curves {
		if want := floats.ScaleTo(make([]float64, len(r.T)), stretches[i]/12, r.T); !floats.EqualApprox(c.Warp, want, 1e-6) {
			t.Errorf("curve %d: got %v, want %v", i, c.Warp, want)
		}
	}
}

func TestACurvesOwnPenaltyHoldsItBack(t *testing.T) {
	curves := peaks.Simulate().Curves
	free := fit(t, curves, register.Options{}).Checks()
	held := fit(t, curves, register.Options{CurvePenalties: []register.CurvePenalty{{Curve: "curve3", Factor: 1e8}}}).Checks()
	spread := func(c register.Check) float64 { return math.Log(c.MaxSlope / c.MinSlope) }
	if spread(held[2]) > spread(free[2])/4 || spread(held[3]) < spread(free[3])/2 {
		t.Errorf("held back: %+v, from %+v; its neighbour: %+v, from %+v", held[2], free[2], held[3], free[3])
	}
}

func TestACancelledFitStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := register.Fit(ctx, peaks.Simulate().Curves, register.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
