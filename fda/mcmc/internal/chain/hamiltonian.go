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

// hamiltonian is a workspace for Hamiltonian Monte Carlo on one warp at a time.
//
// It takes several mass matrices, each with a momentum of its own. The same force
// acts on all, and their velocities add, which conserves energy and volume. So the
// inverse mass is the sum of their inverses, which need not be banded itself.
type hamiltonian struct {
	space              *warp.Space
	trial              warp.Curve
	momenta            [][]float64
	gradient, velocity []float64
}

// outcome describes one trajectory.
type outcome struct {
	acceptance float64
	leapfrogs  int
	diverged   bool
}

func newHamiltonian(space *warp.Space, like *warp.Curve, masses int) *hamiltonian {
	n := len(space.Grid) - 2
	h := &hamiltonian{space: space, trial: space.NewCurve(like.X, like.Warp), gradient: make([]float64, n), velocity: make([]float64, n)}
	for range masses {
		h.momenta = append(h.momenta, make([]float64, n))
	}
	return h
}

// move makes one transition of c's warp. A trajectory that leaves the increasing
// warps has crossed an infinite barrier, and so counts as divergent.
func (h *hamiltonian) move(rng *rand.Rand, c *warp.Curve, energy potential, masses []*band.System, stepSize float64) outcome {
	// Jitter keeps a trajectory from resonating with any one direction.
	step := stepSize * (0.8 + 0.4*rng.Float64())
	leapfrogs := int(min(math.Ceil(duration/stepSize), maxLeapfrogs))
	for k, mass := range masses {
		mass.Draw(rng, h.momenta[k])
	}
	start := energy(c, h.gradient) + h.kinetic(masses)
	h.trial.X = c.X
	copy(h.trial.Warp, c.Warp)
	end, kick := 0.0, step/2
	for taken := range leapfrogs {
		for k, mass := range masses {
			floats.AddScaled(h.momenta[k], -kick, h.gradient)
			copy(h.velocity, h.momenta[k])
			mass.Solve(h.velocity)
			floats.AddScaled(h.trial.Warp[1:len(c.Warp)-1], step, h.velocity)
		}
		if !warp.Increasing(h.trial.Warp) {
			return outcome{leapfrogs: taken + 1, diverged: true}
		}
		h.space.Refresh(&h.trial)
		end, kick = energy(&h.trial, h.gradient), step
	}
	for _, momentum := range h.momenta {
		floats.AddScaled(momentum, -step/2, h.gradient)
	}
	excess := end + h.kinetic(masses) - start
	if !(excess < divergence) {
		return outcome{leapfrogs: leapfrogs, diverged: true}
	}
	if accept(rng, -excess) {
		copy(c.Warp, h.trial.Warp)
		h.space.Refresh(c)
	}
	return outcome{acceptance: min(1, math.Exp(-excess)), leapfrogs: leapfrogs}
}

func (h *hamiltonian) kinetic(masses []*band.System) float64 {
	sum := 0.0
	for k, mass := range masses {
		copy(h.velocity, h.momenta[k])
		mass.Solve(h.velocity)
		sum += floats.Dot(h.velocity, h.momenta[k])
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
