package mixedchain

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/mixed"
	"github.com/warpline/warpline/fda/mcmc/internal/chain"
)

// Chain is a state at work.
type Chain struct {
	model  *Model
	warmup int
	state  State
	source *rand.PCG
	rng    *rand.Rand

	// What follows from the state.
	evaluator *mixed.Evaluator // at its targets
	sds       []float64
	misfits   []float64
	normals   []normal
	mass      mixed.Cholesky // of the targets

	hamiltonian hamiltonian
	trial       trial
	curve       curvePotential
	modeNormals []normal
	heights     []heights // of each channel
}

// trial is a proposal that moves all curves' effects.
type trial struct {
	standardised, departures [][]float64
	misfits                  []float64
	normals                  []normal
}

// Start returns a chain at a point drawn about the base, with each curve in any of
// its modes, so that chains which do not mix will disagree.
func Start(m *Model, warmup int, source *rand.PCG) *Chain {
	const firstStepSize, firstStride = 0.4, 0.1
	n := m.Joint.Curves()
	rng := rand.New(source)
	state := State{Tallies: make([]chain.Tally, n), Tuning: Tuning{
		Reference:      m.reference,
		StepSizes:      slices.Repeat([]float64{firstStepSize}, n),
		Times:          slices.Repeat([]float64{quarterTurn}, n),
		Repeats:        slices.Repeat([]int{1}, n),
		TargetStepSize: firstStepSize,
	}}
	state.Parameters.Coefficients = slices.Clone(m.base.Coefficients)
	for _, size := range m.base.Sizes {
		state.Parameters.Sizes = append(state.Parameters.Sizes, size*math.Exp(rng.NormFloat64()/2))
		state.Tuning.Strides = append(state.Tuning.Strides, firstStride*size)
	}
	state.Tuning.HeightStrides = slices.Clone(state.Tuning.Strides)
	evaluator := m.newEvaluator(m.base.Coefficients)
	for i := range n {
		state.Parameters.Departures = append(state.Parameters.Departures, m.scatter(rng, evaluator, i))
	}
	return open(m, state, warmup, source)
}

// Resume returns the chain that had a state. It does not change that state.
func Resume(m *Model, state State, warmup int) (*Chain, error) {
	var source rand.PCG
	if err := source.UnmarshalBinary(state.Stream); err != nil {
		return nil, fda.Invalidf("the checkpoint's random stream: %w", err)
	}
	p, joint := state.Parameters, m.Joint
	if len(p.Departures) != joint.Curves() || len(p.Departures[0]) != len(joint.SDs) || len(p.Coefficients) != len(joint.Coefficients) {
		return nil, fda.Invalidf("the checkpoint has %d curves, and is of another fit than the sampler, which has %d", len(p.Departures), joint.Curves())
	}
	return open(m, state.clone(), warmup, &source), nil
}

func open(m *Model, state State, warmup int, source *rand.PCG) *Chain {
	n := m.Joint.Curves()
	q := len(m.Joint.SDs)
	c := &Chain{
		model: m, warmup: warmup, state: state, source: source, rng: rand.New(source),
		misfits: make([]float64, n), normals: make([]normal, n), modeNormals: make([]normal, mostModes),
		trial: trial{standardised: matrix(n, q), departures: matrix(n, q), misfits: make([]float64, n), normals: make([]normal, n)},
	}
	c.curve = curvePotential{chain: c, departures: make([]float64, q), gap: make([]float64, len(m.anchor.centre))}
	for channel := range m.Joint.Model().Channels {
		c.heights = append(c.heights, m.newHeights(channel))
	}
	c.sds = m.sds(state.Parameters.Sizes)
	c.evaluator = m.newEvaluator(state.Parameters.Coefficients)
	for i, e := range state.Parameters.Departures {
		c.misfits[i] = c.evaluator.Misfit(i, e)
	}
	c.followReference()
	return c
}

func matrix(rows, columns int) [][]float64 {
	return slices.Collect(slices.Chunk(make([]float64, rows*columns), columns))
}

// followReference sets the approximations from the reference.
func (c *Chain) followReference() {
	c.factorMass()
	c.setNormals(c.normals, c.sds)
}

// setNormals sets each curve's approximation under some standard deviations.
func (c *Chain) setNormals(normals []normal, sds []float64) {
	for i := range normals {
		normals[i].set(&c.state.Tuning.Reference.Quadratics[i], sds, c.state.Parameters.Coefficients)
	}
}

// standardiseAll leaves each curve's z in the trial.
func (c *Chain) standardiseAll() {
	for i, z := range c.trial.standardised {
		c.normals[i].standardise(z, c.state.Parameters.Departures[i])
	}
}

// effectsEnergy returns the misfits and the prior energies of all curves, and the anchor's.
func (c *Chain) effectsEnergy(misfits []float64, departures [][]float64, sds []float64) float64 {
	energy := floats.Sum(misfits) + c.model.anchor.energy(c.model.anchor.gap(departures), nil)
	for _, e := range departures {
		energy += priorEnergy(e, sds)
	}
	return energy
}

// tryEffects sets the trial's effects from its z under some normals, and returns their energy.
func (c *Chain) tryEffects(normals []normal) float64 {
	t := &c.trial
	for i, e := range t.departures {
		normals[i].departures(e, t.standardised[i])
		t.misfits[i] = c.evaluator.Misfit(i, e)
	}
	return c.effectsEnergy(t.misfits, t.departures, normals[0].sds)
}

// acceptEffects makes the trial's effects the chain's.
func (c *Chain) acceptEffects() {
	copy(c.misfits, c.trial.misfits)
	for i, e := range c.trial.departures {
		copy(c.state.Parameters.Departures[i], e)
	}
}

// accepts decides on a proposal whose Metropolis-Hastings ratio has that logarithm.
func (c *Chain) accepts(logRatio float64) bool { return -c.rng.ExpFloat64() < logRatio }

// State returns a copy of the chain's state.
func (c *Chain) State() State {
	c.state.Stream, _ = c.source.MarshalBinary() // a PCG always marshals
	return c.state.clone()
}

// Iteration returns the number of iterations so far, those of warm-up included.
func (c *Chain) Iteration() int { return c.state.Iteration }

// NewView returns a view for [Chain.Draw], as [mixed.Evaluator.NewView] does.
func (c *Chain) NewView(grid, shares []float64) *mixed.View { return c.evaluator.NewView(grid, shares) }

// Draw returns the current point.
func (c *Chain) Draw(view *mixed.View) *mixed.Draw {
	return view.Draw(c.state.Parameters.Departures, c.sds)
}

// sweeps is how often an iteration moves the targets and the curves. Three leave the
// slowest variables of real data with about 0.4 effective draws an iteration, which
// R-hat needs to pass for thousands of them in 4,000 draws. Warm-up takes one.
const sweeps = 3

// Step takes one iteration.
func (c *Chain) Step() error {
	window := chain.WindowOf(c.state.Iteration, c.warmup)
	gain := window.Gain(c.state.Iteration)
	for sweep := 0; sweep == 0 || sweep < sweeps && gain == 0; sweep++ {
		c.moveTargets(gain)
		c.moveWarpSizes()
		if sweep == 0 {
			c.moveAllSizes(gain)
		} else {
			c.setNormals(c.normals, c.sds)
		}
		c.eachCurve(func(i int) { c.moveCurve(i, gain, sweep == 0 && gain == 0) })
	}
	if math.IsNaN(0 * floats.Sum(c.misfits)) {
		return fda.Invalidf("the sampler left the range of floating point; look for extreme values, or try --model paper")
	}
	c.state.Iteration++
	if gain > 0 {
		c.learn(window)
	}
	return nil
}
