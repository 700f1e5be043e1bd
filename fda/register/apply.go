package register

import (
	"context"
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/spline"
)

// Apply registers further curves to the target of a fit, with its penalties and
// priors. The fit is not changed, and no curve's result depends on another's.
// A noisy fit smooths them too, taking their noise to be like that of its own.
func (r *Result) Apply(ctx context.Context, curves []fda.Curve) (*Result, error) {
	present, err := model.Check(curves)
	if err != nil {
		return nil, err
	}
	layout, err := r.layOut(curves, present)
	if err != nil {
		return nil, err
	}
	// What the options say of single curves was meant for the fit's own.
	o := r.Model.Options.WithDefaults()
	o.CurvePenalties, o.StartWarps, o.Landmarks = nil, nil, nil
	loop := newLoop(ctx, curves, o)
	fitted := r.Standard()
	sample, err := model.Standardise(loop, present, layout, fitted.Units)
	if err != nil {
		return nil, err
	}
	applied := &Result{
		T: layout.Times, Model: r.Model,
		Target: spline.NewLimited(r.T, r.Target).At(layout.Times), TargetSD: spline.LinearAt(r.T, r.TargetSD, layout.Times),
	}
	align := applied.alignToTarget
	if o.Noisy {
		applied.NoiseVariance = r.NoiseVariance
		align = applied.applyNoisy
	}
	if err := align(loop, sample, fitted, o); err != nil {
		return nil, err
	}
	applied.setGaps(sample)
	applied.clampToData(present, false)
	return applied, nil
}

// layOut places new curves on the fit's interval. They are stretched to it if the
// fit's own curves were, and otherwise must cover it to within a tenth.
func (r *Result) layOut(curves, present []fda.Curve) (model.Layout, error) {
	span := r.span()
	layout := model.Layout{Span: span, Spans: make([]model.Span, len(curves)), Times: r.T, Derived: true}
	free := r.Model.Stretched || r.Model.Options.Ends == FreeEnds
	shared := true
	for i, c := range present {
		own := model.Span{Start: c.T[0], End: c.T[len(c.T)-1]}
		layout.Spans[i] = span
		if free {
			layout.Spans[i] = own
		} else if max(math.Abs(own.Start-span.Start), math.Abs(own.End-span.End)) > span.Length()/10 {
			return layout, fda.Invalidf("curve %q runs from %v to %v, but the fit from %v to %v; a partly seen curve needs a forecast instead",
				c.Name, own.Start, own.End, span.Start, span.End)
		}
		shared = shared && layout.Spans[i] == span && slices.Equal(curves[i].T, curves[0].T)
	}
	if t := curves[0].T; shared && t[0] == span.Start && t[len(t)-1] == span.End {
		layout.Times, layout.Derived = t, false
	}
	layout.Grid = span.Standard(layout.Times)
	return layout, nil
}
