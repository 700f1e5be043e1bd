package testkit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"

	"github.com/warpline/warpline/fda"
)

// Wiggly describes simulated curves on [0, 1] that differ in timing, and also have
// smooth wiggles of their own. Those are no timing, though a warp can align them.
type Wiggly struct {
	Curves, Points int
	Timing         float64 // the standard deviation of log h′
	Wiggles        float64 // and that of the wiggles; the shape's height is about 1
	Noise          float64
	Visits         bool // whether each curve is seen at random times of its own
	// Late, if set, makes each curve later by Late[i] on average, most in the middle.
	Late []float64
	// Trials, if above 1, is how many consecutive curves share a subject, and with
	// it four fifths of the variance of their timing.
	Trials int
	Seed   uint64
}

// fineCells is the resolution of the true warps.
const fineCells = 400

// TwoHumps is the usual shape of [Wiggly] curves.
func TwoHumps(t float64) float64 { return Hump(t, 0.32, 0.075) + 0.75*Hump(t, 0.7, 0.09) }

// Hump is a Gaussian peak of height 1.
func Hump(t, centre, width float64) float64 {
	z := (t - centre) / width
	return math.Exp(-z * z / 2)
}

// Simulate returns curves for each shape, which share their warps, and those warps
// on a fine grid. The warps average to the identity.
func (w Wiggly) Simulate(shapes ...func(float64) float64) (channels [][]fda.Curve, warps []fda.Curve) {
	rng := rand.New(rand.NewPCG(w.Seed, 3))
	warps = w.warps(rng)
	channels = make([][]fda.Curve, len(shapes))
	for _, h := range warps {
		inverse := brokenLine(h.Y, h.T)
		t := floats.Span(make([]float64, w.Points), 0, 1)
		if w.Visits {
			for j := range t {
				t[j] = rng.Float64()
			}
			slices.Sort(t)
		}
		for k, shape := range shapes {
			level, size := 0.1*rng.NormFloat64(), 1+0.1*rng.NormFloat64()
			wiggle := smoothProcess(rng, 0.08)
			y := make([]float64, len(t))
			for j, at := range t {
				y[j] = level + size*shape(inverse(at)) + w.Wiggles*wiggle(at) + w.Noise*rng.NormFloat64()
			}
			channels[k] = append(channels[k], fda.Curve{Name: h.Name, T: t, Y: y})
		}
	}
	return channels, warps
}

func (w Wiggly) warps(rng *rand.Rand) []fda.Curve {
	fine := floats.Span(make([]float64, fineCells+1), 0, 1)
	warps, mean := make([]fda.Curve, w.Curves), make([]float64, len(fine))
	var subject func(float64) float64
	for i := range warps {
		logSlope := smoothProcess(rng, 0.25)
		if w.Trials > 1 {
			if i%w.Trials == 0 {
				subject = smoothProcess(rng, 0.25)
			}
			trial, own := logSlope, subject
			logSlope = func(t float64) float64 { return (trial(t) + 2*own(t)) / math.Sqrt(5) }
		}
		h := make([]float64, len(fine))
		for j := 1; j < len(h); j++ {
			h[j] = h[j-1] + math.Exp(w.Timing*logSlope(fine[j]))
		}
		floats.Scale(1/h[fineCells], h)
		for j := 0; w.Late != nil && j < fineCells; j++ {
			h[j] += w.Late[i] * math.Pi / 2 * math.Sin(math.Pi*h[j])
		}
		floats.AddScaled(mean, 1/float64(w.Curves), h)
		warps[i] = fda.Curve{Name: fmt.Sprintf("curve%d", i+1), T: fine, Y: h}
	}
	for _, h := range warps {
		centred := brokenLine(mean, h.Y)
		for j, t := range fine {
			h.Y[j] = centred(t)
		}
	}
	return warps
}

// smoothProcess draws a stationary function of variance 1, whose correlation at a
// distance d is exp(−d²/2length²), as a sum of waves of random frequencies.
func smoothProcess(rng *rand.Rand, length float64) func(float64) float64 {
	const waves = 12
	var frequencies, phases, sizes [waves]float64
	for k := range waves {
		frequencies[k] = rng.NormFloat64() / length
		phases[k] = 2 * math.Pi * rng.Float64()
		sizes[k] = rng.NormFloat64() * math.Sqrt(2.0/waves)
	}
	return func(t float64) float64 {
		sum := 0.0
		for k, size := range sizes {
			sum += size * math.Cos(frequencies[k]*t+phases[k])
		}
		return sum
	}
}

// brokenLine interpolates copies of x, which must increase, and y.
func brokenLine(x, y []float64) func(float64) float64 {
	var line interp.PiecewiseLinear
	_ = line.Fit(x, y) // it panics on bad input, and never fails
	return line.Predict
}

// WarpScore compares estimated warps with true ones, over the middle 90% of [0, 1].
type WarpScore struct{ squares, covered, n float64 }

// Add scores one curve's warp on a grid, and its band unless that is nil.
func (s *WarpScore) Add(truth fda.Curve, grid, warp, lower, upper []float64) {
	exact := brokenLine(truth.T, truth.Y)
	for j, t := range grid {
		if h := exact(t); t > 0.05 && t < 0.95 {
			s.squares += (warp[j] - h) * (warp[j] - h)
			s.n++
			if lower != nil && lower[j] <= h && h <= upper[j] {
				s.covered++
			}
		}
	}
}

// RMS returns the root mean square error.
func (s *WarpScore) RMS() float64 { return math.Sqrt(s.squares / s.n) }

// Coverage returns the share of true values within the bands.
func (s *WarpScore) Coverage() float64 { return s.covered / s.n }
