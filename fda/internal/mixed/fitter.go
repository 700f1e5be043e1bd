package mixed

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
)

// Estimate fits the model to curves. Errors in the curves match [fda.ErrInvalid].
func Estimate(ctx context.Context, curves []Curve, o Options) (*Fit, error) {
	o.MaxIterations = cmp.Or(o.MaxIterations, 100)
	f, err := newFitter(ctx, curves, o)
	if err != nil {
		return nil, err
	}
	converged, err := f.run()
	if err != nil {
		return nil, err
	}
	fit := f.finish(curves)
	fit.Converged = converged
	fit.Circled = converged && f.circling
	if err := f.testTiming(ctx, fit); err != nil {
		return nil, err
	}
	return fit, f.loop.Err()
}

// fitter is a sample whose population is being estimated.
type fitter struct {
	*sample
	options                 Options
	sampling                []sampling
	priors                  []prior
	ascent                  *ascent
	targetSteps, slopeSteps relaxation
	// unmasking is set while the limit for outliers, summed over the channels, still falls.
	unmasking     bool
	outlierLimits float64
	outliers      int
	trace         []float64 // the log likelihood at each iteration

	// What the last iteration left.
	determined     []float64 // the mean of [linearised.determined]
	target         targetSums
	slopePrecision cholesky
	circling       bool
}

// settled is the [progress] that is not worth an iteration: that of a step of about a
// quarter of a standard error. Above 30 curves it grows with them, so that the number
// of iterations does not.
func (s *sample) settled() float64 { return 0.08 * max(1, float64(len(s.curves))/30) }

// The iterations before which the fit looks again at what its start chose: once the
// curves are roughly aligned, once the variances are roughly right, and once more if it
// is still going. No fit settles before the second.
const firstReview, secondReview, lastReview = 2, 4, 8

// run iterates until the fit has settled, and reports whether it has.
func (f *fitter) run() (converged bool, err error) {
	f.ascent = newAscent(f.priors)
	for iteration := range f.options.MaxIterations {
		f.review(iteration)
		// The variances wait for a target that was fitted under the model.
		settled, err := f.iterate(iteration > 0)
		if err != nil {
			return false, err
		}
		// The last iteration must leave its sums for the model as it ends.
		if iteration > secondReview && (iteration+1 == f.options.MaxIterations || !f.addDetail()) && settled && !f.unmasking {
			return true, nil
		}
	}
	return false, nil
}

// review chooses the knots, the modes and the residuals' sizes anew, if that is due.
func (f *fitter) review(iteration int) {
	seasons := f.Season > 0
	switch {
	case iteration == firstReview && !seasons:
		f.placeTargets(0)
	case iteration == secondReview:
		f.searchModes(!seasons) // years start at the prior's mean
		f.placeTargets(0)
	case iteration == lastReview && !seasons:
		f.searchModes(false)
	}
	// Residuals that are of one size at the second review will stay so.
	due := iteration <= secondReview || iteration <= lastReview && f.weighted() || f.unmasking
	if iteration%2 == 1 || iteration < firstReview || !due {
		return
	}
	if seasons {
		f.weighResiduals()
	} else if iteration >= secondReview {
		f.fitEnvelopes()
	}
}

// iterationSums are all sums over curves that an iteration needs.
type iterationSums struct {
	scores
	target targetSums
	slopes slopeSums
	// moves sums the changes in the warps' effects, as displacements.
	moves, totals []float64
}

// The entries of [iterationSums.totals].
const (
	logLikelihoodTotal = iota
	squaredMoveTotal
	totals
)

func (f *fitter) carve(c *carver, s *scoring) iterationSums {
	q, coefficients := len(f.sds), f.coefficients()
	if f.options.Targets != nil {
		coefficients = 0
	}
	return iterationSums{
		scores: s.carve(c, q), target: carveTarget(c, coefficients), slopes: carveSlopes(c, len(f.Slopes)*q),
		moves: c.take(f.WarpEffects()), totals: c.take(totals),
	}
}

func (f *fitter) newScoring() *scoring {
	used := len(f.Slopes)
	if f.options.Targets == nil {
		used++
	}
	return newScoring(f.Model, f.priors, 1-float64(used)/float64(len(f.curves)))
}

// iterate takes the three steps once, and reports whether all were small.
func (f *fitter) iterate(variances bool) (settled bool, err error) {
	// A linearisation within a standard deviation of the mode is as good as one there.
	const steps, nearMode = 4, 1
	scoring, reach := f.newScoring(), f.displacements()
	var size carver
	f.carve(&size, scoring)
	vector := f.sum(size.used, func(w *solver, i int, vector []float64) {
		sum, u := f.carve(&carver{vector: vector}, scoring), f.effects[i]
		w.before = append(w.before[:0], u...)
		for step := 1; ; step++ {
			if w.linearise(u); w.decrement < nearMode || step == steps {
				break
			}
			w.advance(u)
		}
		w.complete()
		sum.totals[logLikelihoodTotal] += w.logLikelihood(scoring.share)
		scoring.add(w, sum.scores)
		sum.slopes.add(w)
		if f.options.Targets == nil {
			sum.target.add(w, scoring.share)
		}
		w.advance(u)
		for k, scale := range reach {
			move := scale * (u[k] - w.before[k])
			sum.moves[k] += move
			sum.totals[squaredMoveTotal] += move * move
		}
	})
	if err := f.loop.Err(); err != nil {
		return false, err
	}
	sums := f.carve(&carver{vector: vector}, scoring)
	if slices.ContainsFunc(vector, func(x float64) bool { return math.IsNaN(x - x) }) {
		return false, fda.Invalidf("the mixed model cannot be solved in floating point for these curves")
	}
	return f.update(sums, variances), nil
}

// update takes the steps of the population.
func (f *fitter) update(sums iterationSums, variances bool) (settled bool) {
	n := float64(len(f.curves))
	f.trace = append(f.trace, sums.totals[logLikelihoodTotal])
	f.determined, f.target = sums.determined, sums.target
	for k := range f.determined {
		f.determined[k] /= n
	}
	slopes := f.updateSlopes(sums.slopes, &f.slopePrecision, &f.slopeSteps)
	var target, parameters progress
	if f.options.Targets == nil {
		target = f.updateTarget(sums.target, &f.targetSteps, len(f.trace) <= secondReview+1)
	}
	if variances {
		parameters = f.ascent.step(f.Parameters, sums.gradient, sums.information)
		f.refreshVariances()
	}
	// The target has tens of coefficients, and each may move as far as a parameter.
	const perCoefficient = 0.1
	gain := slopes.taken + perCoefficient*target.taken + parameters.taken
	// A whole step would still be several standard errors long.
	f.circling = slopes.whole+perCoefficient*target.whole+parameters.whole > 50*f.settled()
	// The centring removes what all warps have in common.
	moved := math.Sqrt(max(sums.totals[squaredMoveTotal]/n-dot(sums.moves, sums.moves)/(n*n), 0))
	return variances && gain < f.settled() && moved < cmp.Or(f.options.Tolerance, max(f.warpError()/5, 1e-4))
}

// warpError returns about the root mean square of the warps' standard errors.
func (f *fitter) warpError() float64 {
	variance := 0.0
	for k, reach := range f.displacements() {
		variance += square(reach*f.sds[k]) * (1 - f.determined[k])
	}
	return rootOf(variance)
}

// displacements returns the root mean square of the change in g for a unit of each
// of the warp's effects.
func (m *Model) displacements() []float64 {
	reach := make([]float64, m.Terms, m.Terms+2)
	for k := range reach {
		reach[k] = 1 / (math.Pi * m.Ends.halfWaves(k))
	}
	return append(reach, 1, 1/math.Sqrt(12))[:m.WarpEffects()]
}
