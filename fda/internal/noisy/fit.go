package noisy

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/band"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/warp"
)

// Fit is the variational fit, with point estimates of the warps.
//
// Appendix C.2 sets a precision to n/E[squares]. Most of the n directions are
// still at their prior and merely confirm the current value, so that takes
// hundreds of iterations. MacKay's form has the same fixed point and takes ten:
// the effective number of parameters, over the squares at the mean (MacKay, Bayesian
// interpolation, Neural Computation 4, 1992).
type Fit struct {
	*Means
	Priors                         model.Priors
	TargetPrior                    warp.Precision // η_f and λ_f
	ShiftPrecision, ScalePrecision float64
	// Smoothed holds the posterior means of the curves X on the grid.
	Smoothed [][]float64

	// Inverses are the inverse warps. Stiffness, at least 1, is the estimated factor
	// on the precision of their roughness.
	Inverses  []warp.Curve
	Stiffness float64
	Space     *warp.Space // of their base functions

	bases       []warp.Precision
	steppers    []*stepper
	regressions []model.Regression
	inverse     [][band.Width + 1]float64 // of the pooled system
}

func newFit(loop *parallel.Loop, d *Data) *Fit {
	n := d.Curves()
	f := &Fit{
		Means:          NewMeans(loop, d.NewSmoother(), d.vector(), make([]float64, n), slices.Repeat([]float64{1}, n)),
		ShiftPrecision: 1, ScalePrecision: 1, Smoothed: make([][]float64, n),
		regressions: make([]model.Regression, n), inverse: make([][band.Width + 1]float64, len(d.Grid)),
	}
	for i := range f.Smoothed {
		f.Smoothed[i] = d.vector()
	}
	return f
}

// NewFit smooths the curves about a mean of zero, as a start.
func NewFit(loop *parallel.Loop, sample *model.Sample, priors model.Priors) (*Fit, error) {
	f := newFit(loop, NewData(sample.Curves, Grid(sample.Grid)))
	f.Priors = priors
	// Start with a kernel about two observations wide.
	const (
		noise = 100 // 1/σ², for a σ of a tenth of the curves' own spread
		// The start need only be rough. Both limits are empirical.
		maxIterations = 50
		tolerance     = 0.02
	)
	spacing := max(float64(f.Curves())/float64(f.values), 1/float64(len(f.Grid)))
	f.setRoughness(1 / (16 * noise * spacing * spacing * spacing))
	ok := f.Factor(Precisions{Noise: noise, Eta: 1, Lambda: 1})
	change := 1.0
	for iteration := 0; ok && iteration < maxIterations && change > tolerance; iteration++ {
		change, ok = f.updatePrecisions(f.freedom(), 0)
	}
	ok = ok && f.restart()
	if ok || loop.Err() != nil {
		return f, loop.Err()
	}
	return nil, errBreakdown()
}

func errBreakdown() error {
	return fda.Invalidf("the noisy model cannot be solved in floating point for these curves and priors; try the default a, b, c and d")
}

// restart scales P2⁻ so that the smoothed curves' mean X'P2⁻X is 1, and sets the
// precisions for a target that explains most of each curve.
func (f *Fit) restart() bool {
	mean := 0.0
	for _, x := range f.Smoothed {
		_, rough := f.Penalty.Forms(x)
		mean += rough / float64(len(f.Smoothed))
	}
	before := f.roughness
	f.setRoughness(mean * before)
	lambda := f.Lambda * f.roughness / before
	f.TargetPrior = warp.Precision{Polynomial: 1, Rough: lambda}
	// A start without noise would be a fixed point, so come down on σ² from above.
	return f.Factor(f.Bound(Precisions{Noise: min(f.Noise, 1e3), Eta: 10 * f.Eta, Lambda: 10 * lambda}))
}

// update updates f, z, X and the precisions once, at warps that have spent that
// many degrees of freedom. It returns the largest relative change among what
// decides the smoothing.
func (f *Fit) update(warpFreedom float64) (float64, error) {
	f.UpdateTarget(f.TargetPrior, nil)
	// The curves' average is smoothed by the pooled system, and is shared between f
	// and the residuals. The N − 1 contrasts are the residuals' alone.
	p := &f.pooled
	contrasts := 1 - 1/float64(f.Curves())
	p.noise.InverseBand(f.inverse)
	average := max(f.Noise/p.share*traceOfProduct(p.gram, f.inverse)-order, 0)
	own := f.freedom()
	own = freedom{contrasts * own.eta, contrasts*own.lambda + (1-p.share)*average}

	shifts, scales := f.updateEffects()
	polynomial, rough := f.Penalty.Forms(f.Target)
	f.TargetPrior = warp.Precision{
		Polynomial: reestimate(f.TargetPrior.Polynomial, f.Priors.Smoothing, order, polynomial),
		Rough:      min(reestimate(f.TargetPrior.Rough, f.Priors.Smoothing, p.share*average, rough), f.stiffest*f.Noise),
	}
	// Each shift and scale takes over a slow direction, as far as the residuals had it.
	own.eta -= (shifts + scales) * own.eta / (own.eta + float64(2*f.Curves()))
	change, ok := f.updatePrecisions(own, order+p.share*average+shifts+scales+warpFreedom)
	if !ok && f.loop.Err() == nil {
		return 0, errBreakdown()
	}
	return change, f.loop.Err()
}

// fitEffects sets each curve's shift and scale to their means, and returns the
// degrees of freedom of all shifts and of all scales.
func (f *Fit) fitEffects() (shifts, scales float64) {
	f.Regress(f.regressions)
	for i, r := range f.regressions {
		z := r.Solve(f.ShiftPrecision, f.ScalePrecision)
		f.Shifts[i], f.Scales[i] = z.Shift, z.Scale
		shifts += 1 - f.ShiftPrecision*z.ShiftVariance
		scales += 1 - f.ScalePrecision*z.ScaleVariance
	}
	return shifts, scales
}

// updateEffects is fitEffects with shifts that sum to 0 and scales that average
// to 1. It updates their precisions too.
func (f *Fit) updateEffects() (shifts, scales float64) {
	n := float64(f.Curves())
	shifts, scales = f.fitEffects()
	shifts *= (1 - 1/n)
	scales *= (1 - 1/n)
	floats.AddConst(-floats.Sum(f.Shifts)/n, f.Shifts)
	if mean := floats.Sum(f.Scales) / n; mean > model.MinMeanScale {
		floats.Scale(1/mean, f.Scales)
		floats.Scale(mean, f.Target)
	}
	spread := 0.0
	for _, z := range f.Scales {
		spread += (z - 1) * (z - 1)
	}
	f.ShiftPrecision = reestimate(f.ShiftPrecision, f.Priors.Variance, shifts, floats.Dot(f.Shifts, f.Shifts))
	f.ScalePrecision = reestimate(f.ScalePrecision, f.Priors.Variance, scales, spread)
	return shifts, scales
}

// sumsOfSquares are what each of the [Precisions] multiplies, summed over the
// curves: |y − AX|², R'MR and R'P2⁻R.
type sumsOfSquares struct{ noise, eta, lambda float64 }

// smooth sets Smoothed, and returns its sums of squares.
func (f *Fit) smooth() sumsOfSquares {
	const noise, eta, lambda = 0, 1, 2
	var sums [3]float64
	f.loop.Sum(sums[:], func(thread, i int, sum []float64) {
		x := f.Smoothed[i]
		residual := f.scratch[thread][0]
		score := f.scratch[thread][1]
		f.Mean(i, x)
		f.Energy(i, x, residual, score)
		floats.Add(x, residual)
		_, rough := f.Penalty.Forms(residual)
		floats.MulTo(score, f.Weights, residual)
		sum[eta] += floats.Dot(score, residual)
		sum[lambda] += rough
		sum[noise] += f.misfit(i, x, score)
	})
	return sumsOfSquares{noise: sums[noise], eta: sums[eta], lambda: sums[lambda]}
}

// updatePrecisions smooths the curves, and re-estimates σ², η_X and λ_X from the
// degrees of freedom of the residuals and of the means.
func (f *Fit) updatePrecisions(own freedom, ofMeans float64) (change float64, ok bool) {
	old := f.Precisions
	squares := f.smooth()
	// The means' freedom overlaps the residuals', the more so the fewer values are left.
	left := max(float64(f.values)-own.total(), 0)
	left *= max(1-ofMeans/float64(f.values), 0.1)
	next := Precisions{
		Noise:  reestimate(old.Noise, f.Priors.Variance, left, squares.noise),
		Eta:    reestimate(old.Eta, f.Priors.Smoothing, own.eta, squares.eta),
		Lambda: reestimate(old.Lambda, f.Priors.Smoothing, own.lambda, squares.lambda),
	}
	if next.Eta > maxRatio*next.Lambda { // on the bound the two are one parameter
		next.Lambda = reestimate(old.Lambda, f.Priors.Smoothing, own.total(), maxRatio*squares.eta+squares.lambda)
	}
	next = f.Bound(next)
	// A precision matters as far as it has freedom to give or take.
	weight := min(own.total()/float64(f.Curves()), 1)
	change = max(math.Abs(math.Log(next.Noise/old.Noise)), weight*math.Abs(math.Log(next.Lambda/old.Lambda)))
	return change, f.Factor(next)
}

// reestimate returns MacKay's update of a precision under a gamma prior,
//
//	(2·shape + freedom) / (2·rate + squares),
//
// kept within a factor of ten of the old value so that one poor step does little harm.
func reestimate(old float64, prior model.Gamma, freedom, squares float64) float64 {
	return min(max((2*prior.Shape+freedom)/(2*prior.Rate+squares), old/10), 10*old)
}

// TargetVariances returns f's pointwise variances after Join, with the
// warps taken as known.
func (f *Fit) TargetVariances() []float64 {
	residuals := make([][band.Width + 1]float64, len(f.Grid))
	f.pooled.residuals.InverseBand(residuals)
	variances := f.vector()
	for j := range variances {
		variances[j] = max(residuals[j][0]+f.pooled.share*f.inverse[j][0], 0)
	}
	return variances
}

// Sample returns the observed sample with the smoothed curves in place of its
// own. They share Smoothed's memory, and so follow the fit.
func (f *Fit) Sample(observed *model.Sample) *model.Sample {
	s := *observed
	s.Curves = make([]fda.Curve, len(f.Smoothed))
	for i, x := range f.Smoothed {
		s.Curves[i] = fda.Curve{Name: observed.Curves[i].Name, T: f.Grid, Y: x}
	}
	return &s
}
