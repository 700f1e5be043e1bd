package mixedchain

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// potential is minus the logarithm of a density that is nearly standard normal.
type potential interface {
	energy(z []float64) float64
	gradient(z, out []float64)
}

// hamiltonian takes split Hamiltonian steps (Shahbaba, Lan, Johnson and Neal, "Split
// Hamiltonian Monte Carlo", Statistics and Computing 24, 2014). The motion under
// ½·|z|² is a rotation, which is exact, and only the rest of the potential acts by
// kicks. So a density that is normal takes one gradient for an independent draw.
type hamiltonian struct {
	start, end, reverse point
	gradient            []float64
}

type point struct {
	z, momentum []float64
	energy      float64 // the potential
}

func (p *point) total() float64 { return p.energy + floats.Dot(p.momentum, p.momentum)/2 }

func (p *point) copy(other *point) {
	p.z = append(p.z[:0], other.z...)
	p.momentum = append(p.momentum[:0], other.momentum...)
}

// outcome describes one Hamiltonian step.
type outcome struct {
	moved      bool
	acceptance float64 // the chance that the first try had
	leapfrogs  int
	diverged   bool
}

const (
	// quarterTurn is the time in which a standard normal forgets its start.
	quarterTurn = math.Pi / 2
	// mostLeapfrogs bounds the cost of a first try.
	mostLeapfrogs = 32
	// A trajectory whose energy errs by more than retryError is tried again in steps
	// that are finer times shorter. It has diverged if it then errs by divergence, as in Stan.
	retryError, finer, divergence = 3, 4, 1000
)

// move takes a step from z, where the potential has that energy, for about that
// time. If it moves, the last call of u.energy was at the new z.
//
// The second try is a delayed rejection (Modi, Barnett and Carpenter, "Delayed
// rejection Hamiltonian Monte Carlo for sampling multiscale distributions",
// Bayesian Analysis 19, 2024). It frees a chain from places that are stiffer than most.
func (h *hamiltonian) move(rng *rand.Rand, u potential, z []float64, energy, stepSize, time float64) outcome {
	h.start = point{z: z, momentum: h.start.momentum[:0], energy: energy}
	for range z {
		h.start.momentum = append(h.start.momentum, rng.NormFloat64())
	}
	time = min(time, mostLeapfrogs*stepSize) * (0.8 + 0.4*rng.Float64()) // no period can recur
	steps := int(math.Ceil(time / stepSize))
	first := h.integrate(u, &h.start, &h.end, time, steps)
	o := outcome{acceptance: min(math.Exp(-first), 1), leapfrogs: steps}
	o.moved = rng.Float64() < o.acceptance
	if !o.moved && first > retryError {
		second := h.integrate(u, &h.start, &h.end, time, finer*steps)
		o.leapfrogs += finer * steps
		o.diverged = second > divergence
		o.moved = h.acceptsRetry(u, math.Exp(-second)/(1-o.acceptance), rng.Float64(), time, steps)
	}
	if o.moved {
		copy(z, h.end.z)
	}
	return o
}

// acceptsRetry completes the ratio of a second try by the chance that the way back
// would have come to a second try too.
func (h *hamiltonian) acceptsRetry(u potential, ratio, uniform, time float64, steps int) bool {
	if uniform >= ratio {
		return false
	}
	floats.Scale(-1, h.end.momentum)
	back := h.integrate(u, &h.end, &h.reverse, time, steps)
	if back <= retryError || uniform >= ratio*(1-math.Exp(-back)) {
		return false
	}
	u.energy(h.end.z)
	return true
}

// integrate integrates from one point to another, and returns the error in the total
// energy, which is infinite if that is no number.
func (h *hamiltonian) integrate(u potential, from, to *point, time float64, steps int) float64 {
	to.copy(from)
	h.gradient = append(h.gradient[:0], from.z...)
	stepSize := time / float64(steps)
	sine, cosine := math.Sincos(stepSize / 2)
	for range steps {
		to.rotate(sine, cosine)
		u.gradient(to.z, h.gradient)
		for k, z := range to.z {
			to.momentum[k] -= stepSize * (h.gradient[k] - z)
		}
		if !(floats.Dot(to.momentum, to.momentum) < 1e100) {
			return math.Inf(1)
		}
		to.rotate(sine, cosine)
	}
	to.energy = u.energy(to.z)
	if change := to.total() - from.total(); !math.IsNaN(change) {
		return change
	}
	return math.Inf(1)
}

func (p *point) rotate(sine, cosine float64) {
	for k, z := range p.z {
		p.z[k] = cosine*z + sine*p.momentum[k]
		p.momentum[k] = cosine*p.momentum[k] - sine*z
	}
}
