package mixedchain

import (
	"math"

	"github.com/warpline/warpline/fda/internal/mixed"
)

// NewSmoothers returns a smoother of each channel for [Chain.Smooth], onto a grid of observed times.
func (c *Chain) NewSmoothers(grid []float64) []*mixed.Smoother {
	smoothers := make([]*mixed.Smoother, len(c.heights))
	for channel := range smoothers {
		smoothers[channel] = c.evaluator.NewSmoother(channel, grid)
	}
	return smoothers
}

// Smooth draws the sizes of each channel's wiggles and noise given the current
// point, and then sets out to the curves without their noise. The sizes have
// half-normal priors as wide as the data. They do not act back on the effects, which
// go on seeing the fit's residual with its floor.
func (c *Chain) Smooth(smoothers []*mixed.Smoother, out []float64) []mixed.Residual {
	p := &c.state.Parameters
	size := len(out) / len(smoothers)
	for channel, s := range smoothers {
		if len(p.Residuals) == channel {
			p.Residuals = append(p.Residuals, s.Estimate())
		}
		r := &p.Residuals[channel]
		s.Take(p.Departures)
		c.moveResidual(s, r)
		s.Draw(c.rng, p.Departures, *r, out[channel*size:])
	}
	return p.Residuals
}

// moveResidual takes slice steps in each size, in their sum of squares, and in its
// division. Wiggles of short range can pass for noise, and then only the last moves far.
func (c *Chain) moveResidual(s *mixed.Smoother, r *mixed.Residual) {
	const width = 4 // in a logarithm; it spans the posterior of a size that may be zero
	logDensity := func(r mixed.Residual) float64 { return s.LogLikelihood(r) - (r.Wiggles*r.Wiggles+r.Noise*r.Noise)/2 }
	for _, powers := range []mixed.Residual{{Wiggles: 1}, {Noise: 1}, {Wiggles: 1, Noise: 1}} {
		scaled := func(x float64) mixed.Residual {
			return mixed.Residual{Wiggles: r.Wiggles * math.Exp(powers.Wiggles*x), Noise: r.Noise * math.Exp(powers.Noise*x)}
		}
		*r = scaled(c.slice(func(x float64) float64 { return logDensity(scaled(x)) + (powers.Wiggles+powers.Noise)*x }, width))
	}
	turned := func(angle float64) mixed.Residual {
		sine, cosine := math.Sincos(angle)
		return mixed.Residual{Wiggles: math.Abs(cosine*r.Wiggles - sine*r.Noise), Noise: math.Abs(sine*r.Wiggles + cosine*r.Noise)}
	}
	*r = turned(c.slice(func(angle float64) float64 { return logDensity(turned(angle)) }, math.Pi/2))
}
