package mcmc

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/noisy"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
	"github.com/warpline/warpline/fda/mcmc/internal/chain"
	"github.com/warpline/warpline/fda/register"
)

// minUniformCurves is the fewest curves for which a flat prior on the shifts'
// standard deviation has a proper posterior with a mean.
const minUniformCurves = 4

// paperSource gives the chains of the paper's model, with or without noise.
type paperSource struct {
	layout
	observed []fda.Curve
	fit      *register.Result
	sample   *model.Sample
	model    *chain.Model
	start    chain.Parameters
}

func newPaperSource(ctx context.Context, curves []fda.Curve, fit *register.Result, options Options) (*paperSource, error) {
	o := fit.Model.Options.WithDefaults()
	switch {
	case o.Target != nil:
		return nil, fda.Invalidf("the paper's sampler estimates the target, so it cannot start from a fit to a fixed one; the mixed model's can")
	case options.Smooth && !o.Noisy:
		return nil, fda.Invalidf("the paper's model smooths only if its fit is noisy")
	case options.UniformSD && len(curves) < minUniformCurves:
		return nil, fda.Invalidf("flat priors on standard deviations need at least %d curves, but there are %d", minUniformCurves, len(curves))
	}
	loop := parallel.NewLoop(ctx, len(curves), len(fit.T), 0)
	sample, err := model.NewSample(loop, curves, model.Ends(o.Ends))
	if err != nil {
		return nil, err
	}
	sameName := func(c fda.Curve, fitted register.Curve) bool { return c.Name == fitted.Name }
	if len(sample.Times) != len(fit.T) || !slices.EqualFunc(curves, fit.Curves, sameName) {
		return nil, fda.Invalidf("the fit was made from other curves")
	}
	s := &paperSource{observed: curves, fit: fit, sample: sample}
	s.model = &chain.Model{Bases: basePrecisions(curves, o), Dirichlet: options.Dirichlet, Priors: fit.Standard().Priors}
	if o.Noisy {
		err = s.prepareNoisy(loop)
	} else {
		err = s.preparePlain(loop, o)
	}
	if err != nil {
		return nil, err
	}
	s.applyVariants(options)
	c := contents{curves: len(curves), points: len(fit.T), channels: 1, scalars: []string{shiftSD}, smooth: o.Noisy}
	if options.Dirichlet == 0 {
		c.scalars = append(c.scalars, amplitudeSD)
	}
	if o.Noisy {
		c.scalars = append(c.scalars, noiseVariance, etaX, lambdaX)
	}
	s.layout = newLayout(c)
	const minKnots, maxKnots = 16, 96
	return s, s.model.Anchor(s.start, min(max(2*sample.Swings, minKnots), maxKnots))
}

// basePrecisions returns each curve's warp penalty as the options state it.
func basePrecisions(curves []fda.Curve, o register.Options) []warp.Precision {
	factors := map[string]float64{}
	for _, p := range o.CurvePenalties {
		factors[p.Curve] = p.Factor
	}
	bases := slices.Repeat([]warp.Precision{warp.PaperWeights(o.GammaR, o.GammaW, o.LambdaW).Base}, len(curves))
	for i, c := range curves {
		if factor, ok := factors[c.Name]; ok {
			bases[i] = bases[i].Times(factor)
		}
	}
	return bases
}

// fittedWarp returns a curve's warp of the fit, in standard units on the results' grid.
func (s *paperSource) fittedWarp(curve int) []float64 {
	return s.sample.Spans[curve].Standard(s.fit.Curves[curve].Warp)
}

// preparePlain takes γ_R from the fit, and keeps its ratio to the warp penalties.
func (s *paperSource) preparePlain(loop *parallel.Loop, o register.Options) error {
	fit, standard := s.fit.Model, s.fit.Standard()
	grid := model.WarpGrid(s.sample.Grid)
	problem := model.NewProblem(loop, s.sample, grid, o.CurveOrder, o.WarpOrder)
	s.model.Space = problem.Space
	s.model.Splines = problem.Splines
	s.model.GammaR = fit.GammaR
	s.start = chain.Parameters{
		Target:         spline.LinearAt(s.sample.Grid, standard.Target.Y, grid),
		ShiftPrecision: standard.ShiftPrecision, ScalePrecision: standard.ScalePrecision,
		TargetPrior: warp.Precision{Polynomial: fit.EtaF, Rough: fit.LambdaF},
	}
	for i, c := range s.fit.Curves {
		s.model.Bases[i] = s.model.Bases[i].Times(fit.GammaR / o.GammaR)
		s.start.Warps = append(s.start.Warps, spline.LinearAt(s.sample.Grid, s.fittedWarp(i), grid))
		s.start.Shifts = append(s.start.Shifts, standard.Units.StandardShift(c.Shift, c.Scale))
		s.start.Scales = append(s.start.Scales, c.Scale)
	}
	return loop.Err()
}

// prepareNoisy fits the noisy model again from the fit's warps, since a result
// keeps the smoothed curves but not the state that smoothed them. The warps'
// stiffness stays at that estimate.
func (s *paperSource) prepareNoisy(loop *parallel.Loop) error {
	f, err := noisy.NewFit(loop, s.sample, s.model.Priors)
	if err != nil {
		return err
	}
	s.model.Data = f.Data
	s.model.Space = s.fit.Standard().Space(f.Grid)
	_, _, err = f.Join(s.model.Space, s.model.Bases, func(i int) (grid, h []float64) { return s.sample.Grid, s.fittedWarp(i) })
	if err != nil {
		return err
	}
	s.start = chain.Parameters{
		Target: f.Target, Shifts: f.Shifts, Scales: f.Scales, ShiftPrecision: f.ShiftPrecision, ScalePrecision: f.ScalePrecision,
		TargetPrior: f.TargetPrior, Smoothing: f.Precisions,
	}
	for i, g := range f.Inverses {
		s.model.Bases[i] = f.Base(i)
		s.start.Warps = append(s.start.Warps, g.Warp)
	}
	return nil
}

func (s *paperSource) applyVariants(o Options) {
	if o.UniformSD {
		// A flat density of σ is τ^(−3/2) for the precision τ.
		s.model.Priors.Variance = model.Gamma{Shape: -0.5}
	}
	if o.Dirichlet > 0 {
		const least = 0.01 // the fit's scales may be negative
		scales := s.start.Scales
		for i, z := range scales {
			scales[i] = max(z, least)
		}
		floats.Scale(float64(len(scales))/floats.Sum(scales), scales)
	}
}

func (s *paperSource) open(_ context.Context, at Checkpoint, o Options) (_ runner, err error) {
	var c *chain.Chain
	switch {
	case at.Mixed != nil:
		err = errOtherModel()
	case at.State.Stream == nil:
		c, err = chain.Start(s.model, s.start, o.warmup(), o.stream(at.Chain))
	default:
		c, err = chain.Resume(s.model, at.State, o.warmup())
	}
	if err != nil {
		return nil, err
	}
	return s.newRunner(c), nil
}

func (s *paperSource) rescore(ctx context.Context, mean *register.Result) error {
	return mean.Rescore(ctx, s.observed)
}
