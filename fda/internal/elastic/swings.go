package elastic

import (
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/parallel"
)

// Swings returns the median number of rises and falls in the curves. It measures
// how fine their features are, whatever their grid.
func Swings(loop *parallel.Loop, curves []fda.Curve) int {
	swings := make([]int, len(curves))
	loop.Each(func(_, i int) { swings[i] = CountSwings(curves[i]) })
	slices.Sort(swings)
	return swings[len(swings)/2]
}

// CountSwings counts the rises and falls about the curve's chord that exceed a
// tenth of its range, and five times the size of its noise.
func CountSwings(c fda.Curve) int {
	n := len(c.Y)
	slope := (c.Y[n-1] - c.Y[0]) / (c.T[n-1] - c.T[0])
	low, high, jitter := math.Inf(1), math.Inf(-1), 0.0
	for j, y := range c.Y {
		if level := y - slope*c.T[j]; level < low || level > high {
			low, high = min(low, level), max(high, level)
		}
		if j >= 4 { // a fourth difference of white noise has variance 70σ²
			d := y - 4*c.Y[j-1] + 6*c.Y[j-2] - 4*c.Y[j-3] + c.Y[j-4]
			jitter += d * d
		}
	}
	threshold := max((high-low)/10, 5*math.Sqrt(jitter/float64(70*n)), 1e-9)
	swings, direction, extreme := 0, 1.0, c.Y[0]-slope*c.T[0]
	for j, y := range c.Y {
		y -= slope * c.T[j]
		if gain := direction * (y - extreme); gain > 0 {
			extreme = y
		} else if -gain > threshold {
			swings, direction, extreme = swings+1, -direction, y
		}
	}
	return swings
}
