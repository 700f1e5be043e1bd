package model

import (
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/mixed"
	"github.com/warpline/warpline/fda/internal/warp"
)

// Fitted is a stored fit, back in standard units: what further curves, forecasts
// and the sampler start from.
type Fitted struct {
	Units Units
	// Span is the registered time that stands for [0, 1]: the results' interval, or a
	// whole period. Spans are the same for each curve's own time.
	Span   Span
	Spans  []Span
	Target fda.Curve // on the grid of the results
	// Mixed is the mixed model, if that was fitted. The fields below are then zero.
	Mixed *mixed.Model

	CurveOrder, WarpOrder int
	RoughScale, BaseScale float64 // as in [Problem]
	// GammaR is the precision of the residuals, and Base that of a base function
	// relative to GammaR.
	GammaR float64
	Base   warp.Precision
	// The precisions of z0 and z1 are 0 for flat priors.
	ShiftPrecision, ScalePrecision float64
	Priors                         Priors
}

// Space returns the space of a grid under the fit's penalties.
func (f Fitted) Space(grid []float64) *warp.Space {
	return NewSpace(grid, f.CurveOrder, f.WarpOrder, f.RoughScale, f.BaseScale)
}
