// Package register separates the height of curves from their timing.
//
// A warp h maps registered time to a curve's observed time, so the registered
// curve is X(h(t)). The model takes that to be z0 + z1·f(t) plus a residual,
// where f is a target common to all curves. [Fit] estimates all of these, under
// one of two models. [PaperModel] lines features up, by adapted variational Bayes.
// [MixedModel] measures timing, with standard errors; [FitStudy] gives it several
// channels, groups and covariates.
package register

import (
	"context"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/warp"
)

// Fit registers curves to each other, or to the target of the options. Curves
// may have times and lengths of their own, and missing values. Errors in the
// curves or the options match [fda.ErrInvalid].
func Fit(ctx context.Context, curves []fda.Curve, options Options) (*Result, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	if options.ModelName() == MixedModel {
		return fitMixed(ctx, Study{Channels: []Channel{{Curves: curves}}}, options)
	}
	if len(curves) == 1 && options.Target == nil {
		return nil, errOneCurve(curves[0])
	}
	loop := newLoop(ctx, curves, options)
	sample, err := model.NewSample(loop, curves, model.Ends(options.Ends))
	if err != nil {
		return nil, err
	}
	fit := fitPlain
	switch {
	case options.Target != nil:
		fit = fitToTarget
	case options.Noisy:
		fit = fitNoisy
	}
	r, err := fitSafely(loop, sample, options, func(o Options) (*Result, error) { return fit(loop, sample, o) })
	if err != nil {
		return nil, err
	}
	r.setGaps(sample)
	r.clampInterpolated(curves)
	if options.Target == nil {
		clampEstimates(r.Target, r.Curves, curves)
	}
	return r, nil
}

func errOneCurve(c fda.Curve) error {
	return fda.Invalidf("there is only one curve, %q, and registration needs at least two, or a target", c.Name)
}

func newLoop(ctx context.Context, curves []fda.Curve, options Options) *parallel.Loop {
	points := 0
	if len(curves) > 0 {
		points = len(curves[0].T)
	}
	return parallel.NewLoop(ctx, len(curves), points, options.Threads)
}

// fitPlain fits the model without noise.
func fitPlain(loop *parallel.Loop, sample *model.Sample, options Options) (*Result, error) {
	v, t, err := solve(loop, sample, options.WithDefaults())
	if err != nil {
		return nil, err
	}
	return newResult(loop, sample, v, t, options)
}

// solve runs the plain model to its end, for options with their defaults set.
func solve(loop *parallel.Loop, sample *model.Sample, o Options) (v *model.Variational, t trace, err error) {
	err = o.coarseToFine(loop, sample, model.WarpGrid(sample.Grid), nil, func(l stage) (curves []warp.Curve, err error) {
		problem := model.NewProblem(loop, sample, l.grid, o.CurveOrder, o.WarpOrder)
		start := func(i int) []float64 { return l.start(i, l.grid) }
		v = model.NewVariational(loop, problem, o.priors(), o.GammaR, l.penalties(problem.Space), start)
		t, err = iterate(loop, v, l.options)
		return v.Curves, err
	})
	return v, t, err
}
