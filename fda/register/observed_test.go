package register_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
)

// sampled returns n curves of a formula, at the times that another gives.
func sampled(n int, times func(curve int) []float64, value func(curve int, t float64) float64) []fda.Curve {
	curves := make([]fda.Curve, n)
	for i := range curves {
		curves[i] = fda.Curve{Name: fmt.Sprint("curve", i+1), T: times(i)}
		for _, t := range curves[i].T {
			curves[i].Y = append(curves[i].Y, value(i, t))
		}
	}
	return curves
}

// steps returns the same times 0, 1, ..., last for every curve.
func steps(last int) func(int) []float64 {
	times := make([]float64, last+1)
	for j := range times {
		times[j] = float64(j)
	}
	return func(int) []float64 { return times }
}

var everyFit = map[string]register.Options{"paper": {}, "noisy": {Noisy: true}, "mixed": {Model: register.MixedModel}}

func TestNoModelOvershootsAJump(t *testing.T) {
	curves := sampled(6, steps(60), func(i int, t float64) float64 {
		if t > float64(15+2*i) && t < float64(44-i) {
			return 1
		}
		return 0
	})
	for name, options := range everyFit {
		r := fit(t, curves, options)
		all := slices.Clone(r.Target)
		for _, c := range r.Curves {
			all = slices.Concat(all, c.Registered, c.Smoothed)
		}
		if low, high := slices.Min(all), slices.Max(all); low < 0 || high > 1 || high < 0.99 {
			t.Errorf("%s: values from %v to %v", name, low, high)
		}
	}
}

func TestTwoCloseVisitsMakeNoPeak(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	curves := sampled(8, func(i int) []float64 {
		times := slices.Clone(steps(10)(i))
		for j := 1; j < 10; j++ {
			times[j] += 0.3 * (rng.Float64() - 0.5)
		}
		return slices.Insert(times, 9, times[8]+0.002)
	}, func(_ int, t float64) float64 { return 10*testkit.Hump(t, 4, 1.5) + 0.2*rng.NormFloat64() })
	for name, options := range everyFit {
		r := fit(t, curves, options)
		for _, c := range r.Curves {
			for j, y := range c.Registered {
				if want := 10 * testkit.Hump(c.Warp[j], 4, 1.5); math.Abs(y-want) > 1 {
					t.Fatalf("%s: %s is %v at %v, for %v", name, c.Name, y, c.Warp[j], want)
				}
			}
		}
	}
}

func TestTheGridIsDenseWhereTheDataAre(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	curves := sampled(8, func(int) []float64 {
		times := []float64{0, 0.2, 0.4, 0.8, 1.5, 3, 6, 12, 24, 48}
		for j := range times {
			times[j] *= 1 + 0.03*rng.NormFloat64()
		}
		return times
	}, func(i int, t float64) float64 { return math.Exp(-0.4*t) - math.Exp(-(3+0.2*float64(i))*t) })
	for _, name := range bothModels {
		r := fit(t, curves, register.Options{Model: name})
		for i, c := range r.Curves {
			if kept := slices.Max(c.Registered) / slices.Max(curves[i].Y); kept < 0.97 {
				t.Errorf("%s: %s keeps %v of its peak", name, c.Name, kept)
			}
			for j := range len(r.T) - 1 {
				if c.Warp[j] < 24 && !c.Seen(j) {
					t.Fatalf("%s: a step that all curves take counts as a gap, at %v", name, c.Warp[j])
				}
			}
		}
	}
}

func TestGapsMarkWhatWasNotObserved(t *testing.T) {
	curves := remake(peaks.Simulate().Curves, func(i int, t, y float64) (float64, float64) {
		if i == 0 && (t > 0.71 || (t > 0.21 && t < 0.29) || t == 0.5) {
			return t, math.NaN()
		}
		return t, y
	})
	for name, options := range everyFit {
		options.Ends = register.FixedEnds
		r := fit(t, curves, options)
		want := []register.Gap{{From: 0.2, To: 0.3}, {From: 0.4875, To: 0.5125, Short: true}, {From: 0.7, To: math.Inf(1)}}
		c := r.Curves[0]
		if !slices.Equal(c.Gaps, want) || r.Curves[1].Gaps != nil {
			t.Errorf("%s: gaps %v and %v", name, c.Gaps, r.Curves[1].Gaps)
		}
		for j, h := range c.Warp {
			if unseen := h > 0.7 || (h > 0.2 && h < 0.3); c.Seen(j) == unseen || math.IsNaN(c.Registered[j]) {
				t.Errorf("%s: the value at %v is %v, and seen is %v", name, h, c.Registered[j], c.Seen(j))
			}
		}
	}
}

func TestTheMixedModelTellsMissingEndsFromUnequalLengths(t *testing.T) {
	whole := peaks.Simulate().Curves
	for name, c := range map[string]struct {
		change    func(curve int, t, y float64) (float64, float64)
		stretched bool
	}{
		"some drop out": {change: func(i int, t, y float64) (float64, float64) {
			if i%2 == 0 && t > 0.6 {
				y = math.NaN()
			}
			return t, y
		}},
		"all lack both ends": {change: func(i int, t, y float64) (float64, float64) {
			if t < 0.02*float64(i) || t > 0.7+0.02*float64(i) {
				y = math.NaN()
			}
			return t, y
		}},
		"unequal lengths": {func(i int, t, y float64) (float64, float64) { return t * float64(20+i), y }, true},
		"own clocks":      {func(i int, t, y float64) (float64, float64) { return t + float64(i), y }, true},
	} {
		if r := fit(t, remake(whole, c.change), register.Options{Model: register.MixedModel}); r.Model.Stretched != c.stretched {
			t.Errorf("%s: stretched is %v", name, r.Model.Stretched)
		}
	}
}

func TestSparseCurvesHaveTimesOfTheirOwnAndFewPoints(t *testing.T) {
	simulate := func(points int, visits bool) []fda.Curve {
		channels, _ := testkit.Wiggly{Curves: 9, Points: points, Visits: visits}.Simulate(testkit.TwoHumps)
		return channels[0]
	}
	got := []bool{
		register.Sparse(simulate(8, true)), register.Sparse(testkit.WithGaps(simulate(40, false), 0.8)),
		register.Sparse(simulate(8, false)), register.Sparse(simulate(30, true)), register.Sparse(nil),
	}
	if want := []bool{true, true, false, false, false}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
