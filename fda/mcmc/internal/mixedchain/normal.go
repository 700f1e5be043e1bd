package mixedchain

import (
	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/mixed"
)

// normal is the distribution that a curve's departures e would have, given the
// targets and the variances, if its misfit were a [mixed.Quadratic]. With D the
// prior's standard deviations, LL′ = I + D·Gram·D and b = Score − Coupling·c,
//
//	z = L′D⁻¹e − w,   w = L⁻¹Db
//
// would be standard normal. Every move of the chain is made in z, or at a fixed z.
// A poor approximation slows the chain, but leaves it exact.
type normal struct {
	quadratic *mixed.Quadratic
	sds       []float64
	factor    mixed.Cholesky
	centre    []float64 // w
	matrix    []float64
}

// set makes the distribution that of a quadratic under some standard deviations,
// which it keeps, and at the targets c.
func (n *normal) set(quadratic *mixed.Quadratic, sds, coefficients []float64) {
	q := len(sds)
	if n.matrix == nil {
		n.matrix = make([]float64, q*q)
		n.centre = make([]float64, q)
	}
	n.quadratic, n.sds = quadratic, sds
	for k, sd := range sds {
		row := n.matrix[k*q:][:k+1]
		gram := quadratic.Gram[k*q:][:k+1]
		for j, other := range sds[:k+1] {
			row[j] = sd * other * gram[j]
		}
	}
	n.factor.Factor(n.matrix, q, 1)
	n.setTargets(coefficients)
}

func (n *normal) setTargets(coefficients []float64) {
	for k, sd := range n.sds {
		n.centre[k] = sd * (n.quadratic.Score[k] - floats.Dot(n.coupling(k), coefficients))
	}
	n.factor.Forward(n.centre)
}

func (n *normal) coupling(effect int) []float64 {
	p := len(n.quadratic.Coupling) / len(n.sds)
	return n.quadratic.Coupling[effect*p:][:p]
}

// standardise sets z for the departures e.
func (n *normal) standardise(z, e []float64) {
	floats.DivTo(z, e, n.sds)
	n.factor.TimesTransposed(z)
	floats.Sub(z, n.centre)
}

// departures sets e for z.
func (n *normal) departures(e, z []float64) {
	floats.AddTo(e, z, n.centre)
	n.factor.Backward(e)
	floats.Mul(e, n.sds)
}

// standardiseGradient turns the gradient of a misfit at e into the gradient in z
// of that misfit plus [priorEnergy].
func (n *normal) standardiseGradient(gradient, e []float64) {
	for k, sd := range n.sds {
		gradient[k] = sd*gradient[k] + e[k]/sd
	}
	n.factor.Forward(gradient)
}

// logMarginal returns the logarithm of the integral over e of the prior times
// exp(−quadratic), up to what does not depend on the variances.
func (n *normal) logMarginal() float64 { return floats.Dot(n.centre, n.centre)/2 - n.factor.LogDet() }

// priorEnergy returns ½·|e/sd|².
func priorEnergy(e, sds []float64) float64 {
	sum := 0.0
	for k, sd := range sds {
		v := e[k] / sd
		sum += v * v
	}
	return sum / 2
}
