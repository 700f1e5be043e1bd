package mixed

import (
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
)

// CurveEffects returns the mode of each curve's effects, from which a sampler starts.
func (f *Fit) CurveEffects() [][]float64 { return f.effects }

// Joint is the density of the curves, their effects and the targets, for a sampler
// to explore. With e a curve's effects less their prior mean, and c the coefficients
// of all targets, minus its logarithm is
//
//	Σ misfit(e, c) + Σ ½·|e/sd|² + ½·c′Qc,   misfit = ½·|W(y − μ)|².
//
// The residual's covariance, the slopes of covariates and the targets' penalties
// stay at their estimates. A Joint never changes, so goroutines may share it.
type Joint struct {
	fitted *population
	curves []observed
	means  [][]float64 // of each curve's effects under the prior

	// SDs are the prior's at the estimates, and Sizes the variances that scale them.
	SDs   []float64
	Sizes []Size
	// Coefficients is c at its estimate, and Precision is Q, by rows. Both are empty
	// if the targets were given.
	Coefficients, Precision []float64
}

// Size is a standard deviation that multiplies those of some effects.
type Size struct {
	First, End int     // the effects
	Estimate   float64 // at which they have the Joint's SDs
	// Scale is that of its half-normal prior, which is the fit's gamma prior on the
	// variance with a shape of a half.
	Scale float64
}

// NewJoint returns the density for the curves that a model was estimated from.
func NewJoint(m *Model, curves []Curve, givenTargets bool) (*Joint, error) {
	if err := validate(curves, len(m.Channels)); err != nil {
		return nil, err
	}
	j := &Joint{fitted: newPopulation(m), curves: m.standardise(curves)}
	if err := pinLandmarks(curves, j.curves); err != nil {
		return nil, err
	}
	var scaling Model
	if err := scaling.setCovariates(curves, j.curves); err != nil {
		return nil, err
	}
	if len(scaling.CovariateSpreads) != len(m.Slopes) {
		return nil, fda.Invalidf("the curves have %d covariates, but the fit has %d", len(scaling.CovariateSpreads), len(m.Slopes))
	}
	for i := range j.curves {
		j.means = append(j.means, j.fitted.priorMean(&j.curves[i], nil))
	}
	j.SDs = j.fitted.sds
	j.setSizes()
	if !givenTargets {
		j.setTargetPrior()
	}
	return j, nil
}

func (j *Joint) setSizes() {
	m := j.fitted
	add := func(first, count int, estimate float64, p prior) {
		if count > 0 && !p.held() {
			j.Sizes = append(j.Sizes, Size{First: first, End: first + count, Estimate: math.Exp(estimate / 2), Scale: math.Sqrt(p.typical)})
		}
	}
	priors := m.warpPriors()
	add(0, m.Terms, m.Parameters[warpSize], priors[warpSize])
	for k := range m.WarpEffects() - m.Terms {
		add(m.Terms+k, 1, m.Parameters[shiftSize+k], priors[shiftSize+k])
	}
	for c, channel := range m.Channels {
		first, own := m.firstEffect(c), m.Parameters[firstParameter(c):]
		priors = m.channelPriors(c, 1)
		add(first+levelEffect, 1, own[levelSize], priors[levelSize])
		add(first+amplitudeEffect, 1, own[amplitudeSize], priors[amplitudeSize])
		add(first+firstHeightEffect, channel.Heights, own[heightSize], priors[heightSize])
	}
}

func (j *Joint) setTargetPrior() {
	for _, channel := range j.fitted.Channels {
		j.Coefficients = append(j.Coefficients, channel.Coefficients...)
	}
	p := len(j.Coefficients)
	penalties, _ := j.fitted.penalties()
	none := make([]float64, p*p)
	j.Precision = targetSums{half: none, absorbed: none, gradient: none[:p]}.precision(j.fitted, penalties, 0)
	mirror(j.Precision, p)
}

// Curves counts the curves.
func (j *Joint) Curves() int { return len(j.curves) }

// Model returns the estimates.
func (j *Joint) Model() *Model { return j.fitted.Model }

// Departures returns e for a curve's effects u.
func (j *Joint) Departures(curve int, u []float64) []float64 {
	e := slices.Clone(u)
	addScaled(e, -1, j.means[curve])
	return e
}

// Cholesky is the factor L of a small matrix A = LL′.
type Cholesky struct{ cholesky }

// Factor factors ridge·I + a, from the lower triangle of n rows.
func (c *Cholesky) Factor(a []float64, n int, ridge float64) { c.factor(a, n, n, ridge) }

// Forward overwrites x with L⁻¹x.
func (c *Cholesky) Forward(x []float64) { c.forward(x) }

// Backward overwrites x with L⁻ᵀx.
func (c *Cholesky) Backward(x []float64) { c.backward(x) }

// TimesTransposed overwrites x with L′x.
func (c *Cholesky) TimesTransposed(x []float64) {
	for i := range c.n {
		row := c.lower[i*c.n:]
		addScaled(x, x[i], row[:i])
		x[i] /= row[i]
	}
}

// LogDet returns log det L.
func (c *Cholesky) LogDet() float64 {
	// A logarithm is dear, so take one of many pivots.
	sum, product := 0.0, 1.0
	for i := range c.n {
		if product *= c.lower[i*c.n+i]; product < 1e-100 || product > 1e100 {
			sum -= math.Log(product)
			product = 1
		}
	}
	return sum - math.Log(product)
}

// Displacements returns how far a unit of each of the warp's effects moves the warp.
func (j *Joint) Displacements() []float64 { return j.fitted.displacements() }

// ChannelEffects returns the range of a channel's own effects, in which its mean is linear.
func (j *Joint) ChannelEffects(channel int) (first, end int) {
	return j.fitted.firstEffect(channel), j.fitted.firstEffect(channel + 1)
}
