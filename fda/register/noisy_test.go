package register_test

import (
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

var (
	withNoise  = register.Options{Noisy: true}
	noisyPeaks = testkit.Peaks{Curves: 20, Points: 101, Warping: 0.5, Heights: 0.1, Noise: 0.05, Seed: 2}
)

func smoothingError(truth []fda.Curve, r *register.Result) float64 {
	return testkit.CurveError(truth, func(i int) []float64 { return r.Curves[i].Smoothed })
}

func wantSmoothing(t *testing.T, r *register.Result, truth testkit.Family, variance, curveError, warpsError float64) {
	t.Helper()
	curves, warps := smoothingError(truth.Clean, r), 0.0
	if truth.Warps != nil {
		warps = warpError(truth.Warps, r)
	}
	t.Logf("noise variance %.4g, curve error %.4f, warp error %.4f", r.NoiseVariance, curves, warps)
	if !(math.Abs(r.NoiseVariance/variance-1) <= 0.15 && curves <= curveError && warps <= warpsError && r.Converged) {
		t.Errorf("want %v, at most %v and at most %v, and convergence", variance, curveError, warpsError)
	}
}

func TestNoisyFitOfReferenceData(t *testing.T) {
	read := func(name string) []fda.Curve { return testkit.SharedCurves(t, "known/"+name+".csv") }
	truth := testkit.Family{Clean: read("peaks_noisy.clean"), Warps: read("peaks_noisy.warps")}
	wantSmoothing(t, fit(t, read("peaks_noisy"), withNoise), truth, 0.0025, 0.020, 0.004)
	wantSmoothing(t, fit(t, testkit.WithGaps(read("peaks_noisy"), 0.1), withNoise), truth, 0.0025, 0.020, 0.006)
	wantSmoothing(t, fit(t, read("growth_noisy"), withNoise), testkit.Family{Clean: read("growth_noisy.clean")}, 0.25, 0.3, 0)
}

// Smoothing each curve alone leaves an error of 0.025 here.
func TestNoisyFitKeepsPeaksOfTheirOwnHeight(t *testing.T) {
	family := noisyPeaks.Simulate()
	r := fit(t, family.Curves, withNoise)
	wantSmoothing(t, r, family, 0.0025, 0.021, 0.003)
	checkWarps(t, family.Curves, r)
}

func TestNoisyFitUsesEachCurvesOwnTimes(t *testing.T) {
	fine := noisyPeaks
	fine.Points = 1001
	family := fine.Simulate()
	for i, c := range family.Curves { // both ends, and every tenth point from one of its own
		sparse := fda.Curve{Name: c.Name}
		for j := range c.T {
			if j%1000 == 0 || j%10 == i%10 {
				sparse.T, sparse.Y = append(sparse.T, c.T[j]), append(sparse.Y, c.Y[j])
			}
		}
		family.Curves[i] = sparse
	}
	r := fit(t, family.Curves, withNoise)
	for _, truth := range [][]fda.Curve{family.Clean, family.Warps} {
		for i, c := range truth {
			truth[i] = fda.Curve{T: r.T}
			for _, at := range r.T {
				truth[i].Y = append(truth[i].Y, c.Y[int(math.Round(1000*at))])
			}
		}
	}
	wantSmoothing(t, r, family, 0.0025, 0.022, 0.003)
}

func TestNoisyFitLeavesSmoothCurvesAlone(t *testing.T) {
	family := peaks.Simulate()
	r := fit(t, family.Curves, withNoise)
	if e, plain := smoothingError(family.Clean, r), fit(t, family.Curves, register.Options{}); e > 1e-4 || r.NoiseVariance > 1e-6 || math.Abs(r.SLS/plain.SLS-1) > 0.02 {
		t.Errorf("curve error %v, noise variance %v, sls %v against %v", e, r.NoiseVariance, r.SLS, plain.SLS)
	}
}

func TestNoisyFitIsSoundOnAwkwardInput(t *testing.T) {
	for name, curves := range testkit.Awkward() {
		t.Run(name, func(t *testing.T) {
			fitted := fit(t, curves, withNoise)
			applied, err := fitted.Apply(t.Context(), curves)
			if err != nil {
				t.Fatal(err)
			}
			for _, r := range []*register.Result{fitted, applied} {
				sum := r.NoiseVariance + r.SLS + floats.Sum(r.Target) + floats.Sum(r.TargetSD)
				for _, c := range r.Curves {
					sum += floats.Sum(c.Smoothed) + floats.Sum(c.Registered)
					if len(c.Smoothed) != len(r.T) || !slices.IsSorted(c.Warp) {
						t.Errorf("curve %s is not smoothed, or its warp falls", c.Name)
					}
				}
				if math.IsNaN(0*sum) || !(r.NoiseVariance > 0) {
					t.Errorf("the result is not finite: noise variance %v, sls %v", r.NoiseVariance, r.SLS)
				}
			}
		})
	}
}

func TestThreadsChangeNothingInANoisyFit(t *testing.T) {
	many := noisyPeaks
	many.Curves = 110
	curves := testkit.WithGaps(many.Simulate().Curves, 0.05)
	if !cmp.Equal(fit(t, curves, register.Options{Noisy: true, Threads: 1}), fit(t, curves, register.Options{Noisy: true, Threads: 3})) {
		t.Error("the results differ")
	}
}

func TestApplySmoothsEachCurveAlone(t *testing.T) {
	fitted, others := fit(t, noisyPeaks.Simulate().Curves, withNoise), noisyPeaks
	others.Seed++
	family := others.Simulate()
	all, err := fitted.Apply(t.Context(), family.Curves)
	if err != nil {
		t.Fatal(err)
	}
	wantSmoothing(t, all, family, 0.0025, 0.022, 0.004)
	one, err := fitted.Apply(t.Context(), family.Curves[3:4])
	if err != nil || !cmp.Equal(one.Curves[0], all.Curves[3]) {
		t.Errorf("a curve's result depends on the others; error %v", err)
	}
}

func TestLooksNoisy(t *testing.T) {
	awkward := testkit.Awkward()
	for name, want := range map[string]bool{"all noise": true, "no noise": false, "three points": false, "straight": false, "long": true} {
		if register.LooksNoisy(awkward[name]) != want {
			t.Errorf("%s: want %v", name, want)
		}
	}
	for name, want := range map[string]bool{
		"known/peaks_noisy": true, "known/growth_noisy": true, "curves/canadian_temperature": true, "known/peaks": false,
		"curves/growth_velocity_boys": false, "curves/growth_height_boys": false, "curves/simu_data": false, "curves/handwriting_x": false,
	} {
		if register.LooksNoisy(testkit.SharedCurves(t, name+".csv")) != want {
			t.Errorf("%s: want %v", name, want)
		}
	}
}

func BenchmarkNoisyFit(b *testing.B) {
	curves := noisyPeaks.Simulate().Curves
	for b.Loop() {
		fit(b, curves, withNoise)
	}
}

func TestNoiseVarianceIsUnbiasedOnGrowthCurves(t *testing.T) {
	const sets = 6
	clean, rng, sum := testkit.SharedCurves(t, "known/growth_noisy.clean.csv"), rand.New(rand.NewPCG(1, 1)), 0.0
	for range sets {
		sum += fit(t, remake(clean, func(_ int, t, y float64) (float64, float64) { return t, y + rng.NormFloat64()/2 }), withNoise).NoiseVariance
	}
	if mean := sum / sets; math.Abs(mean/0.25-1) > 0.08 {
		t.Errorf("the mean estimate is %v, want 0.25", mean)
	}
}
