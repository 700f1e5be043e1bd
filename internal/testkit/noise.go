package testkit

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/warpline/warpline/fda"
)

// WithGaps returns curves of which that share of the values, at random, is missing.
func WithGaps(curves []fda.Curve, share float64) []fda.Curve {
	rng, gappy := rand.New(rand.NewPCG(1, 2)), slices.Clone(curves)
	for i, c := range curves {
		gappy[i].Y = slices.Clone(c.Y)
		for j := range c.Y {
			if rng.Float64() < share {
				gappy[i].Y[j] = math.NaN()
			}
		}
	}
	return gappy
}

// CurveError is the root mean square distance between estimated and true curves.
func CurveError(truth []fda.Curve, estimate func(curve int) []float64) float64 {
	sum, n := 0.0, 0
	for i, c := range truth {
		for j, y := range estimate(i) {
			sum += (y - c.Y[j]) * (y - c.Y[j])
		}
		n += len(c.Y)
	}
	return math.Sqrt(sum / float64(n))
}

// Awkward returns small samples that strain a noisy fit or a sampler, by name.
func Awkward() map[string][]fda.Curve {
	simulate := func(curves, points int, noise float64) []fda.Curve {
		return Peaks{Curves: curves, Points: points, Warping: 0.4, Heights: 0.1, Noise: noise, Seed: 7}.Simulate().Curves
	}
	change := func(points int, at func(curve int, t, y float64) (float64, float64)) []fda.Curve {
		curves := simulate(5, points, 0.05)
		for i := range curves {
			c := &curves[i]
			c.T = slices.Clone(c.T)
			for j := range c.T {
				c.T[j], c.Y[j] = at(i, c.T[j], c.Y[j])
			}
		}
		return curves
	}
	identical := slices.Repeat(simulate(1, 41, 0), 3)
	identical[1].Name, identical[2].Name = "second", "third"
	return map[string][]fda.Curve{
		"no noise": simulate(5, 41, 0), "all noise": simulate(5, 41, 50), "two curves": simulate(2, 41, 0.05),
		"three points": simulate(5, 3, 0.05), "long": simulate(3, 4200, 0.05), "identical": identical,
		"half missing":    WithGaps(simulate(5, 41, 0.05), 0.5),
		"uneven":          change(41, func(_ int, t, y float64) (float64, float64) { return math.Pow(t, 4), y }),
		"own times":       change(41, func(i int, t, y float64) (float64, float64) { return t + 0.1*float64(i)*t*(1-t), y }),
		"unequal lengths": change(41, func(i int, t, y float64) (float64, float64) { return t * float64(4+i), y }),
		"one flat":        change(41, func(i int, t, y float64) (float64, float64) { return t, y * float64(min(i, 1)) }),
		"opposite signs":  change(41, func(i int, t, y float64) (float64, float64) { return t, y * float64(1-i%2*2) }),
		"straight":        change(41, func(i int, t, _ float64) (float64, float64) { return t, float64(i+1) * t }),
		"odd units":       change(41, func(_ int, t, y float64) (float64, float64) { return 2e9 + 1e6*t, 1e-30 * (300 + y) }),
	}
}
