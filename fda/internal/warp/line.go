package warp

import (
	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/spline"
)

// Line is a warp with fixed ends, as the values of a broken line on a grid from 0
// to 1. It owns the two rules that make such warps identifiable: each runs from
// 0 to 1, and those of a sample average to the identity.
type Line []float64

// Pin makes the ends exactly 0 and 1. Sums and quotients leave them off by
// rounding, which would put a look-up outside the grid.
func (h Line) Pin() {
	h[0] = 0
	h[len(h)-1] = 1
}

// Normalise scales cumulative increments, which start at 0, to end at 1.
func (h Line) Normalise() {
	floats.Scale(1/h[len(h)-1], h)
	h.Pin()
}

// Centring takes h for the mean of a sample's warps, and sets centring to h⁻¹ at
// some times. [Line.Compose] with it makes the warps average to the identity
// there, and exactly, since they are broken lines (appendix A.3 of the paper).
func (h Line) Centring(grid, times, centring []float64) {
	h.Pin()
	spline.Linear(h, grid, times, centring)
}

// Compose sets composed, which must not be h, to the warp h(inner).
func (h Line) Compose(grid, inner, composed []float64) {
	spline.Linear(grid, h, inner, composed)
}

// KeepRising mixes a trace of the identity into a warp that repeated composition
// has all but flattened somewhere, before rounding makes it flat.
func (h Line) KeepRising(grid []float64) {
	const leastSlope = 1e-9
	for j := 1; j < len(h); j++ {
		if h[j]-h[j-1] < leastSlope*(grid[j]-grid[j-1]) {
			floats.AddScaled(h, leastSlope, grid)
			h.Normalise()
			return
		}
	}
}
