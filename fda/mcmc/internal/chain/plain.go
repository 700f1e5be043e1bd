package chain

import (
	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/band"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/warp"
)

// plainSteps are those of the model without noise: X(h) ~ N(z0 + z1·f, Σ/γ_R).
type plainSteps struct {
	effects
	warps         []warp.Curve
	solver        *warp.Solver
	mean, scratch []float64
}

func newPlainSteps(e effects) *plainSteps {
	p := len(e.Space.Grid)
	s := &plainSteps{effects: e, solver: e.Space.NewSolver(), mean: make([]float64, p), scratch: make([]float64, p)}
	for i, x := range e.Splines {
		s.warps = append(s.warps, bindCurve(e.Space, x, e.Warps[i]))
	}
	return s
}

func (s *plainSteps) curves() []warp.Curve { return s.warps }

func (s *plainSteps) weights(curve int) warp.Weights {
	return warp.Weights{Data: warp.Unit.Times(s.GammaR), Base: s.Bases[curve]}
}

func (s *plainSteps) potential(curve int) potential {
	for j, f := range s.Target {
		s.mean[j] = s.Shifts[curve] + s.Scales[curve]*f
	}
	weights := s.weights(curve)
	return withJacobian(func(c *warp.Curve, gradient []float64) float64 {
		return s.solver.Gradient(c, s.mean, weights, gradient)
	})
}

func (s *plainSteps) masses(curve int) []*band.System {
	mass := band.New(len(s.mean) - 2)
	s.solver.Curvature(&s.warps[curve], s.weights(curve), mass)
	return []*band.System{mass}
}

func (s *plainSteps) updateRest([]float64, float64) {
	s.drawTarget()
	data := s.Space.Data
	// 1'Σ⁻¹x is the mean of x over the interval.
	data.Apply(s.GammaR, s.GammaR, s.Target, s.scratch)
	shared := model.Regression{
		ShiftShift: s.GammaR, Cross: s.GammaR * floats.Dot(data.Moments[0], s.Target), ScaleScale: floats.Dot(s.scratch, s.Target),
	}
	for i := range s.warps {
		x := s.warps[i].Registered
		shared.Shift = s.GammaR * floats.Dot(data.Moments[0], x)
		shared.Scale = floats.Dot(s.scratch, x)
		s.regressions[i] = shared
	}
	s.update(data)
}

// drawTarget uses that f's precision, γ_R·Σz1²·Σ⁻¹ + η_f·P1⁻ + λ_f·P2⁻, is one scalar
// on the polynomial part and another on the rest.
func (s *plainSteps) drawTarget() {
	clear(s.Target)
	for i := range s.warps {
		floats.AddScaled(s.Target, s.Scales[i], s.warps[i].Registered)
	}
	floats.AddConst(-floats.Dot(s.Scales, s.Shifts), s.Target)
	fromData := s.GammaR * floats.Dot(s.Scales, s.Scales)
	polynomial := fromData + s.TargetPrior.Polynomial
	rough := fromData + s.TargetPrior.Rough
	s.Space.Data.Scale(s.GammaR/polynomial, s.GammaR/rough, s.Target)
	s.Space.Data.Draw(s.rng, polynomial, rough, s.scratch)
	floats.Add(s.Target, s.scratch)
}

func (*plainSteps) drawSmoothed(int) []float64 { return nil }
