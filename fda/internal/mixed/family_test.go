package mixed

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/warpline/warpline/fda/internal/spline"
)

// family simulates curves from outside the model: their warps and wiggles are sums of
// normal bumps, and their shape is no spline.
type family struct {
	seed           uint64
	curves, points int
	// timing is the standard deviation of log h′, and own that of the wiggles.
	timing, own, noise float64
	shift              float64                 // the largest
	sparse             bool                    // each curve has random times of its own
	shapes             []func(float64) float64 // one for each channel
	// late, if set, adds a delay to a curve, which is largest in the middle.
	late func(curve int) float64
}

func bump(s, centre, width float64) float64 {
	return math.Exp(-(s - centre) * (s - centre) / (2 * width * width))
}

func threeHumps(s float64) float64 {
	return 0.7*bump(s, 0.22, 0.07) + bump(s, 0.5, 0.08) + 0.6*bump(s, 0.8, 0.06)
}

var truthGrid = spline.Uniform(201)

// smoothNoise returns a random function of variance 1 on truthGrid.
func smoothNoise(rng *rand.Rand, width float64) []float64 {
	values := make([]float64, len(truthGrid))
	for centre := -3 * width; centre < 1+3*width; centre += width {
		weight := rng.NormFloat64() / math.Pow(math.Pi, 0.25)
		for j, t := range truthGrid {
			values[j] += weight * bump(t, centre, width)
		}
	}
	return values
}

// warps returns warps on truthGrid that average to the identity.
func (f family) warps(rng *rand.Rand) [][]float64 {
	warps, mean := make([][]float64, f.curves), make([]float64, len(truthGrid))
	for i := range warps {
		h := make([]float64, len(truthGrid))
		for j, w := range smoothNoise(rng, 0.18)[1:] {
			h[j+1] = h[j] + math.Exp(f.timing*w)
		}
		for j, s := range truthGrid {
			if h[j] /= h[len(h)-1]; f.late != nil {
				h[j] += f.late(i) * math.Sin(math.Pi*s)
			}
		}
		warps[i] = h
		addScaled(mean, 1/float64(f.curves), h)
	}
	back := spline.LinearAt(mean, truthGrid, truthGrid)
	for i, h := range warps {
		warps[i] = spline.LinearAt(truthGrid, h, back)
	}
	return warps
}

// simulate returns the curves and their true warps on truthGrid.
func (f family) simulate() ([]Curve, [][]float64) {
	rng := rand.New(rand.NewPCG(f.seed, 11))
	if f.shapes == nil {
		f.shapes = append(f.shapes, threeHumps)
	}
	curves, warps := make([]Curve, f.curves), f.warps(rng)
	for i, h := range warps {
		times := spline.Uniform(f.points)
		if f.sparse {
			for j := range times {
				times[j] = rng.Float64()
			}
			slices.Sort(times)
		}
		shift := f.shift * (2*float64(i)/float64(f.curves-1) - 1)
		for _, shape := range f.shapes {
			level, amplitude := 0.1*rng.NormFloat64(), 1+0.1*rng.NormFloat64()
			y := spline.LinearAt(truthGrid, smoothNoise(rng, 0.06), times)
			for j, s := range spline.LinearAt(h, truthGrid, times) {
				y[j] = level + amplitude*shape(s-shift) + f.own*y[j] + f.noise*rng.NormFloat64()
			}
			curves[i].Channels = append(curves[i].Channels, Series{T: times, Y: y})
		}
		for j := range h {
			h[j] += shift
		}
	}
	return curves, warps
}

func mustEstimate(tb testing.TB, curves []Curve, o Options) *Fit {
	tb.Helper()
	fit, err := Estimate(tb.Context(), curves, o)
	if err != nil {
		tb.Fatal(err)
	}
	return fit
}

// scoreWarps returns the warps' error away from the ends, that of doing nothing, and
// the share of the truth that their bands hold.
func scoreWarps(fit *Fit, truth [][]float64) (miss, idle, coverage float64) {
	count := 0.0
	for i, band := range fit.Warps(truthGrid) {
		for j := 10; j < len(truthGrid)-10; j++ {
			count++
			miss += square(band.Estimate[j] - truth[i][j])
			idle += square(truthGrid[j] - truth[i][j])
			if band.Lower[j] <= truth[i][j] && truth[i][j] <= band.Upper[j] {
				coverage++
			}
		}
	}
	return math.Sqrt(miss / count), math.Sqrt(idle / count), coverage / count
}
