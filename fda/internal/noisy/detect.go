package noisy

import (
	"math"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/median"
)

const (
	// Shorter curves cannot tell noise from features that span a few points.
	minDetectPoints = 20
	// maxDetectCurves keeps the check cheap on large samples.
	maxDetectCurves = 64
	// minNoiseShare is the share of a curve's slopes, in the mean square, above which
	// noise sways the plain model, whose misfit is measured on slopes. It is empirical.
	minNoiseShare = 0.1
)

// Detect reports whether white noise makes up a material share of the typical
// curve's slopes.
func Detect(curves []fda.Curve) bool {
	var shares []float64
	for i := 0; i < len(curves); i += 1 + len(curves)/maxDetectCurves {
		if c := curves[i]; c.Validate() == nil {
			shares = append(shares, noiseShare(c.Present()))
		}
	}
	return len(shares) > 0 && median.Of(shares) > minNoiseShare
}

// noiseShare returns 2(n − 1)σ²/Σ(Δy)², the share of a curve's squared steps that
// white noise accounts for. It estimates σ from fourth divided differences, which a
// cubic does not move (Gasser, Sroka and Jennen-Steinmetz, Biometrika 73, 1986, use
// second ones). It takes their median size, so that a few sharp features do not count.
func noiseShare(c fda.Curve) float64 {
	const (
		span         = 5      // the points of a fourth difference
		normalMedian = 0.6745 // of |z|, for a standard normal z
	)
	n := len(c.Y)
	if n < minDetectPoints {
		return 0
	}
	sizes := make([]float64, n-span+1)
	for j := range sizes {
		t := c.T[j : j+span]
		sum := 0.0
		squares := 0.0
		for a := range t {
			weight := 1.0
			for b := range t {
				if b != a {
					weight *= (t[span-1] - t[0]) / (t[a] - t[b])
				}
			}
			sum += weight * (c.Y[j+a] - c.Y[j])
			squares += weight * weight
		}
		sizes[j] = math.Abs(sum) / math.Sqrt(squares)
	}
	sigma := median.Of(sizes) / normalMedian
	if sigma == 0 {
		return 0
	}
	steps := 0.0
	for j := 1; j < n; j++ {
		step := (c.Y[j] - c.Y[j-1]) / sigma
		steps += step * step
	}
	return 2 * float64(n-1) / steps
}
