package model

import (
	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/warp"
)

// Regression is a curve's log likelihood as a function of its shift and scale,
// z = (z0, z1): up to a constant,
//
//	z'(Shift, Scale) − ½·z'[ShiftShift, Cross; Cross, ScaleScale]z.
type Regression struct{ ShiftShift, Cross, ScaleScale, Shift, Scale float64 }

// ShiftScale is the posterior of a curve's shift and scale.
type ShiftScale struct {
	Shift, Scale                 float64
	ShiftVariance, ScaleVariance float64
}

// Solve returns the posterior under the priors z0 ~ N(0, 1/shiftPrecision) and
// z1 ~ N(1, 1/scalePrecision), by Cramer's rule. A precision of 0 is a flat prior.
func (r Regression) Solve(shiftPrecision, scalePrecision float64) ShiftScale {
	shiftShift := r.ShiftShift + shiftPrecision
	scaleScale := r.ScaleScale + scalePrecision
	scale := r.Scale + scalePrecision
	determinant := shiftShift*scaleScale - r.Cross*r.Cross
	return ShiftScale{
		Shift:         (scaleScale*r.Shift - r.Cross*scale) / determinant,
		Scale:         (shiftShift*scale - r.Cross*r.Shift) / determinant,
		ShiftVariance: scaleScale / determinant,
		ScaleVariance: shiftShift / determinant,
	}
}

// FixedTarget regresses registered curves on a target f that does not move.
type FixedTarget struct {
	space    *warp.Space
	values   []float64  // f
	weighted []float64  // Σ⁻¹f
	shared   Regression // the terms that do not depend on the curve
	// The priors' precisions, over γ_R.
	shiftPrecision, scalePrecision float64
}

// NewFixedTarget returns the regression in a space, under a fit's priors. It has
// no target until [FixedTarget.Set].
func (f Fitted) NewFixedTarget(space *warp.Space) *FixedTarget {
	return &FixedTarget{
		space: space, weighted: make([]float64, len(space.Grid)),
		shiftPrecision: f.ShiftPrecision / f.GammaR, scalePrecision: f.ScalePrecision / f.GammaR,
	}
}

// Set gives the target on the space's grid. It keeps the slice.
func (t *FixedTarget) Set(values []float64) {
	t.values = values
	t.space.Data.Apply(1, 1, values, t.weighted)
	t.shared = Regression{ShiftShift: 1, Cross: t.level(values), ScaleScale: floats.Dot(values, t.weighted)}
}

// level returns 1'Σ⁻¹x, which is the mean of x over the interval.
func (t *FixedTarget) level(x []float64) float64 { return floats.Dot(t.space.Data.Moments[0], x) }

// Regress returns the posterior means of z0 and z1, and sets mean to z0 + z1·f.
func (t *FixedTarget) Regress(registered, mean []float64) (shift, scale float64) {
	r := t.shared
	r.Shift = t.level(registered)
	r.Scale = floats.Dot(t.weighted, registered)
	z := r.Solve(t.shiftPrecision, t.scalePrecision)
	for j, f := range t.values {
		mean[j] = z.Shift + z.Scale*f
	}
	return z.Shift, z.Scale
}
