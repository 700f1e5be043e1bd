package mixedchain

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/mixed"
)

// anchor conditions the prior on the warp that all curves have in common.
//
// If all warps move one way and the target the other, the data hardly notice, and
// the centring takes it back. But a chain would wander far along that curved ridge,
// where no normal approximation holds. So the sum s of the warps' effects has the
// further energy ½·(s − a)′M(s − a), where a and M⁻¹ are about its mean and covariance
// at the base's target. Each curve then feels an N-th of its own curvature. The zero
// value, for a given target, holds nothing.
type anchor struct {
	centre    []float64       // a
	quadratic mixed.Quadratic // M and Ma
}

func (m *Model) newAnchor() anchor {
	sds := m.baseSDs
	w := m.Joint.Model().WarpEffects()
	a := anchor{centre: make([]float64, w), quadratic: mixed.Quadratic{Score: make([]float64, w)}}
	spread := make([]float64, w*w) // the sum of the covariances of e/sd
	var n normal
	for i, modes := range m.modes {
		a.addModes(modes, sds, spread)
		n.set(&m.reference.Quadratics[i], sds, m.base.Coefficients)
		floats.Add(spread, leadingInverse(&n.factor, len(sds), w))
	}
	var factor mixed.Cholesky
	factor.Factor(spread, w, 0)
	gram := leadingInverse(&factor, w, w)
	for k := range w {
		row := gram[k*w:][:w]
		floats.Div(row, sds[:w])
		floats.Scale(1/sds[k], row)
		a.quadratic.Score[k] = floats.Dot(row, a.centre)
	}
	a.quadratic.Gram = gram
	return a
}

// addModes adds a curve's mean to the centre, and the gaps between its modes to the
// spread. Even a light mode widens that so far that it hardly hinders a jump.
func (a *anchor) addModes(modes []mode, sds, spread []float64) {
	const leastShare = 0.25
	w := len(a.centre)
	heaviest := modes[0]
	total := 0.0
	for _, other := range modes {
		total += math.Exp(other.logWeight - heaviest.logWeight)
	}
	for _, other := range modes {
		weight := math.Exp(other.logWeight - heaviest.logWeight)
		floats.AddScaled(a.centre, weight/total, other.departures[:w])
		gap := floats.SubTo(make([]float64, w), other.departures[:w], heaviest.departures[:w])
		floats.Div(gap, sds[:w])
		for k, value := range gap {
			floats.AddScaled(spread[k*w:][:w], max(weight, leastShare)*value, gap)
		}
	}
}

// leadingInverse returns the first rows and columns of the inverse of a factored matrix.
func leadingInverse(factor *mixed.Cholesky, size, rows int) []float64 {
	var inverse []float64
	for k, column := range matrix(rows, size) {
		column[k] = 1
		factor.Forward(column)
		factor.Backward(column)
		inverse = append(inverse, column[:rows]...)
	}
	return inverse
}

// gap returns s − a.
func (a *anchor) gap(departures [][]float64) []float64 {
	gap := make([]float64, len(a.centre))
	floats.Sub(gap, a.centre)
	for _, e := range departures {
		floats.Add(gap, e[:len(gap)])
	}
	return gap
}

// energy returns the anchor's at a gap. It adds the gradient in any curve's
// effects to gradient, unless that is nil.
func (a *anchor) energy(gap, gradient []float64) float64 {
	sum := 0.0
	for k, value := range gap {
		slope := floats.Dot(a.quadratic.Gram[k*len(gap):][:len(gap)], gap)
		sum += value * slope
		if gradient != nil {
			gradient[k] += slope
		}
	}
	return sum / 2
}

// logNormaliser returns the logarithm of the mean of exp(−energy) under the prior of
// that many curves, up to a constant. Dividing by it leaves the sizes their own prior.
func (a *anchor) logNormaliser(curves int, sds []float64) float64 {
	if len(a.centre) == 0 {
		return 0
	}
	var n normal
	n.set(&a.quadratic, floats.ScaleTo(make([]float64, len(a.centre)), math.Sqrt(float64(curves)), sds[:len(a.centre)]), nil)
	return n.logMarginal()
}
