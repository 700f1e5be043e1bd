package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/penalty"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
)

// Problem is what a fit or a chain holds fixed: curves on a grid, and penalties.
type Problem struct {
	*warp.Space
	Splines []*spline.Cubic
	// Lengths are the curves' lengths relative to their mean. Centring weighs
	// warps by them, so that it holds in the user's time.
	Lengths []float64
	// RoughScale is the factor in the data's P2⁻ that makes the mean of X'P2⁻X 1.
	RoughScale float64
	// BaseScale is the factor in the base functions' P2⁻.
	BaseScale float64
}

// NewProblem puts a sample on a grid, with penalties of the given orders.
func NewProblem(loop *parallel.Loop, s *Sample, grid []float64, curveOrder, baseOrder int) *Problem {
	n := len(s.Curves)
	p := &Problem{Splines: make([]*spline.Cubic, n), Lengths: make([]float64, n), RoughScale: 1}
	unscaled := penalty.ForCurves(grid, curveOrder, 1)
	roughness := make([]float64, n)
	values := make([]float64, loop.Threads()*len(grid))
	loop.Each(func(thread, i int) {
		x := values[thread*len(grid):][:len(grid)]
		p.Splines[i] = Interpolant(s.Curves[i], grid)
		p.Splines[i].Eval(grid, x, nil)
		_, roughness[i] = unscaled.Forms(x)
		p.Lengths[i] = s.Spans[i].Length() / s.Span.Length()
	})
	// Straight lines have no second derivative to scale by.
	if mean := floats.Sum(roughness) / float64(n); mean > 1e-6 {
		p.RoughScale = 1 / mean
	}
	p.BaseScale = baseScale(s.Swings, baseOrder)
	p.Space = NewSpace(grid, curveOrder, baseOrder, p.RoughScale, p.BaseScale)
	return p
}

// baseScale measures a warp's roughness over a stretch of eight rises and falls
// instead of the whole interval, when the curves have more. One λ_w then lets
// timing vary from feature to feature in a growth curve and in a line of script.
func baseScale(swings, order int) float64 {
	const usual = 8 // empirical
	return math.Pow(usual/float64(max(swings, usual)), float64(2*order))
}

// NewSpace returns the space of a grid under a problem's orders and scales.
func NewSpace(grid []float64, curveOrder, baseOrder int, roughScale, baseScale float64) *warp.Space {
	space := warp.NewSpace(grid, penalty.ForCurves(grid, curveOrder, roughScale), baseOrder)
	space.Bases = space.Bases.Times(baseScale)
	return space
}
