package testkit

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/warpline/warpline/fda"
)

// NarrowPeaks describes simulated curves on [0, 1] that are like chromatograms:
// narrow peaks on a flat baseline, each with a height of its own in every curve.
type NarrowPeaks struct {
	Curves, Points, Peaks int
	Width                 float64 // a peak's standard deviation
	Heights               float64 // the standard deviation of its log height
	Warping               float64 // as in [Peaks]; 0 leaves the curves aligned
	Noise                 float64
	Seed                  uint64
}

// Simulate returns the family, and the registered times of its peaks.
func (p NarrowPeaks) Simulate() (family Family, centres []float64) {
	rng := rand.New(rand.NewPCG(p.Seed, 2))
	t := make([]float64, p.Points)
	for j := range t {
		t[j] = float64(j) / float64(p.Points-1)
	}
	centres = make([]float64, p.Peaks)
	sizes := make([]float64, p.Peaks)
	for k := range centres {
		centres[k] = 0.1 + 0.8*(float64(k)+0.25+0.5*rng.Float64())/float64(p.Peaks)
		sizes[k] = 0.3 + rng.Float64()
	}
	for i, warp := range (Peaks{Curves: p.Curves, Warping: p.Warping}).warps(rng) {
		heights := make([]float64, p.Peaks)
		for k, size := range sizes {
			heights[k] = size * math.Exp(p.Heights*rng.NormFloat64())
		}
		h, y := make([]float64, p.Points), make([]float64, p.Points)
		for j, at := range t {
			h[j] = warp.at(at)
			y[j] = p.Noise * rng.NormFloat64()
			registered := warp.inverse(at)
			for k, height := range heights {
				y[j] += height * Hump(registered, centres[k], p.Width)
			}
		}
		name := fmt.Sprintf("curve%d", i+1)
		family.Curves = append(family.Curves, fda.Curve{Name: name, T: t, Y: y})
		family.Warps = append(family.Warps, fda.Curve{Name: name, T: t, Y: h})
	}
	return family, centres
}

// PeakError returns the farthest that any peak lies, once registered, from its
// true registered time. The estimated warps are on the true ones' grid.
func PeakError(truth []fda.Curve, centres []float64, estimate func(curve int) []float64) float64 {
	worst := 0.0
	for i, h := range truth {
		forth, back := brokenLine(h.T, h.Y), brokenLine(estimate(i), h.T)
		for _, centre := range centres {
			worst = max(worst, math.Abs(back(forth(centre))-centre))
		}
	}
	return worst
}
