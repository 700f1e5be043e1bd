package warp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/band"
)

// Solver is a workspace for one goroutine. Its methods allocate nothing.
type Solver struct {
	*Space
	system                     *band.System
	trial                      Curve
	residual                   []float64
	dataGradient, baseGradient []float64 // of E, by X(h) and by w
	second                     []float64 // X″(h)
	inverseRise                []float64 // 1/Δh
	direction, change          []float64 // a step in h, ends included, and the same in w
}

// NewSolver returns a workspace for the space.
func (s *Space) NewSolver() *Solver {
	p := len(s.Grid)
	vector := func(n int) []float64 { return make([]float64, n) }
	return &Solver{
		Space: s, system: band.New(p - 2),
		trial:    Curve{Warp: vector(p), Base: vector(p - 1), Registered: vector(p), Slope: vector(p)},
		residual: vector(p), dataGradient: vector(p), baseGradient: vector(p - 1), second: vector(p),
		inverseRise: vector(p - 1), direction: vector(p), change: vector(p - 1),
	}
}

// Energy returns E at c's warp.
func (s *Solver) Energy(c *Curve, mean []float64, weights Weights) float64 {
	floats.SubTo(s.residual, c.Registered, mean)
	return (weights.Data.Form(s.Data, s.residual) + weights.Base.Form(s.Bases, c.Base)) / 2
}

// Gradient sets E's derivatives by the interior values of c's warp, and returns E.
func (s *Solver) Gradient(c *Curve, mean []float64, weights Weights, gradient []float64) float64 {
	energy := s.Energy(c, mean, weights)
	s.Data.Apply(weights.Data.Polynomial, weights.Data.Rough, s.residual, s.dataGradient)
	s.Bases.Apply(weights.Base.Polynomial, weights.Base.Rough, c.Base, s.baseGradient)
	s.invertRises(c)
	for j := range gradient {
		gradient[j] = c.Slope[j+1]*s.dataGradient[j+1] + s.baseGradient[j]*s.inverseRise[j] - s.baseGradient[j+1]*s.inverseRise[j+1]
	}
	return energy
}

func (s *Solver) invertRises(c *Curve) {
	for j := range s.inverseRise {
		s.inverseRise[j] = 1 / (c.Warp[j+1] - c.Warp[j])
	}
}

// Curvature fills a system of the interior's size with E's Gauss-Newton matrix,
// and leaves it to be factored.
func (s *Solver) Curvature(c *Curve, weights Weights, system *band.System) {
	s.invertRises(c)
	s.assemble(c, weights, system)
}

// assemble adds J'(aP1⁻ + bP2⁻)J, where J = diag X′(h), to B'(αP1⁻ + βP2⁻)B, where
// (Bδ)[k] = (δ[k+1] − δ[k])/Δh[k]. The P2⁻ terms are banded, the P1⁻ terms of low rank.
func (s *Solver) assemble(c *Curve, weights Weights, system *band.System) {
	b, beta := weights.Data.Rough, weights.Base.Rough
	rootA := math.Sqrt(weights.Data.Polynomial)
	rootAlpha := math.Sqrt(weights.Base.Polynomial)
	inverse1, inverse2 := s.inverseRise[0], 0.0
	var slope1, slope2, above1, above2 float64 // above is the previous row of βP2⁻/(Δh·Δh')
	above0 := beta * s.Bases.Band[0][0] * inverse1 * inverse1
	for j := 1; j < len(s.inverseRise); j++ {
		inverse, slope := s.inverseRise[j], c.Slope[j]
		base, data := &s.Bases.Band[j], &s.Data.Band[j]
		m0 := beta * inverse * base[0] * inverse
		m1 := beta * inverse * base[1] * inverse1
		m2 := beta * inverse * base[2] * inverse2
		row, u := &system.Band[j-1], &system.LowRank[j-1]
		row[0] = above0 - 2*m1 + m0 + b*slope*data[0]*slope
		row[1] = above1 - above0 - m2 + m1 + b*slope*data[1]*slope1
		row[2] = above2 - above1 + m2 + b*slope*data[2]*slope2
		row[3] = -above2
		u[0] = rootA * slope * s.Data.Moments[0][j]
		u[1] = rootA * slope * s.Data.Moments[1][j]
		u[2] = rootAlpha * (s.Bases.Moments[0][j-1]*inverse1 - s.Bases.Moments[0][j]*inverse)
		u[3] = rootAlpha * (s.Bases.Moments[1][j-1]*inverse1 - s.Bases.Moments[1][j]*inverse)
		above0, above1, above2 = m0, m1, m2
		inverse1, inverse2, slope1, slope2 = inverse, inverse1, slope, slope1
	}
	for j := range min(band.Width, len(system.Band)) {
		clear(system.Band[j][j+1:]) // these would couple to the fixed start
	}
}

const (
	// maxChange bounds a step in w, since the linearisation means little beyond it.
	maxChange = 1.0
	// minChange is a step in w that would change the energy by no more than rounding.
	minChange = 1e-9
	// maxHalvings bounds the line search.
	maxHalvings = 8
	// minRise keeps a warp strictly increasing after conversion to any units.
	minRise = 1e-6
)

// Step takes one Gauss-Newton step, and returns the energy before and after it.
// The step multiplies h's increments, which keeps h increasing, and is halved
// until it lowers the energy; if none does, c is left as it is. See Nocedal and
// Wright, Numerical Optimization, 2nd edition, section 10.3.
func (s *Solver) Step(c *Curve, mean []float64, weights Weights) (before, after float64) {
	interior := s.direction[1 : len(s.direction)-1]
	before = s.Gradient(c, mean, weights, interior)
	s.assemble(c, weights, s.system)
	s.addSecondOrderTerm(c)
	if !s.system.FactorDamped() {
		return before, before
	}
	s.system.Solve(interior)
	largest := 0.0
	for j := range s.change {
		s.change[j] = (s.direction[j] - s.direction[j+1]) * s.inverseRise[j]
		if size := math.Abs(s.change[j]); size > largest {
			largest = size
		}
	}
	length := min(1, maxChange/largest)
	for range maxHalvings {
		if !(length*largest > minChange) {
			break
		}
		if s.move(c, length) {
			after = s.Energy(&s.trial, mean, weights)
			if after < before {
				c.copyFrom(&s.trial)
				return before, after
			}
		}
		length /= 2
	}
	return before, before
}

// addSecondOrderTerm adds the positive part of the term that Gauss-Newton leaves out,
// X″(h)·(Σ⁻¹r). Without it, steps overshoot where a peak is lower than the
// target's, and the warps of real data circle for hundreds of iterations.
func (s *Solver) addSecondOrderTerm(c *Curve) {
	c.X.SecondDerivatives(c.Warp, s.second)
	for j := range s.system.Band {
		term := s.second[j+1] * s.dataGradient[j+1]
		s.system.Band[j][0] += (term + math.Abs(term)) / 2
	}
}

// move sets the trial curve to c with its base function changed, and rescaled so
// that its warp ends at 1. It reports whether the warp is still steep enough.
func (s *Solver) move(c *Curve, length float64) bool {
	h, w := s.trial.Warp, s.trial.Base
	floats.AddScaledTo(w, c.Base, length, s.change)
	total := 0.0
	for j, width := range s.widths {
		total += width * math.Exp(w[j])
		h[j+1] = total
	}
	Line(h).Normalise()
	floats.AddConst(-math.Log(total), w)
	if !(floats.Min(w) > math.Log(minRise)) {
		return false
	}
	c.X.Eval(h, s.trial.Registered, s.trial.Slope)
	return true
}

func (c *Curve) copyFrom(from *Curve) {
	copy(c.Warp, from.Warp)
	copy(c.Base, from.Base)
	copy(c.Registered, from.Registered)
	copy(c.Slope, from.Slope)
}
