package model

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
)

// Bound returns the lower bound of appendix B.2 as of the last Measure, up to a
// constant of the grid. It includes the prior of the base functions, without
// which the warp step could lower it.
func (v *Variational) Bound() float64 {
	n := float64(len(v.Curves))
	p := float64(len(v.Grid))
	k := float64(v.Data.Order)
	polynomial, rough := v.targetForms()
	meanPolynomial, meanRough := v.Data.Forms(v.Target)
	shifts, scales := v.effectSquares()

	// ΣE[r'Σ⁻¹r] is the misfit at the means plus what the spread of each q adds.
	misfit := floats.Sum(v.Misfits) + (n-1)*v.ShiftVariance +
		v.scaleSquares()*(polynomial+rough) - floats.Dot(v.Scales, v.Scales)*(meanPolynomial+meanRough)
	bound := n*p/2*math.Log(v.GammaR) - v.GammaR*(misfit+floats.Sum(v.Roughness))/2

	bound += normalTerms(k, polynomial, 1/v.TargetPrecision.Polynomial, v.Eta, v.Priors.Smoothing)
	bound += normalTerms(p-k, rough, 1/v.TargetPrecision.Rough, v.Lambda, v.Priors.Smoothing)
	bound += normalTerms(n-1, shifts, v.ShiftVariance, v.ShiftPrecision, v.Priors.Variance)
	bound += normalTerms(n, scales, v.ScaleVariance, v.ScalePrecision, v.Priors.Variance)
	return bound
}

// normalTerms returns E[log prior − log q] for count normal variables and for the
// precision that they share. squares is their expected sum of squares, and
// variance that of each under q.
func normalTerms(count, squares, variance float64, q, prior Gamma) float64 {
	meanLog := mathext.Digamma(q.Shape) - math.Log(q.Rate)
	logDensity := func(g Gamma) float64 {
		logGamma, _ := math.Lgamma(g.Shape)
		return g.Shape*math.Log(g.Rate) - logGamma + (g.Shape-1)*meanLog - g.Rate*q.Mean()
	}
	return (count*(meanLog+math.Log(variance)+1)-q.Mean()*squares)/2 + logDensity(prior) - logDensity(q)
}
