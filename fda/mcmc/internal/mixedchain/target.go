package mixedchain

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// targetPotential is the density of the targets' coefficients c at fixed z of all
// curves, in y = L′(c − reference), where LL′ is the mass.
//
// At fixed effects the targets could hardly move, since the data fix each curve's
// sum of the two. At fixed z the effects give way, and under the normal
// approximations c would have its marginal distribution. The map from z to e has a
// constant Jacobian, so the density is that of the joint distribution.
type targetPotential struct {
	chain        *Chain
	coefficients []float64
	inEffects    []float64
}

func (c *Chain) newTargetPotential() *targetPotential {
	return &targetPotential{chain: c, coefficients: slices.Clone(c.state.Parameters.Coefficients), inEffects: make([]float64, len(c.sds))}
}

// place moves the evaluator and the normals to y.
func (u *targetPotential) place(y []float64) {
	copy(u.coefficients, y)
	u.chain.mass.Backward(u.coefficients)
	floats.Add(u.coefficients, u.chain.state.Tuning.Reference.Coefficients)
	u.chain.setTargets(u.coefficients)
}

func (c *Chain) setTargets(coefficients []float64) {
	c.evaluator.SetTargets(coefficients)
	for i := range c.normals {
		c.normals[i].setTargets(coefficients)
	}
}

func (u *targetPotential) energy(y []float64) float64 {
	u.place(y)
	return u.chain.tryEffects(u.chain.normals) + u.chain.model.targetEnergy(u.coefficients)
}

func (u *targetPotential) gradient(y, out []float64) {
	c := u.chain
	p := len(y)
	u.place(y)
	for j := range out {
		out[j] = floats.Dot(c.model.Joint.Precision[j*p:][:p], u.coefficients)
	}
	for i, e := range c.trial.departures {
		c.normals[i].departures(e, c.trial.standardised[i])
	}
	anchored := make([]float64, len(c.sds))
	c.model.anchor.energy(c.model.anchor.gap(c.trial.departures), anchored)
	for i, e := range c.trial.departures {
		n := &c.normals[i]
		c.evaluator.Gradient(i, e, u.inEffects, true)
		floats.Add(u.inEffects, anchored)
		n.standardiseGradient(u.inEffects, e)
		n.factor.Backward(u.inEffects)
		for k, sd := range c.sds {
			floats.AddScaled(out, -sd*u.inEffects[k], n.coupling(k))
		}
	}
	c.evaluator.TargetGradient(out)
	c.mass.Forward(out)
}

// targetEnergy returns ½·c′Qc.
func (m *Model) targetEnergy(coefficients []float64) float64 {
	sum := 0.0
	p := len(coefficients)
	for j, value := range coefficients {
		sum += value * floats.Dot(m.Joint.Precision[j*p:][:p], coefficients)
	}
	return sum / 2
}

// moveTargets takes a Hamiltonian step in c. A gain above 0 adapts its size.
func (c *Chain) moveTargets(gain float64) {
	p, tuning := &c.state.Parameters, &c.state.Tuning
	if len(p.Coefficients) == 0 {
		return
	}
	c.standardiseAll()
	y := slices.Clone(p.Coefficients)
	floats.Sub(y, tuning.Reference.Coefficients)
	c.mass.TimesTransposed(y)
	u := c.newTargetPotential()
	energy := c.effectsEnergy(c.misfits, p.Departures, c.sds) + c.model.targetEnergy(p.Coefficients)
	o := c.hamiltonian.move(c.rng, u, y, energy, tuning.TargetStepSize, quarterTurn)
	if o.moved {
		copy(p.Coefficients, u.coefficients)
		c.acceptEffects()
	} else {
		c.setTargets(p.Coefficients)
	}
	adaptStepSize(&tuning.TargetStepSize, o, gain)
}

// factorMass sets the mass to the mean Gauss-Newton curvature of the potential:
// Q + B′S⁻¹B, less the part that the effects absorb, plus the anchor's.
func (c *Chain) factorMass() {
	r := &c.state.Tuning.Reference
	p := len(r.Coefficients)
	if p == 0 {
		return
	}
	mass := slices.Clone(c.model.Joint.Precision)
	for j := range mass {
		mass[j] += r.Half[j] + r.Half[j%p*p+j/p]
	}
	sds := c.model.sds(r.Sizes)
	absorbed := matrix(p, len(sds)) // the columns of L⁻¹·D·Coupling
	common := matrix(p, len(sds))   // and of the sum of −∂e/∂c
	var n normal
	for i := range r.Quadratics {
		n.set(&r.Quadratics[i], sds, r.Coefficients)
		for j, column := range absorbed {
			for k, sd := range sds {
				column[k] = sd * r.Quadratics[i].Coupling[k*p+j]
			}
			n.factor.Forward(column)
			for a := range j + 1 {
				mass[j*p+a] -= floats.Dot(column, absorbed[a])
			}
		}
		for j, column := range absorbed {
			n.factor.Backward(column)
			floats.Mul(column, sds)
			floats.Add(common[j], column)
		}
	}
	for j, anchored := range matrix(p, len(sds)) {
		c.model.anchor.energy(common[j][:len(c.model.anchor.centre)], anchored)
		for a := range j + 1 {
			mass[j*p+a] += floats.Dot(anchored, common[a])
		}
	}
	c.mass.Factor(mass, p, 0)
}
