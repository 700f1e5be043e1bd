package mixed

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/spline"
)

// Fit is a model with the posterior of some curves. Its methods may be called
// from several goroutines.
type Fit struct {
	Model
	Iterations int
	Converged  bool
	// Circled is set if the fit settled only because steps that swung back and forth
	// were shortened. It then lies between the states that it swung between.
	Circled bool
	// LogLikelihood is the linearised one at each iteration, up to a constant.
	LogLikelihood []float64
	// ShowsTiming tells whether the curves differ in timing by more than chance.
	// TimingEvidence is the test's χ².
	ShowsTiming    bool
	TimingEvidence float64
	// Outliers counts the values of seasons that were down-weighted.
	Outliers int

	*posterior
}

// posterior is what a fit knows of its curves.
type posterior struct {
	population *population
	curves     []observed
	effects    [][]float64
	// warpCovariances are those of the centred warps' effects, by rows.
	warpCovariances [][]float64
	// amplitudeVariances has a row for each curve, and a column for each channel.
	amplitudeVariances []float64

	target *targetPosterior // nil unless the target was estimated from these curves
	slopes *slopePosterior  // nil without covariates
}

// centred reports whether the warps are, as they are about an estimated target.
func (p *posterior) centred() bool { return p.target != nil }

// targetPosterior is the uncertainty of the target's coefficients, and of the mean
// warp that centres it.
type targetPosterior struct {
	precision cholesky
	// meanResponse is the mean over curves of −∂u/∂c, a row for each effect of the
	// warp, and meanCovariance that of the mean of those effects at a known target.
	meanResponse, meanCovariance []float64
}

// slopePosterior holds what the errors of the fixed effects need.
type slopePosterior struct {
	precision *cholesky
	scores    [][]float64 // each curve's Z′V⁻¹(y − mean)
	clusters  []int       // each curve's subject, or its own index
}

// finish returns the fit. The covariance of a curve's effects is H⁻¹ at known
// parameters, plus what the uncertainty of each of them adds by the delta method
// (Kass and Steffey, "Approximate Bayesian inference in conditionally independent
// hierarchical models", JASA 84, 1989).
func (f *fitter) finish(given []Curve) *Fit {
	fit := &Fit{Iterations: len(f.trace), LogLikelihood: f.trace, Outliers: f.outliers, posterior: newPosterior(f.sample)}
	if len(f.Slopes) > 0 {
		fit.slopes = &slopePosterior{precision: &f.slopePrecision, scores: make([][]float64, len(f.curves)), clusters: make([]int, len(f.curves))}
		for i, c := range given {
			if fit.slopes.clusters[i] = i; f.options.BySubject {
				fit.slopes.clusters[i] = c.Subject
			}
		}
	}
	residuals := make([][]float64, len(f.curves))
	warps, p := f.WarpEffects(), f.coefficients()
	means := f.sum(warps*(p+warps), func(w *solver, i int, sum []float64) {
		w.finishMode(f.effects[i])
		residuals[i] = slices.Clone(w.residuals)
		w.complete()
		addScaled(sum, 1/float64(len(f.curves)), w.targetResponse()[:warps*p])
		addScaled(sum[warps*p:], 1/float64(len(f.curves)*len(f.curves)), leading(w.bandCovariance(), len(w.sds), warps))
	})
	if f.loop.Err() != nil {
		return fit
	}
	if f.options.Targets == nil {
		fit.target = &targetPosterior{meanResponse: means[:warps*p], meanCovariance: means[warps*p:]}
		penalties, _ := f.penalties()
		fit.target.precision.factor(f.target.precision(f.population, penalties, 1), p, p, 0)
		f.setFrame()
	}
	f.setCovariances(fit.posterior)
	for c := range f.Channels {
		f.setResidual(c, residuals)
	}
	fit.Model = *f.Model
	return fit
}

func newPosterior(s *sample) *posterior {
	return &posterior{
		population: s.population, curves: s.curves, effects: s.effects,
		warpCovariances: make([][]float64, len(s.curves)), amplitudeVariances: make([]float64, len(s.curves)*len(s.Channels)),
	}
}

// finishMode takes u to its mode with its landmarks held exactly, and linearises there.
func (w *solver) finishMode(u []float64) {
	if w.linearise(u); w.decrement > 10*fullTolerance {
		w.descend(u, fullSteps, fullTolerance)
		w.linearise(u)
	}
	if len(w.curve.pins) == 0 {
		return
	}
	for j := range w.curve.pins {
		w.curve.pins[j].sd = exactLandmark
	}
	// So near the solution whole steps converge, where a line search would stall.
	for range 4 {
		w.linearise(u)
		for k, sd := range w.sds {
			u[k] += sd * w.step[k]
		}
	}
	w.linearise(u)
}

// covariance returns that of the effects at known parameters.
func (w *solver) covariance() []float64 {
	covariance, q := w.hessian.inverse(), len(w.sds)
	for j := range covariance {
		covariance[j] *= w.sds[j/q] * w.sds[j%q]
	}
	return covariance
}

// bandCovariance is the complete curve's covariance, less most of what the jitter adds.
// In coordinates where the covariance is I, the jitter's part is A = jitter·(S⁻¹U)′S⁻¹U.
// The data hold no such noise, but a little of it covers what the model misses. So the
// result is I − 0.9·A²: a small part stays in, and a large one nearly goes.
func (w *solver) bandCovariance() []float64 {
	const most = 0.9
	q, covariance := len(w.sds), w.covariance()
	if w.Season > 0 { // there the floor stands for errors that are real
		return covariance
	}
	share, row := make([]float64, (q+1)*(q+1)), 0
	jittered := resize(w.scratch[0], w.curve.values()*(q+1))
	w.scratch[0] = jittered
	for c, s := range w.curve.channels {
		for j := range s.T {
			sd := math.Sqrt(w.Channels[c].Jitter/orOne(s.Weights, j)) * orOne(s.Scales, j)
			floats.ScaleTo(jittered[row*(q+1):][:q+1], sd, w.linear.solved[row*(q+1):][:q+1])
			row++
		}
	}
	addGram(share, jittered, q+1)
	mirror(share, q+1)
	root := w.unscale(leading(share, q+1, q), q)
	for j := range covariance {
		covariance[j] -= most * dot(root[j/q*q:][:q], root[j%q*q:])
	}
	return covariance
}

// leading returns the first n rows and columns of a square matrix.
func leading(matrix []float64, stride, n int) []float64 {
	part := make([]float64, 0, n*n)
	for i := range n {
		part = append(part, matrix[i*stride:][:n]...)
	}
	return part
}

// unscale returns sd·L⁻ᵀx for a matrix x with a row for each effect.
func (w *solver) unscale(x []float64, columns int) []float64 {
	q := len(w.sds)
	out := make([]float64, q*columns)
	for k, sd := range w.sds {
		for j := k; j < q; j++ {
			addScaled(out[k*columns:], sd*w.linear.inverse[j*q+k], x[j*columns:][:columns])
		}
	}
	return out
}

// targetResponse returns −∂u/∂c for the complete curve, a row for each effect.
func (w *solver) targetResponse() []float64 {
	w.respond(nil)
	return w.unscale(w.linear.response, w.coefficients())
}

// addSpread adds factor·JA⁻¹J′ to a covariance, where A is the precision of some
// parameters and J has a row of derivatives for each effect. It overwrites J.
func addSpread(covariance []float64, factor float64, jacobian []float64, precision *cholesky) {
	n := precision.n
	q := len(jacobian) / n
	for k := range q {
		row := jacobian[k*n:][:n]
		precision.forward(row)
		for j := range k + 1 {
			covariance[k*q+j] += factor * dot(row, jacobian[j*n:])
			covariance[j*q+k] = covariance[k*q+j]
		}
	}
}

// setCovariances fills in each curve's, and the model's excess.
func (f *fitter) setCovariances(p *posterior) {
	scoring := f.newScoring()
	n, q, warps := float64(len(f.curves)), len(f.sds), f.WarpEffects()
	weights := f.amplitudeWeights()
	var size carver
	scoring.carve(&size, q)
	f.Excess = f.sum(warps*warps+size.used, func(w *solver, i int, sum []float64) {
		w.linearise(f.effects[i])
		w.complete()
		scoring.add(w, scoring.carve(&carver{vector: sum[warps*warps:]}, q))
		covariance, excess := w.bandCovariance(), f.excess(w, i, p)
		addScaled(sum, 1/n, leading(excess, q, warps))
		own := leading(covariance, q, warps)
		if p.centred() { // the covariance of u less the mean of all
			for j, mean := range p.target.meanCovariance {
				own[j] = (1-2/n)*own[j] + mean
			}
		}
		addScaled(own, 1, leading(excess, q, warps))
		addScaled(covariance, 1, excess)
		p.keep(i, own, covariance, weights)
	})[:warps*warps]
}

// keep stores what is needed of the covariance of a curve's effects.
func (p *posterior) keep(curve int, warp, all []float64, amplitudeWeights [][]float64) {
	p.warpCovariances[curve] = warp
	for c, weights := range amplitudeWeights {
		p.amplitudeVariances[curve*len(amplitudeWeights)+c] = quadratic(all, len(weights), weights)
	}
}

// excess returns what the uncertainty of the variances, of the target and of the
// slopes adds to the covariance of a scored curve's effects.
func (f *fitter) excess(w *solver, curve int, p *posterior) []float64 {
	q, parameters := len(f.sds), len(f.priors)
	excess := make([]float64, q*q)
	if f.ascent.information.n > 0 {
		directions := make([]float64, q*parameters)
		for j, value := range w.linear.directions {
			directions[j%q*parameters+j/q] = value
		}
		// Twice, since H⁻¹ at estimated variances is itself too small by as much (Prasad
		// and Rao, "The estimation of the mean squared error of small-area estimators",
		// JASA 85, 1990).
		addSpread(excess, 2, w.unscale(directions, parameters), &f.ascent.information)
	}
	if p.target != nil {
		response := w.targetResponse()
		addScaled(response, -1, p.target.meanResponse)
		addSpread(excess, 1, response, &p.target.precision)
	}
	if p.slopes != nil {
		covariance, x := w.covariance(), w.curve.covariates
		jacobian := make([]float64, q*len(x)*q)
		for j, value := range covariance {
			for a := range x {
				jacobian[(j/q*len(x)+a)*q+j%q] = x[a] * value / (f.sds[j%q] * f.sds[j%q])
			}
		}
		addSpread(excess, 1, jacobian, p.slopes.precision)
		p.slopes.scores[curve] = make([]float64, q)
		for k, sd := range f.sds {
			p.slopes.scores[curve][k] = w.linear.mode[k] / sd
		}
	}
	return excess
}

// setFrame sets the mean warp, on a grid that is finer than the warps' own.
func (f *fitter) setFrame() {
	f.FrameFrom = spline.Uniform(2*f.basis.cells + 1)
	if f.Ends != Fixed {
		f.FrameFrom = spline.Uniform(6*f.basis.cells + 1)
		for j, share := range f.FrameFrom {
			f.FrameFrom[j] = 3*share - 1
		}
	}
	f.FrameTo = f.sum(len(f.FrameFrom), func(w *solver, i int, sum []float64) {
		w.warp.set(f.basis, f.effects[i])
		for j, s := range f.FrameFrom {
			t, _ := w.warp.invert(s)
			sum[j] += t / float64(len(f.curves))
		}
	})
}

// setResidual sets a channel's process as the data have it. If the noise is near its
// floor, the process is fitted again to the residuals without one.
func (f *fitter) setResidual(channel int, residuals [][]float64) {
	logs := slices.Clone(f.processLogs(channel))
	c := &f.Channels[channel]
	c.Residual = processOf(logs)
	c.Residual.Noise = max(c.Residual.Noise-c.Jitter, leastNoise)
	// Weather dwarfs the floor of a season, or else that floor is of no account.
	if f.Season == 0 && c.Residual.Noise < 1.5*c.Floor {
		own := make([][]float64, len(residuals))
		for i, curve := range f.curves {
			own[i] = residuals[i][curve.firstRow(channel):][:len(curve.channels[channel].y)]
		}
		f.fitProcess(channel, own, logs, f.processPriors(f.sampling[channel].spacing, 0))
		c.Residual = processOf(logs)
	}
}
