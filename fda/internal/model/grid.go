package model

import (
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/elastic"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
)

// maxWarpPoints caps the grid of the warps. The Gauss-Newton matrix's condition
// grows as the sixth power of the points, and its factorisation fails near 20,000.
const maxWarpPoints = 2048

// WarpGrid returns the grid on which warps are estimated: the grid itself, or
// evenly chosen points of a very long one.
func WarpGrid(grid []float64) []float64 {
	return thin(grid, (len(grid)+maxWarpPoints-1)/maxWarpPoints)
}

// CoarseGrids returns the grids, coarsest first, on which a fit runs before it
// runs on the given one. Detail finer than the curves' features, such as noise or
// rounding, puts many small minima in the warp step's way, and these grids
// average it out.
func CoarseGrids(grid []float64, features elastic.Features) [][]float64 {
	const ratio = 3 // of the spacings of two successive grids; empirical
	var grids [][]float64
	for stride := ratio; len(grid)/stride >= features.Cells(); stride *= ratio {
		grids = append(grids, thin(grid, stride))
	}
	slices.Reverse(grids)
	return grids
}

// Stiffen returns base precisions, relative to γ_R, that are at least stiff enough
// to keep a warp from bending within a few points of a coarse grid. There a
// looser warp would hide whole features between the points.
func Stiffen(base []warp.Precision, space *warp.Space) []warp.Precision {
	const onZigzag = 10 // the penalty on the fastest wiggle, relative to the data's; empirical
	zigzag := make([]float64, space.Bases.Len())
	for j := range zigzag {
		zigzag[j] = float64(1 - 2*(j%2))
	}
	_, rough := space.Bases.Forms(zigzag)
	stiff := slices.Clone(base)
	for i := range stiff {
		stiff[i].Rough = max(stiff[i].Rough, onZigzag/rough)
	}
	return stiff
}

// thin returns about every stride-th point of a grid, and both its ends.
func thin(grid []float64, stride int) []float64 {
	if stride == 1 {
		return grid
	}
	coarse := make([]float64, (len(grid)-1)/stride+1)
	for j := range coarse {
		coarse[j] = grid[j*(len(grid)-1)/(len(coarse)-1)]
	}
	return coarse
}

// Interpolant returns a curve's spline for use on a grid. A curve much finer
// than the grid is averaged down to it first.
func Interpolant(c fda.Curve, grid []float64) *spline.Cubic {
	// In standard units. Smooth curves stay below it, and a jump gives five times as much.
	const overshoot = 0.1
	if 2*len(c.T) > 3*len(grid) {
		return spline.NewLimitedBeyond(grid, spline.Coarsen(c.T, c.Y, grid), overshoot)
	}
	return spline.NewLimitedBeyond(c.T, c.Y, overshoot)
}
