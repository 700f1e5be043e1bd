package register

import (
	"context"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/warp"
)

// Rescore brings SLS, Warping and the misfits in line with estimates that were
// replaced, as by posterior means. It takes the curves that were fitted.
func (r *Result) Rescore(ctx context.Context, curves []fda.Curve) error {
	if r.Model.Mixed != nil {
		return r.RescoreChannels(ctx, []Channel{{Name: r.Channel, Curves: curves}})
	}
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
	warps := make([][]float64, len(r.Curves))
	residual := make([]float64, len(r.T))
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
	r.SLS = sobolevRatio(loop, s, warps)
	r.Warping = warping(loop, s.Layout, warps)
	return loop.Err()
}

// RescoreChannels is [Result.Rescore] for a mixed fit, of one channel or several.
func (r *Result) RescoreChannels(ctx context.Context, channels []Channel) error {
	s, err := r.ownStudy(channels)
	if err != nil {
		return err
	}
	warps := make([][]float64, len(r.Curves))
	for i, c := range r.Curves {
		warps[i] = s.Spans[i].Standard(c.Warp)
	}
	loop := newLoop(ctx, channels[0].Curves, r.Model.Options)
	for k, view := range r.ByChannel() {
		observed := slices.Clone(view.Curves)
		standard := s.warpChannel(loop, k, observed, warps)
		if err := loop.Err(); err != nil {
			return err
		}
		for i := range observed {
			view.Curves[i].Gaps = observed[i].Gaps
		}
		c := ChannelFit{Target: view.Target, Curves: view.Curves, Spread: view.Model.Spread}
		c.complete(s.Grid)
		if sls := sobolevRatio(loop, standard, warps); k == 0 {
			r.SLS = sls
		} else {
			r.OtherChannels[k-1].SLS = sls
		}
	}
	r.Warping = warping(loop, s.Layout, warps)
	return loop.Err()
}
