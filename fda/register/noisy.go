package register

import (
	"math"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/noisy"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
)

// LooksNoisy reports whether curves jitter enough from point to point that they
// should be fitted with [Options.Noisy].
func LooksNoisy(curves []fda.Curve) bool { return noisy.Detect(curves) }

// fitNoisy smooths the curves within the noisy model, and registers the smoothed
// curves as the plain model does. So the penalties, the target and the scores mean
// the same with and without noise.
func fitNoisy(loop *parallel.Loop, sample *model.Sample, options Options) (*Result, error) {
	o := options.WithDefaults()
	smoother, err := noisy.NewFit(loop, sample, o.priors())
	if err != nil {
		return nil, err
	}
	// The start comes from curves that were smoothed alone.
	smoothed := smoother.Sample(sample)
	v, _, err := solve(loop, smoothed, o)
	if err != nil {
		return nil, err
	}
	bases := make([]warp.Precision, len(v.Base))
	for i, base := range v.Base {
		bases[i] = base.Times(o.GammaR)
	}
	space := model.NewSpace(smoother.Grid, o.CurveOrder, o.WarpOrder, v.RoughScale, v.BaseScale)
	iterations, settled, err := smoother.Join(space, bases, func(i int) (grid, h []float64) { return v.Grid, v.Curves[i].Warp })
	if err != nil {
		return nil, err
	}

	problem := model.NewProblem(loop, smoothed, v.Grid, o.CurveOrder, o.WarpOrder)
	v = model.NewVariational(loop, problem, o.priors(), o.GammaR, v.Base, func(i int) []float64 {
		return spline.LinearAt(smoother.Inverses[i].Warp, smoother.Grid, problem.Grid)
	})
	o.FallingPenalty = 1
	t, err := iterate(loop, v, o)
	if err != nil {
		return nil, err
	}
	r, err := newResult(loop, smoothed, v, t, options)
	if err != nil {
		return nil, err
	}
	r.Iterations += iterations
	if !settled {
		r.setStop(OutOfIterations)
	}
	r.addSmoothing(sample, smoother)
	return r, nil
}

// addSmoothing adds what the noisy model knows beyond the plain one.
func (r *Result) addSmoothing(s *model.Sample, smoother *noisy.Fit) {
	r.NoiseVariance = s.Units.Scale * s.Units.Scale / smoother.Noise
	r.Model.EtaX = smoother.Eta
	r.Model.LambdaX = smoother.Unscaled(smoother.Lambda)
	r.Model.WarpStiffness = smoother.Stiffness
	r.TargetSD = spline.LinearAt(smoother.Grid, smoother.TargetVariances(), s.Grid)
	for j, variance := range r.TargetSD {
		r.TargetSD[j] = s.Units.Scale * math.Sqrt(variance)
	}
	r.setSmoothed(s, smoother)
}

func (r *Result) setSmoothed(s *model.Sample, smoother *noisy.Fit) {
	var curve spline.Cubic
	for i, x := range smoother.Smoothed {
		curve.Reset(smoother.Grid, x)
		r.Curves[i].Smoothed = s.Units.User(curve.At(s.Grid))
	}
}

// applyNoisy smooths further curves under a noisy fit's target, noise and
// smoothing, and aligns the smoothed curves to that target.
func (r *Result) applyNoisy(loop *parallel.Loop, s *model.Sample, fitted model.Fitted, o Options) error {
	m, target := r.Model, fitted.Target
	grid := noisy.Grid(target.T)
	base := fitted.Base.Times(o.GammaR)
	base.Rough *= m.WarpStiffness
	follower, err := noisy.NewFollower(loop, s.Curves, noisy.Learnt{
		Space: fitted.Space(grid), Base: base,
		Target:         spline.New(target.T, target.Y).At(grid),
		Precisions:     noisy.Precisions{Noise: m.Spread * m.Spread / r.NoiseVariance, Eta: m.EtaX, Lambda: m.LambdaX},
		ShiftPrecision: fitted.ShiftPrecision, ScalePrecision: fitted.ScalePrecision,
	})
	if err != nil {
		return err
	}
	smoothed := follower.Sample(s)
	if err := r.alignToTarget(loop, smoothed, fitted, o); err != nil {
		return err
	}
	if err := follower.Follow(func(i int) (_, h []float64) { return s.Grid, s.Spans[i].Standard(r.Curves[i].Warp) }); err != nil {
		return err
	}
	if err := r.alignToTarget(loop, smoothed, fitted, o); err != nil {
		return err
	}
	r.setSmoothed(s, follower.Fit)
	return nil
}
