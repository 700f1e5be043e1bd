package chain

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/penalty"
	"github.com/warpline/warpline/fda/internal/warp"
)

// effects holds the steps that both models share: those for the shifts z0, the
// scales z1, and the precisions of these and of the target.
type effects struct {
	*Model
	*Parameters
	rng *rand.Rand
	// regressions are the curves' likelihoods of (z0, z1). The model fills them in.
	regressions []model.Regression
}

func (e *effects) drawGamma(g model.Gamma) float64 {
	return distuv.Gamma{Alpha: g.Shape, Beta: g.Rate, Src: e.rng}.Rand()
}

// logGammaRatio returns the change in the log density of a precision's logarithm,
// when the precision is multiplied by a factor.
func logGammaRatio(prior model.Gamma, precision, factor float64) float64 {
	return prior.Shape*math.Log(factor) - prior.Rate*precision*(factor-1)
}

// update draws all of them. on is the penalty of the target's prior.
func (e *effects) update(on *penalty.Penalty) {
	e.drawShifts()
	if e.Dirichlet > 0 {
		e.exchangeScales()
	} else {
		e.drawScales()
	}
	polynomial, rough := on.Forms(e.Target)
	e.TargetPrior = warp.Precision{
		Polynomial: e.drawGamma(e.Priors.Smoothing.Given(on.Order, polynomial)),
		Rough:      e.drawGamma(e.Priors.Smoothing.Given(on.Len()-on.Order, rough)),
	}
	if e.Dirichlet == 0 {
		e.tradeSize()
	}
}

// shiftLikelihood returns the slope at 0 and the curvature of a curve's log
// likelihood in z0, and scaleLikelihood the same in z1 − 1.
func (e *effects) shiftLikelihood(i int) (slope, curvature float64) {
	r := &e.regressions[i]
	return r.Shift - r.Cross*e.Scales[i], r.ShiftShift
}

func (e *effects) scaleLikelihood(i int) (slope, curvature float64) {
	r := &e.regressions[i]
	return r.Scale - r.Cross*e.Shifts[i] - r.ScaleScale, r.ScaleScale
}

// drawShifts draws the shifts apart, and then conditions them on a sum of zero.
func (e *effects) drawShifts() {
	variance := func(i int) float64 { return 1 / (e.regressions[i].ShiftShift + e.ShiftPrecision) }
	total := 0.0
	for i := range e.Shifts {
		slope, _ := e.shiftLikelihood(i)
		e.Shifts[i] = variance(i)*slope + math.Sqrt(variance(i))*e.rng.NormFloat64()
		total += variance(i)
	}
	excess := floats.Sum(e.Shifts) / total
	for i := range e.Shifts {
		e.Shifts[i] -= excess * variance(i)
	}
	e.ShiftPrecision = e.drawPrecision(e.Shifts, len(e.Shifts)-1, e.shiftLikelihood)
}

func (e *effects) drawScales() {
	for i := range e.Scales {
		slope, curvature := e.scaleLikelihood(i)
		variance := 1 / (curvature + e.ScalePrecision)
		e.Scales[i] = variance*slope + math.Sqrt(variance)*e.rng.NormFloat64()
	}
	e.ScalePrecision = e.drawPrecision(e.Scales, len(e.Scales), e.scaleLikelihood)
	floats.AddConst(1, e.Scales)
}

// drawPrecision draws the precision of effects z, and then draws it again with
// z/σ held fixed, which stretches z. The first step alone sticks when the data say
// little of z, and the second when they say much (Yu and Meng, "To center or not to
// center", Journal of Computational and Graphical Statistics 20, 2011).
func (e *effects) drawPrecision(z []float64, terms int, likelihood func(i int) (slope, curvature float64)) float64 {
	precision := e.drawGamma(e.Priors.Variance.Given(terms, floats.Dot(z, z)))
	var slope, curvature float64
	for i, effect := range z {
		s, c := likelihood(i)
		slope += effect * s
		curvature += effect * effect * c
	}
	// The likelihood proposes the stretch, and σ's prior decides.
	stretch := slope/curvature + e.rng.NormFloat64()/math.Sqrt(curvature)
	logRatio := logGammaRatio(e.Priors.Variance, precision, 1/(stretch*stretch)) - math.Log(math.Abs(stretch))
	if !accept(e.rng, logRatio) {
		return precision
	}
	floats.Scale(stretch, z)
	return precision / (stretch * stretch)
}

// exchangeScales is the step under the Dirichlet prior. Each curve trades scale
// with another: their likelihood proposes how much, and the prior decides.
func (e *effects) exchangeScales() {
	n := len(e.Scales)
	z := e.Scales
	for i := range z {
		j := (i + 1 + e.rng.IntN(n-1)) % n
		slopeI, curvatureI := e.scaleLikelihood(i)
		slopeJ, curvatureJ := e.scaleLikelihood(j)
		slope := slopeI - curvatureI*(z[i]-1) - slopeJ + curvatureJ*(z[j]-1)
		curvature := curvatureI + curvatureJ
		amount := slope/curvature + e.rng.NormFloat64()/math.Sqrt(curvature)
		gains := z[i] + amount
		loses := z[j] - amount
		if gains > 0 && loses > 0 && accept(e.rng, (e.Dirichlet-1)*math.Log(gains/z[i]*loses/z[j])) {
			z[i], z[j] = gains, loses
		}
	}
}

// tradeSize multiplies f by a factor c, and divides z1 by c and f's precisions by
// c². The likelihood does not see that, so the other steps hardly move along it.
// f's Jacobian cancels against its prior, and z1's is c^−N.
func (e *effects) tradeSize() {
	n := float64(len(e.Scales))
	logFactor := 2 * e.rng.NormFloat64() / math.Sqrt(n*(1+e.ScalePrecision))
	c := math.Exp(logFactor)
	logRatio := logGammaRatio(e.Priors.Smoothing, e.TargetPrior.Polynomial, 1/(c*c)) +
		logGammaRatio(e.Priors.Smoothing, e.TargetPrior.Rough, 1/(c*c)) - n*logFactor
	for _, z := range e.Scales {
		logRatio += e.ScalePrecision * ((z-1)*(z-1) - (z/c-1)*(z/c-1)) / 2
	}
	if accept(e.rng, logRatio) {
		floats.Scale(c, e.Target)
		floats.Scale(1/c, e.Scales)
		e.TargetPrior = e.TargetPrior.Times(1 / (c * c))
	}
}
