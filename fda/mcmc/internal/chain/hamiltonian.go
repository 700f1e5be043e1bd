package chain

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/band"
	"github.com/warpline/warpline/fda/internal/warp"
)

const (
	// duration is a trajectory's mean length. After a quarter period, a normal
	// position under its own precision as the mass has forgotten its start.
	duration = math.Pi / 2
	// maxLeapfrogs bounds the cost of a curve that needs tiny steps.
	maxLeapfrogs = 32
	// A trajectory diverges when its energy errs by this much, as in Stan.
	divergence = 1000
	// One whose energy errs by more than tolerance is tried again, in steps that
	// are refinement times shorter. Both are empirical.
	tolerance, refinement = 3, 3
)

// potential returns a negative log density at a curve's warp, and sets its
// derivatives by the warp's interior values.
type potential func(c *warp.Curve, gradient []float64) float64

// withJacobian turns the density of a base function w into that of the warp h.
// Since dh = e^w·dw, that adds Σw.
func withJacobian(energy potential) potential {
	return func(c *warp.Curve, gradient []float64) float64 {
		e := energy(c, gradient)
		left := 1 / (c.Warp[1] - c.Warp[0])
		for j := range gradient {
			right := 1 / (c.Warp[j+2] - c.Warp[j+1])
			gradient[j] += left - right
			left = right
		}
		return e + floats.Sum(c.Base)
	}
}

// hamiltonian is a workspace for Hamiltonian Monte Carlo on one warp at a time (Neal,
// "MCMC using Hamiltonian dynamics", Handbook of Markov Chain Monte Carlo, 2011).
//
// It takes several mass matrices, each with a momentum of its own. The same gradient
// acts on all, and their velocities add, which conserves energy and volume. So the
// inverse mass is the sum of their inverses, which need not be banded itself.
type hamiltonian struct {
	space               *warp.Space
	start, end, reverse point
	gradient, velocity  []float64
}

// point is a warp with its momenta.
type point struct {
	warp.Curve
	momenta [][]float64
}

// outcome describes one transition.
type outcome struct {
	acceptance float64 // of the first try
	leapfrogs  int
	diverged   bool
}

func newHamiltonian(space *warp.Space, like *warp.Curve, masses int) *hamiltonian {
	n := len(space.Grid) - 2
	h := &hamiltonian{space: space, gradient: make([]float64, n), velocity: make([]float64, n)}
	for _, p := range []*point{&h.start, &h.end, &h.reverse} {
		p.Curve = space.NewCurve(like.X, like.Warp)
		for range masses {
			p.momenta = append(p.momenta, make([]float64, n))
		}
	}
	return h
}

// move makes one transition of c's warp.
//
// The density stiffens where a warp's slope is small, so no one step size suits all
// of it. A trajectory that fails is therefore tried again in shorter steps. That is
// reversible as long as the long steps also fail on the way back, which a reverse
// trajectory checks. That is delayed rejection (Green and Mira, Biometrika 88, 2001).
func (h *hamiltonian) move(rng *rand.Rand, c *warp.Curve, energy potential, masses []*band.System, stepSize float64) outcome {
	// Jitter keeps a trajectory from resonating with any one direction.
	step := stepSize * (0.8 + 0.4*rng.Float64())
	leapfrogs := int(min(math.Ceil(duration/stepSize), maxLeapfrogs))
	h.start.Curve = *c
	for k, mass := range masses {
		mass.Draw(rng, h.start.momenta[k])
	}
	energyError := h.integrate(&h.start, &h.end, energy, masses, step, leapfrogs)
	o := outcome{acceptance: min(1, math.Exp(-energyError)), leapfrogs: leapfrogs}
	retried := math.Abs(energyError) > tolerance
	if retried {
		energyError = h.integrate(&h.start, &h.end, energy, masses, step/refinement, refinement*leapfrogs)
		o.leapfrogs = (1 + refinement) * leapfrogs
		o.diverged = energyError > divergence
	}
	if !accept(rng, -energyError) {
		return o
	}
	if retried {
		back := h.integrate(&h.end, &h.reverse, energy, masses, -step, leapfrogs)
		if math.Abs(back) <= tolerance {
			return o
		}
	}
	copy(c.Warp, h.end.Warp)
	copy(c.Base, h.end.Base)
	copy(c.Registered, h.end.Registered)
	copy(c.Slope, h.end.Slope)
	return o
}

// integrate takes leapfrog steps, and returns how much the energy grew. That is
// infinite if the warp stops increasing, which is to cross an infinite barrier.
func (h *hamiltonian) integrate(from, to *point, energy potential, masses []*band.System, step float64, leapfrogs int) float64 {
	before := energy(&from.Curve, h.gradient) + h.kinetic(from, masses)
	to.X = from.X
	copy(to.Warp, from.Warp)
	for k, momentum := range from.momenta {
		floats.AddScaledTo(to.momenta[k], momentum, -step/2, h.gradient)
	}
	var after float64
	for left := leapfrogs; left > 0; left-- {
		for k, mass := range masses {
			copy(h.velocity, to.momenta[k])
			mass.Solve(h.velocity)
			floats.AddScaled(to.Warp[1:len(to.Warp)-1], step, h.velocity)
		}
		if !warp.Increasing(to.Warp) {
			return math.Inf(1)
		}
		h.space.Refresh(&to.Curve)
		after = energy(&to.Curve, h.gradient)
		for _, momentum := range to.momenta {
			floats.AddScaled(momentum, -step*min(float64(left)/2, 1), h.gradient) // the last is a half step
		}
	}
	if energyError := after + h.kinetic(to, masses) - before; !math.IsNaN(energyError) {
		return energyError
	}
	return math.Inf(1)
}

func (h *hamiltonian) kinetic(p *point, masses []*band.System) float64 {
	sum := 0.0
	for k, mass := range masses {
		copy(h.velocity, p.momenta[k])
		mass.Solve(h.velocity)
		sum += floats.Dot(h.velocity, p.momenta[k])
	}
	return sum / 2
}

// scatter moves c's warp by a draw from the normal distribution that the masses
// suggest, with its spread multiplied by width: by less if the warp would fold.
func (h *hamiltonian) scatter(rng *rand.Rand, c *warp.Curve, masses []*band.System, width float64) {
	offset := make([]float64, len(c.Warp))
	for _, mass := range masses {
		mass.Draw(rng, h.velocity)
		mass.Solve(h.velocity)
		floats.Add(offset[1:len(offset)-1], h.velocity)
	}
	for j := 1; j < len(offset); j++ {
		const mostLost = 0.7 // of an increment
		if fall := offset[j-1] - offset[j]; fall > 0 {
			width = min(width, mostLost*(c.Warp[j]-c.Warp[j-1])/fall)
		}
	}
	floats.AddScaled(c.Warp, width, offset)
	h.space.Refresh(c)
}

// accept is Metropolis's test of a log ratio. It refuses NaN.
func accept(rng *rand.Rand, logRatio float64) bool { return -rng.ExpFloat64() < logRatio }
