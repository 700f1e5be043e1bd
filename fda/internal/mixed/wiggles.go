package mixed

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/warpline/warpline/fda/internal/matern"
)

// Residual holds the standard deviations of a channel's wiggles r and of its noise,
// in standard units and without the floor.
type Residual struct{ Wiggles, Noise float64 }

// Smoother separates what the effects leave of one channel into wiggles and noise.
// The wiggles' range and smoothness stay at their estimates.
type Smoother struct {
	evaluator *Evaluator
	channel   int
	residuals [][]float64 // of each curve, y − μ
	// extended has each curve with the grid's times among its own, at rows.
	extended []observed
	rows     [][]int

	filter, prior      matern.Filter
	path, rest, update []float64
}

// NewSmoother returns a smoother of a channel onto increasing observed times.
func (v *Evaluator) NewSmoother(channel int, grid []float64) *Smoother {
	curves := v.joint.curves
	s := &Smoother{evaluator: v, channel: channel, residuals: make([][]float64, len(curves))}
	ownRows := make([]int, len(grid))
	for j := range ownRows {
		ownRows[j] = j
	}
	for i, curve := range curves {
		own, rows := curve.channels[channel], ownRows
		if !slices.Equal(own.T, grid) {
			own, rows = v.solver.withUnobserved(channel, own, grid, v.solver.Channels[channel].envelopeAt(grid))
		}
		if i > 0 && curve.channels[channel].design == curves[i-1].channels[channel].design {
			own.design = s.extended[i-1].channels[channel].design
		}
		curve.channels = slices.Clone(curve.channels)
		curve.channels[channel] = own
		s.extended = append(s.extended, curve)
		s.rows = append(s.rows, rows)
	}
	return s
}

// Estimate returns the fit's.
func (s *Smoother) Estimate() Residual {
	p := s.evaluator.solver.Channels[s.channel].Residual
	return Residual{Wiggles: math.Sqrt(p.Smooth + p.Rough), Noise: math.Sqrt(p.Noise)}
}

func (s *Smoother) process(r Residual) matern.Process {
	p := s.evaluator.solver.Channels[s.channel].Residual
	factor := r.Wiggles * r.Wiggles / (p.Smooth + p.Rough)
	return matern.Process{Smooth: factor * p.Smooth, Rough: factor * p.Rough, Noise: r.Noise*r.Noise + leastNoise, Rate: p.Rate}
}

// Take computes what all curves' departures leave unexplained.
func (s *Smoother) Take(departures [][]float64) {
	w := s.evaluator.solver
	for i, e := range departures {
		w.evaluate(s.evaluator.take(i, e))
		s.residuals[i] = append(s.residuals[i][:0], w.residuals[w.curve.firstRow(s.channel):w.curve.firstRow(s.channel+1)]...)
	}
}

// LogLikelihood returns that of the residuals which were taken, up to a constant.
func (s *Smoother) LogLikelihood(r Residual) float64 {
	var factored *design
	sum := 0.0
	for i, residuals := range s.residuals {
		if d := s.evaluator.joint.curves[i].channels[s.channel].design; d != factored {
			s.filter.Factor(s.process(r), d.Design)
			factored = d
		}
		s.rest = resize(s.rest, len(residuals))
		s.filter.Whiten(residuals, s.rest, 1)
		sum -= (s.filter.LogDet() + dot(s.rest, s.rest)) / 2
	}
	return sum
}

// Draw sets out, one curve after another, to draws of the curves without their
// noise, in the user's units. It draws wiggles and noise from their prior, and adds
// the posterior mean for what those leave of the residuals (Durbin and Koopman, "A
// simple and efficient simulation smoother", Biometrika 89, 2002).
func (s *Smoother) Draw(rng *rand.Rand, departures [][]float64, r Residual, out []float64) {
	w, process := s.evaluator.solver, s.process(r)
	channel := &w.Channels[s.channel]
	var factored *design
	for i, e := range departures {
		own := s.extended[i].channels[s.channel]
		if own.design != factored {
			s.factor(process, own.design)
			factored = own.design
		}
		u := s.evaluator.take(i, e)
		w.take(&s.extended[i])
		w.evaluate(u)
		residuals := w.residuals[w.curve.firstRow(s.channel):]
		s.drawWiggles(rng, process, own, residuals)
		for j, row := range s.rows[i] {
			out[j] = channel.Centre + channel.Spread*(own.y[row]-residuals[row]+s.path[row])
		}
		out = out[len(s.rows[i]):]
	}
}

func (s *Smoother) factor(p matern.Process, d *design) {
	const nugget = 1e-10 // of the wiggles' variance, so that close times can be factored
	s.filter.Factor(p, d.Design)
	p.Noise = nugget * (p.Smooth + p.Rough)
	s.prior.Factor(p, matern.Design{T: d.T, Scales: d.Scales})
}

// drawWiggles leaves a draw of r at a series' times in s.path.
func (s *Smoother) drawWiggles(rng *rand.Rand, p matern.Process, own series, residuals []float64) {
	n := len(own.T)
	s.path, s.rest, s.update = resize(s.path, n), zeros(s.rest, n), resize(s.update, n)
	for j := range s.path {
		s.path[j] = rng.NormFloat64()
	}
	s.prior.Colour(s.path)
	for j, wiggle := range s.path {
		if weight := orOne(own.Weights, j); weight > 0 {
			s.rest[j] = residuals[j] - wiggle - orOne(own.Scales, j)*math.Sqrt(p.Noise/weight)*rng.NormFloat64()
		}
	}
	s.filter.Solve(s.rest, s.rest, 1)
	s.filter.Correlate(s.rest, s.update)
	addScaled(s.path, 1, s.update)
}
