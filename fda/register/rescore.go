package register

import (
	"context"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/warp"
)

// Rescore brings SLS, Warping and the misfits in line with estimates that were
// replaced, as by posterior means. It takes the curves that were fitted.
func (r *Result) Rescore(ctx context.Context, curves []fda.Curve) error {
	o := r.Model.Options.WithDefaults()
	loop := newLoop(ctx, curves, o)
	s, err := model.NewSample(loop, curves, model.Ends(o.Ends))
	if err != nil {
		return err
	}
	if len(s.Curves) != len(r.Curves) || len(s.Grid) != len(r.T) {
		return fda.Invalidf("the fit was made from other curves")
	}
	data := r.Standard().Space(s.Grid).Data
	warps, residual := make([][]float64, len(r.Curves)), make([]float64, len(r.T))
	for i := range r.Curves {
		c := &r.Curves[i]
		warps[i] = s.Spans[i].Standard(c.Warp)
		for j, f := range r.Target {
			residual[j] = (c.Registered[j] - c.Shift - c.Scale*f) / s.Units.Scale
		}
		c.Misfit = warp.Unit.Form(data, residual)
		if c.Smoothed != nil { // the scores are ratios, so the units need not be standard
			s.Curves[i] = fda.Curve{Name: c.Name, T: s.Grid, Y: c.Smoothed}
		}
	}
	r.SLS, r.Warping = sobolevRatio(loop, s, warps), warping(loop, s.Layout, warps)
	return loop.Err()
}
