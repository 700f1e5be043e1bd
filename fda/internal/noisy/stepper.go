package noisy

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/band"
	"github.com/warpline/warpline/fda/internal/warp"
)

// stepper moves inverse warps towards their modes.
type stepper struct {
	*Warper
	// The inverse of the Gauss-Newton matrix is close to that with W, plus that with
	// Q, less that with both: it is exact wherever one of P, W and Q dominates.
	systems                   [3]*band.System
	data, inverse             [][band.Width + 1]float64
	gradient, direction, term []float64
	trial                     warp.Curve
}

// signs are those of the three systems' inverses in that sum.
var signs = [3]float64{1, 1, -1}

func (m *Means) newStepper(space *warp.Space) *stepper {
	n := len(m.Grid) - 2
	return &stepper{
		Warper: m.NewWarper(space), systems: [3]*band.System{band.New(n), band.New(n), band.New(n)},
		data: make([][band.Width + 1]float64, n), inverse: make([][band.Width + 1]float64, n),
		gradient: make([]float64, n), direction: make([]float64, n+2), term: make([]float64, n),
		trial: space.NewCurve(&m.Shape, m.Grid),
	}
}

// step takes one Gauss-Newton step, which it halves until it lowers the energy.
// It returns the warp's degrees of freedom: those of its polynomial part's
// precision, and those of its roughness's.
func (s *stepper) step(curve int, c *warp.Curve, base warp.Precision) freedom {
	const maxHalvings = 8 // a shorter step is not worth its cost
	s.Curvatures(curve, c, base, s.systems[0], s.systems[1])
	copy(s.systems[2].Band, s.systems[1].Band)
	copy(s.systems[2].LowRank, s.systems[1].LowRank)
	s.addData(curve, c, Precisions{Noise: s.Noise}, s.systems[2].Band)
	before := s.Gradient(curve, c, base, s.gradient)
	clear(s.direction)
	for k, system := range s.systems {
		if !system.FactorDamped() {
			return freedom{}
		}
		copy(s.term, s.gradient)
		system.Solve(s.term)
		floats.AddScaled(s.direction[1:len(s.Grid)-1], -signs[k], s.term)
	}
	warpFreedom := s.freedom(curve, c)
	for halving := range maxHalvings {
		if s.move(c, math.Ldexp(1, -halving)) && s.Gradient(curve, &s.trial, base, s.gradient) < before {
			*c, s.trial = s.trial, *c
			break
		}
	}
	return warpFreedom
}

// move sets the trial to c with its increments multiplied, which keeps it
// increasing, and reports whether its slopes are still within reason.
func (s *stepper) move(c *warp.Curve, length float64) bool {
	const (
		maxChange = 1  // in a log slope; the linearisation means little beyond it
		maxBase   = 10 // the largest log slope, which keeps increments clear of rounding
	)
	g := s.trial.Warp
	for j := 1; j < len(g); j++ {
		rise := c.Warp[j] - c.Warp[j-1]
		change := length * (s.direction[j] - s.direction[j-1]) / rise
		if !(math.Abs(change) < maxChange) {
			return false
		}
		g[j] = g[j-1] + rise*math.Exp(change)
	}
	warp.Line(g).Normalise()
	s.space.Refresh(&s.trial)
	return floats.Norm(s.trial.Base, math.Inf(1)) < maxBase
}

// freedom splits the trace of the inverse Gauss-Newton matrix times its data term.
// Of the polynomial part's directions, the end condition takes one.
func (s *stepper) freedom(curve int, c *warp.Curve) freedom {
	total := 0.0
	polynomial := float64(s.space.Bases.Order - 1)
	for k, p := range []Precisions{{Noise: s.Noise}, {Eta: s.Eta, Lambda: s.Lambda}, s.Precisions} {
		system := s.systems[k]
		clear(s.data)
		s.addData(curve, c, p, s.data)
		system.InverseBand(s.inverse)
		total += signs[k] * traceOfProduct(s.data, s.inverse)
		polynomial -= signs[k] * system.LowRankShare()
	}
	polynomial = max(polynomial, 0)
	return freedom{polynomial, max(total-polynomial, 0)}
}
