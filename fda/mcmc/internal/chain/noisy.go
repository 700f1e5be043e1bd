package chain

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/band"
	"github.com/warpline/warpline/fda/internal/noisy"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/warp"
)

// walks are the directions in which the logarithms of 1/σ², η_X and λ_X move. The
// last changes the residuals' size and keeps their shape.
var walks = [...]noisy.Precisions{{Noise: 1}, {Eta: 1}, {Lambda: 1}, {Eta: 1, Lambda: 1}}

// noisySteps are those of the noisy model. None of them conditions on the curves X,
// which would pin the target, the warps and λ_X alike.
type noisySteps struct {
	effects
	means  *noisy.Means
	warper *noisy.Warper
	trial  *noisy.Smoother
	warps  []warp.Curve

	mean                   [][]float64 // each curve's
	residual, meanGradient []float64
}

// newNoisySteps returns nil if the parameters' precisions cannot be factored.
func newNoisySteps(e effects) *noisySteps {
	n, p := len(e.Warps), len(e.Space.Grid)
	// A chain is one goroutine, and is stopped between its iterations.
	loop := parallel.NewLoop(context.Background(), n, p, 1)
	s := &noisySteps{
		effects: e, means: noisy.NewMeans(loop, e.Data.NewSmoother(), e.Target, e.Shifts, e.Scales), trial: e.Data.NewSmoother(),
		mean: cloneRows(e.Warps), residual: make([]float64, p), meanGradient: make([]float64, p),
	}
	if !s.means.Factor(e.Smoothing) {
		return nil
	}
	s.warper = s.means.NewWarper(e.Space)
	for _, g := range e.Warps {
		s.warps = append(s.warps, bindCurve(e.Space, &s.means.Shape, g))
	}
	return s
}

func (s *noisySteps) curves() []warp.Curve { return s.warps }

func (s *noisySteps) potential(curve int) potential {
	return withJacobian(func(c *warp.Curve, gradient []float64) float64 {
		return s.warper.Gradient(curve, c, s.Bases[curve], gradient)
	})
}

func (s *noisySteps) masses(curve int) []*band.System {
	noise := band.New(len(s.meanGradient) - 2)
	residual := band.New(len(s.meanGradient) - 2)
	s.warper.Curvatures(curve, &s.warps[curve], s.Bases[curve], noise, residual)
	return []*band.System{noise, residual}
}

func (s *noisySteps) updateRest(strides []float64, gain float64) {
	for i, g := range s.Warps {
		s.means.SetWarp(i, g)
	}
	s.means.UpdateTarget(s.TargetPrior, s.rng)
	s.means.Regress(s.regressions)
	s.update(s.Data.Penalty)
	s.means.Reshape()
	for i := range s.warps {
		c := &s.warps[i]
		c.X.Eval(c.Warp, c.Registered, c.Slope)
		s.means.Mean(i, s.mean[i])
	}
	s.walkPrecisions(strides, gain)
}

// walkPrecisions takes random-walk Metropolis steps in σ², η_X and λ_X.
func (s *noisySteps) walkPrecisions(strides []float64, gain float64) {
	const rounds = 2 // empirical
	// The best acceptance in one dimension (Gelman, Roberts and Gilks, "Efficient
	// Metropolis jumping rules", Bayesian Statistics 5, 1996).
	const wanted = 0.44
	current := s.logLikelihood(s.means.Smoother)
	for step := range rounds * len(walks) {
		k := step % len(walks)
		old := s.Smoothing
		length := strides[k] * s.rng.NormFloat64()
		noise := math.Exp(length * walks[k].Noise)
		eta := math.Exp(length * walks[k].Eta)
		lambda := math.Exp(length * walks[k].Lambda)
		next := noisy.Precisions{Noise: old.Noise * noise, Eta: old.Eta * eta, Lambda: old.Lambda * lambda}
		accepted := 0.0
		if s.Data.Bound(next) == next && s.trial.Factor(next) {
			proposed := s.logLikelihood(s.trial)
			priors := logGammaRatio(s.Priors.Variance, old.Noise, noise) +
				logGammaRatio(s.Priors.Smoothing, old.Eta, eta) + logGammaRatio(s.Priors.Smoothing, old.Lambda, lambda)
			if accept(s.rng, proposed-current+priors) {
				s.means.Smoother, s.trial = s.trial, s.means.Smoother
				s.Smoothing, current, accepted = next, proposed, 1
			}
		}
		strides[k] *= math.Exp(gain * (accepted - wanted))
	}
}

func (s *noisySteps) logLikelihood(smoother *noisy.Smoother) float64 {
	sum := smoother.LogNormaliser()
	for i, mean := range s.mean {
		sum -= smoother.Energy(i, mean, s.residual, s.meanGradient)
	}
	return sum
}

func (s *noisySteps) drawSmoothed(curve int) []float64 {
	x := s.mean[curve]
	for j, f := range s.warps[curve].Registered {
		x[j] = s.Shifts[curve] + s.Scales[curve]*f
	}
	s.means.Energy(curve, x, s.residual, s.meanGradient)
	floats.Add(x, s.residual)
	s.means.DrawResidual(s.rng, curve, s.residual)
	floats.Add(x, s.residual)
	return x
}
