package register

import (
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/model"
)

// Standard returns the fit's model in standard units, for packages mcmc and
// forecast. Its type is internal, so other programs should read [Result.Model].
func (r *Result) Standard() model.Fitted {
	m := r.Model
	o := r.Model.Options.WithDefaults()
	f := model.Fitted{Units: model.Units{Centre: m.Centre, Scale: m.Spread}, Span: wrapped(r.span(), m.Period), Mixed: m.Mixed}
	for i := range r.Curves {
		f.Spans = append(f.Spans, wrapped(r.ownSpan(i), m.Period))
	}
	f.Target = fda.Curve{T: f.Span.Standard(r.T), Y: f.Units.StandardAll(r.Target)}
	if o.ModelName() == MixedModel {
		return f
	}
	f.CurveOrder, f.WarpOrder = o.CurveOrder, o.WarpOrder
	f.RoughScale, f.BaseScale = m.RoughScale, m.BaseScale
	f.GammaR = m.GammaR
	f.Base = o.basePrecision()
	f.Priors = o.priors()
	if m.ShiftVariance > 0 { // a fit to a given target has flat priors
		f.ShiftPrecision = 1 / m.ShiftVariance
		f.ScalePrecision = 1 / m.ScaleVariance
	}
	return f
}

// span returns the registered interval.
func (r *Result) span() model.Span { return model.SpanOf(r.T) }

// ownSpan returns the interval of a curve's own time that stands for the registered one.
func (r *Result) ownSpan(curve int) model.Span {
	if h := r.Curves[curve].Warp; r.Model.Stretched {
		return model.SpanOf(h)
	}
	return r.span()
}
