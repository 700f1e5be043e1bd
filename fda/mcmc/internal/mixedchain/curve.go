package mixedchain

import "gonum.org/v1/gonum/floats"

// curvePotential is the density of one curve's z, given all else.
type curvePotential struct {
	chain  *Chain
	index  int
	others []float64 // the anchor's gap without this curve
	gap    []float64
	// The last point that was evaluated.
	departures []float64
	misfit     float64
}

// priorEnergy returns that of the curve at e, the anchor's included. It adds the
// anchor's gradient to gradient, unless that is nil.
func (u *curvePotential) priorEnergy(e, gradient []float64) float64 {
	floats.AddTo(u.gap, u.others, e[:len(u.gap)])
	return priorEnergy(e, u.chain.sds) + u.chain.model.anchor.energy(u.gap, gradient)
}

// current returns the energy at the chain's point.
func (u *curvePotential) current() float64 {
	return u.chain.misfits[u.index] + u.priorEnergy(u.chain.state.Parameters.Departures[u.index], nil)
}

// evaluate returns the energy at u.departures.
func (u *curvePotential) evaluate() float64 {
	u.misfit = u.chain.evaluator.Misfit(u.index, u.departures)
	return u.misfit + u.priorEnergy(u.departures, nil)
}

// accept gives the chain the point that was evaluated last.
func (u *curvePotential) accept() {
	copy(u.chain.state.Parameters.Departures[u.index], u.departures)
	u.chain.misfits[u.index] = u.misfit
}

func (u *curvePotential) energy(z []float64) float64 {
	u.chain.normals[u.index].departures(u.departures, z)
	return u.evaluate()
}

func (u *curvePotential) gradient(z, out []float64) {
	n := &u.chain.normals[u.index]
	n.departures(u.departures, z)
	u.chain.evaluator.Gradient(u.index, u.departures, out, false)
	u.priorEnergy(u.departures, out)
	n.standardiseGradient(out, u.departures)
}

// eachCurve calls move with c.curve and the modes' normals set to each curve in turn.
func (c *Chain) eachCurve(move func(curve int)) {
	u, departures := &c.curve, c.state.Parameters.Departures
	u.others = c.model.anchor.gap(departures)
	for i, e := range departures {
		u.index = i
		c.setModeNormals(i)
		floats.Sub(u.others, e[:len(u.others)])
		move(i)
		floats.Add(u.others, e[:len(u.others)])
	}
}

// moveCurve updates a curve's effects. A gain above 0 adapts its step size. A tally
// counts every divergence after warm-up, and the rest for one step an iteration.
func (c *Chain) moveCurve(i int, gain float64, tallied bool) {
	const mostJumps = 3
	tuning := &c.state.Tuning
	tally := &c.state.Tallies[i]
	z := c.trial.standardised[i]
	for repeat := range tuning.Repeats[i] {
		c.normals[i].standardise(z, c.state.Parameters.Departures[i])
		o := c.hamiltonian.move(c.rng, &c.curve, z, c.curve.current(), tuning.StepSizes[i], tuning.Times[i])
		if o.moved {
			c.curve.accept()
		}
		for range min(len(c.model.modes[i])-1, mostJumps) {
			if c.accepts(c.proposeJump(i)) {
				c.curve.accept()
			}
		}
		adaptStepSize(&tuning.StepSizes[i], o, gain)
		if tallied && repeat == 0 {
			tally.Add(o.acceptance, o.leapfrogs, o.diverged)
		} else if gain == 0 {
			tally.Add(0, 0, o.diverged)
		}
	}
}
