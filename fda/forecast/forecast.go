// Package forecast completes a partly seen curve from a sample of whole ones.
//
// The observed part is registered to the start of the sample's target, up to a
// cut point that is itself unknown. The rest of its registered curve and of its
// warp follow from their normal distributions in the sample, and a parametric
// bootstrap gives the bands.
//
// [Complete] does all of that in one call, and [Backtest] scores it on a curve
// whose future is known. A [Problem] offers the same steps one by one, for
// sharing a large bootstrap among machines.
package forecast

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/register"
)

// MinCurves is the fewest whole curves from which a forecast can be made.
const MinCurves = 3

// Complete registers the whole curves and forecasts the rest of the partial one.
// Errors in the curves or the options match [fda.ErrInvalid].
func Complete(ctx context.Context, curves []fda.Curve, partial fda.Curve, registration register.Options, options Options, seed uint64) (*Result, error) {
	o, err := complete(ctx, curves, partial, registration, options, seed)
	if err != nil {
		return nil, err
	}
	return o.result(), nil
}

func complete(ctx context.Context, curves []fda.Curve, partial fda.Curve, registration register.Options, options Options, seed uint64) (*outcome, error) {
	if err := Check(curves, partial, options); err != nil {
		return nil, err
	}
	fit, err := register.Fit(ctx, curves, registration)
	if err != nil {
		return nil, err
	}
	p, err := NewProblem(fit, curves, partial, options)
	if err != nil {
		return nil, err
	}
	search, err := p.Search(ctx)
	if err != nil {
		return nil, err
	}
	counts, err := p.bootstrap(ctx, search, seed, 0, p.options.Replicates)
	return &outcome{p, search, counts}, err
}

// Check reports what can be seen to be wrong with a forecast before the fit.
func Check(curves []fda.Curve, partial fda.Curve, options Options) error {
	if err := options.Validate(); err != nil {
		return err
	}
	if len(curves) < MinCurves {
		return fda.Invalidf("a forecast needs at least %d whole curves to learn from, but has %d", MinCurves, len(curves))
	}
	if err := partial.Validate(); err != nil {
		return err
	}
	if n := len(partial.Present().T); n < model.MinPoints {
		return fda.Invalidf("the observed part of curve %q is too short: it has %d of the %d values that a forecast needs",
			partial.Name, n, model.MinPoints)
	}
	all := append(slices.Clip(curves), partial)
	if options.Dates != nil {
		if err := options.Dates.check(all); err != nil {
			return err
		}
	}
	if options.Bounds != nil {
		return options.Bounds.check(all)
	}
	return nil
}

// Problem is a partial curve set against a fit. Its steps are [Problem.Search],
// then [Problem.Bootstrap] for any division of the replicates, then
// [Problem.Merge]. It is safe for concurrent use.
type Problem struct {
	*frame
	options  Options
	partial  fda.Curve // in the user's units, without missing values
	standard fda.Curve // the same in standard units
	observed []float64 // and at the seen times
	examples []*example
	method   method // trained on all the examples
	bounds   Bounds
	// autoregressions is nil unless the curves have dates.
	autoregressions func() autoregressions
}

// NewProblem sets a partial curve against whole curves and their fit.
func NewProblem(fit *register.Result, curves []fda.Curve, partial fda.Curve, options Options) (*Problem, error) {
	if err := Check(curves, partial, options); err != nil {
		return nil, err
	}
	curves, err := model.Check(curves)
	if err != nil {
		return nil, err
	}
	if len(curves) != len(fit.Curves) {
		return nil, fda.Invalidf("there are %d whole curves, but the fit is of %d", len(curves), len(fit.Curves))
	}
	if fit.Model.WarpsOnly {
		return nil, fda.Invalidf("the fit only borrowed its warps, and has no model to forecast from")
	}
	if options.Method == Paper && fit.Model.Mixed != nil {
		return nil, fda.Invalidf("the method %s needs a fit of the paper's model, but this one is of the mixed model", Paper)
	}
	partial = partial.Present()
	p := &Problem{frame: newFrame(fit, curves, partial), options: options.WithDefaults(), partial: partial}
	p.standard = p.standardise(partial)
	if err := p.checkPartial(); err != nil {
		return nil, err
	}
	p.observed = p.atSeenTimes(p.standard)
	for i, c := range curves {
		p.examples = append(p.examples, p.example(c, fit, i))
	}
	p.method = p.train(p.examples)
	p.bounds = boundsOf(curves, partial, options.Bounds)
	if options.Dates != nil {
		p.autoregressions = sync.OnceValue(func() autoregressions { return p.autoregress(curves) })
	}
	return p, nil
}

// checkPartial refuses a partial curve that does not lie where the whole ones do.
func (p *Problem) checkPartial() error {
	name := p.partial.Name
	first := p.partial.T[0]
	last := p.partial.T[len(p.partial.T)-1]
	switch {
	case len(p.ahead) == 0 && p.free:
		return fda.Invalidf("curve %q is already whole: it is observed up to %v, and no training curve lasts longer", name, last)
	case len(p.ahead) == 0:
		return fda.Invalidf("curve %q is already whole: it is observed up to %v, and the training curves end at %v", name, last, p.span.End)
	case p.seen[0] < -0.1 || p.now() <= 0:
		return fda.Invalidf("curve %q starts at %v, before the training curves, which start at %v", name, first, p.span.Start)
	}
	// A million standard deviations is a slip in the units, and would overflow the search.
	for j, y := range p.standard.Y {
		if math.Abs(y) > 1e6 {
			return fda.Invalidf("curve %q has the value %v at %v, far from any in the training curves; check its units",
				name, p.partial.Y[j], p.partial.T[j])
		}
	}
	return nil
}

func (p *Problem) train(examples []*example) method {
	if p.options.Method == Paper {
		return newPaper(p.frame, examples)
	}
	return newJoint(p.frame, examples)
}

func errUnlike(name string) error {
	return fda.Invalidf("curve %q is so unlike the training curves that no cut point fits it", name)
}
