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
// priors, or its variances. The fit is not changed, and no curve's result depends on
// another's. A noisy or mixed fit smooths them too, taking their noise to be like
// that of its own. For a mixed fit they may be partly seen.
func (r *Result) Apply(ctx context.Context, curves []fda.Curve) (*Result, error) {
	return r.ApplyChannels(ctx, []Channel{{Curves: curves}})
}

// ApplyChannels is [Result.Apply] for a fit of several channels. They are matched by
// name, and one that is left out counts as unobserved.
func (r *Result) ApplyChannels(ctx context.Context, channels []Channel) (*Result, error) {
	if r.Model.WarpsOnly {
		return nil, fda.Invalidf("the fit only borrowed its warps, and has no model for further curves; use the fit that it took them from")
	}
	channels, err := r.inOwnOrder(channels)
	if err != nil {
		return nil, err
	}
	if r.Model.Seasons != nil {
		return r.followSeasons(ctx, channels[0].Curves)
	}
	if r.Model.Mixed != nil {
		return r.followMixed(ctx, channels)
	}
	return r.followPaper(ctx, channels[0].Curves)
}

// followPaper is [Result.Apply] for a fit of the paper's model.
func (r *Result) followPaper(ctx context.Context, curves []fda.Curve) (*Result, error) {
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
	o.CurvePenalties = nil
	o.StartWarps = nil
	o.Landmarks = nil
	loop := newLoop(ctx, curves, o)
	fitted := r.Standard()
	sample, err := model.Standardise(loop, present, layout, fitted.Units)
	if err != nil {
		return nil, err
	}
	applied := &Result{T: layout.Times, Model: r.Model}
	applied.setTarget(0, r)
	align := applied.alignToTarget
	if o.Noisy {
		applied.NoiseVariance = r.NoiseVariance
		align = applied.applyNoisy
	}
	if err := align(loop, sample, fitted, o); err != nil {
		return nil, err
	}
	applied.setGaps(sample)
	applied.clampInterpolated(present)
	return applied, nil
}

// stretches reports whether the fit stretches each curve to its own interval.
func (r *Result) stretches() bool { return r.Model.Stretched || r.Model.Options.Ends == FreeEnds }

// endSlack lets a new curve's ends lie a tenth of the interval from the fit's, as
// those of a fit's own curves may when they share a grid.
const endSlack = 10

// layOut places new curves on the fit's interval. They are stretched to it if the
// fit's own curves were, and otherwise must cover it to within a tenth.
func (r *Result) layOut(curves, present []fda.Curve) (model.Layout, error) {
	span := r.span()
	layout := model.Layout{Span: span, Spans: slices.Repeat([]model.Span{span}, len(curves))}
	for i, c := range present {
		own := model.SpanOf(c.T)
		if r.stretches() {
			layout.Spans[i] = own
		} else if max(math.Abs(own.Start-span.Start), math.Abs(own.End-span.End)) > span.Length()/endSlack {
			return layout, fda.Invalidf("curve %q runs from %v to %v, but the fit from %v to %v; a partly seen curve needs a forecast, or a fit of the mixed model",
				c.Name, own.Start, own.End, span.Start, span.End)
		}
	}
	r.chooseGrid(&layout, curves)
	return layout, nil
}

// chooseGrid gives a layout the curves' grid, if they share one that covers the fit's
// interval. Otherwise it takes the fit's, or an even one if the curves are far finer.
func (r *Result) chooseGrid(layout *model.Layout, curves []fda.Curve) {
	span, times := layout.Span, curves[0].T
	layout.Derived = len(times) < model.MinPoints || times[0] != span.Start || times[len(times)-1] != span.End ||
		slices.ContainsFunc(layout.Spans, func(own model.Span) bool { return own != span }) ||
		slices.ContainsFunc(curves, func(c fda.Curve) bool { return !slices.Equal(c.T, times) })
	switch points := model.MedianLength(curves); {
	case !layout.Derived:
		layout.Times = times
	case points > 2*len(r.T):
		layout.Times = span.User(spline.Uniform(points))
	default:
		layout.Times = r.T
	}
	layout.Grid = span.Standard(layout.Times)
}
