package chain

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/band"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
)

// steps are one model's conditional distributions. They change the parameters
// that they were made for in place.
type steps interface {
	// curves are the warps, whose Warp slices are those of the parameters.
	curves() []warp.Curve
	// potential is the conditional density of a curve's warp, until the next call.
	potential(curve int) potential
	// masses returns the curvatures of that density, unfactored.
	masses(curve int) []*band.System
	// updateRest updates all but the warps. A gain above 0 adapts the strides.
	updateRest(strides []float64, gain float64)
	// drawSmoothed returns a draw of the curve X on the grid, if the model has one.
	drawSmoothed(curve int) []float64
}

func (m *Model) newSteps(p *Parameters, rng *rand.Rand) (steps, error) {
	e := effects{Model: m, Parameters: p, rng: rng, regressions: make([]model.Regression, len(p.Warps))}
	if m.Data == nil {
		return newPlainSteps(e), nil
	}
	if s := newNoisySteps(e); s != nil {
		return s, nil
	}
	return nil, errBreakdown()
}

func errBreakdown() error {
	return fda.Invalidf("the sampler left the range of floating point; try penalties and priors nearer their defaults")
}

// bindCurve returns x seen through the warp h, which it shares.
func bindCurve(space *warp.Space, x *spline.Cubic, h []float64) warp.Curve {
	c := space.NewCurve(x, h)
	c.Warp = h
	return c
}

// Chain is a state at work.
type Chain struct {
	model  *Model
	warmup int
	state  State
	source *rand.PCG
	rng    *rand.Rand

	steps       steps
	masses      [][]*band.System
	hamiltonian *hamiltonian
}

// Start returns a chain at a point drawn about a fit, twice as widely as the
// curvature there suggests, so that chains which do not mix will disagree.
func Start(m *Model, fit Parameters, warmup int, source *rand.PCG) (*Chain, error) {
	const dispersion = 2
	// Warm-up soon adapts both.
	const firstStepSize, firstStride = 0.25, 0.2
	n := len(fit.Warps)
	state := State{Parameters: fit, Tallies: make([]Tally, n), Tuning: Tuning{
		Reference: fit, WarpSums: slices.Repeat([][]float64{make([]float64, len(m.Space.Grid))}, n),
		StepSizes: slices.Repeat([]float64{firstStepSize}, n), Strides: slices.Repeat([]float64{firstStride}, len(walks)),
	}}.Clone()
	rng := rand.New(source)
	p := &state.Parameters
	for _, precision := range []*float64{&p.ShiftPrecision, &p.ScalePrecision, &p.Smoothing.Noise, &p.Smoothing.Eta, &p.Smoothing.Lambda} {
		*precision *= math.Exp(rng.NormFloat64() / 2)
	}
	if m.Data != nil {
		p.Smoothing = m.Data.Bound(p.Smoothing)
	}
	c, err := open(m, state, warmup, source)
	if err != nil {
		return nil, err
	}
	for i, masses := range c.masses {
		c.hamiltonian.scatter(c.rng, &c.steps.curves()[i], masses, dispersion)
	}
	return c, nil
}

// Resume returns the chain that had a state. It does not change that state.
func Resume(m *Model, state State, warmup int) (*Chain, error) {
	var source rand.PCG
	if err := source.UnmarshalBinary(state.Stream); err != nil {
		return nil, fda.Invalidf("the checkpoint's random stream: %w", err)
	}
	if p := state.Parameters; len(p.Warps) != len(m.Bases) || len(p.Target) != len(m.Space.Grid) {
		return nil, fda.Invalidf("the checkpoint has %d curves of %d points, but the sampler has %d of %d",
			len(p.Warps), len(p.Target), len(m.Bases), len(m.Space.Grid))
	}
	return open(m, state.Clone(), warmup, &source)
}

func open(m *Model, state State, warmup int, source *rand.PCG) (c *Chain, err error) {
	c = &Chain{model: m, warmup: warmup, state: state, source: source, rng: rand.New(source)}
	if c.steps, err = m.newSteps(&c.state.Parameters, c.rng); err != nil {
		return nil, err
	}
	if c.masses, err = m.massesAt(state.Tuning.Reference); err != nil {
		return nil, err
	}
	c.hamiltonian = newHamiltonian(m.Space, &c.steps.curves()[0], len(c.masses[0]))
	return c, nil
}

// massesAt returns each curve's factored mass matrices: the curvatures at a point.
func (m *Model) massesAt(point Parameters) ([][]*band.System, error) {
	steps, err := m.newSteps(&point, nil)
	if err != nil {
		return nil, err
	}
	masses := make([][]*band.System, len(m.Bases))
	for i := range masses {
		masses[i] = steps.masses(i)
		for _, mass := range masses[i] {
			if !mass.FactorDamped() {
				return nil, errBreakdown()
			}
		}
	}
	return masses, nil
}

// State returns a copy of the chain's state.
func (c *Chain) State() State {
	c.state.Stream, _ = c.source.MarshalBinary() // a PCG always marshals
	return c.state.Clone()
}

// Iteration returns the number of iterations so far, those of warm-up included.
func (c *Chain) Iteration() int { return c.state.Iteration }

// Parameters returns the current point, which the next Step overwrites.
func (c *Chain) Parameters() *Parameters { return &c.state.Parameters }

// DrawSmoothed returns a draw of a curve X on the grid, given the current point,
// or nil for the plain model. It is valid until the next Step.
func (c *Chain) DrawSmoothed(curve int) []float64 { return c.steps.drawSmoothed(curve) }

// Step updates every parameter once.
func (c *Chain) Step() error {
	window := WindowOf(c.state.Iteration, c.warmup)
	gain := window.Gain(c.state.Iteration)
	c.steps.updateRest(c.state.Tuning.Strides, gain)
	c.moveWarps(gain)
	if p := c.Parameters(); math.IsNaN(0 * (floats.Sum(p.Target) + floats.Sum(p.Shifts) + floats.Sum(p.Scales))) {
		return errBreakdown()
	}
	c.state.Iteration++
	if c.state.Iteration == window.End && window.End < c.warmup {
		return c.moveReference(window)
	}
	return nil
}

func (c *Chain) moveWarps(gain float64) {
	// wanted is the acceptance of first tries that warm-up aims at, as in Stan.
	const wanted = 0.8
	tuning := &c.state.Tuning
	curves := c.steps.curves()
	anchor := &c.model.anchor
	sum := make([]float64, len(anchor.knots))
	scratch := make([]float64, len(anchor.knots))
	floats.Sub(sum, anchor.centre)
	for i := range curves {
		anchor.add(1, curves[i].Warp, sum)
	}
	for i := range curves {
		anchor.add(-1, curves[i].Warp, sum)
		o := c.hamiltonian.move(c.rng, &curves[i], anchor.addTo(c.steps.potential(i), sum, scratch), c.masses[i], tuning.StepSizes[i])
		anchor.add(1, curves[i].Warp, sum)
		if gain > 0 {
			tuning.StepSizes[i] = min(tuning.StepSizes[i]*math.Exp(gain*(o.acceptance-wanted)), 1)
			floats.Add(tuning.WarpSums[i], curves[i].Warp)
		} else {
			c.state.Tallies[i].Add(o.acceptance, o.leapfrogs, o.diverged)
		}
	}
}

// Add counts a step.
func (t *Tally) Add(acceptance float64, leapfrogs int, diverged bool) {
	t.Acceptance += acceptance
	t.Leapfrogs += leapfrogs
	if diverged {
		t.Divergences++
	}
}

// moveReference takes new mass matrices at the mean warps of a window.
func (c *Chain) moveReference(w Window) (err error) {
	tuning := &c.state.Tuning
	tuning.Reference = c.state.Parameters.clone()
	for i, sum := range tuning.WarpSums {
		mean := tuning.Reference.Warps[i]
		floats.ScaleTo(mean, 1/float64(w.End-w.Start), sum)
		warp.Line(mean).Pin()
		clear(sum)
	}
	c.masses, err = c.model.massesAt(tuning.Reference)
	return err
}

// Window is a stretch of warm-up with one set of mass matrices. The last is the
// longest, so that the step sizes settle for the masses that stay.
type Window struct{ Start, End int }

// WindowOf returns an iteration's window, which is empty after warm-up.
func WindowOf(iteration, warmup int) Window {
	start := 0
	for _, tenths := range [...]int{1, 3, 6, 10} {
		end := warmup * tenths / 10
		if iteration < end {
			return Window{start, end}
		}
		start = end
	}
	return Window{}
}

// Gain returns how strongly an iteration adapts: Robbins and Monro's falling
// sequence, begun again in each window (Andrieu and Thoms, "A tutorial on adaptive
// MCMC", Statistics and Computing 18, 2008). Its three numbers are empirical.
func (w Window) Gain(iteration int) float64 {
	if w.End == 0 {
		return 0
	}
	return 3 / math.Pow(float64(iteration-w.Start+5), 0.8)
}
