package forecast

import (
	"context"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
)

// Comparison sets the forecast of one curve, and the baselines, beside its
// true future. It is plain data in the user's units, and can be stored.
type Comparison struct {
	T, Truth []float64
	Forecast Prediction
	// Mean is the training curves' mean, and Persistence adds the last observed
	// departure from it. Unregistered is the normal conditional on the curves as
	// they are. Their bands are calibrated by their own leave-one-out errors.
	Mean, Persistence, Unregistered Prediction
	// Autoregression regresses the anomaly at each lead on those of the last three
	// months. It is nil without [Options.Dates].
	Autoregression *Prediction
}

// Prediction is what one method said at the times of a [Comparison].
type Prediction struct {
	Estimate, Lower, Upper []float64
	// CRPS is the continuous ranked probability score: the absolute error, for a
	// whole distribution.
	CRPS []float64
}

// Backtest forecasts a held-out curve from its part up to the observed time,
// exactly as [Complete] does, and compares the values after that and up to until.
func Backtest(ctx context.Context, curves []fda.Curve, heldOut fda.Curve, observed, until float64,
	registration register.Options, options Options, seed uint64,
) (*Comparison, error) {
	if err := heldOut.Validate(); err != nil {
		return nil, err
	}
	partial := heldOut.Until(observed)
	scored := heldOut.Until(until)
	seen := min(len(partial.T), len(scored.T))
	truth := fda.Curve{T: scored.T[seen:], Y: scored.Y[seen:]}.Present()
	if len(truth.T) == 0 {
		return nil, fda.Invalidf("curve %q has no value to score after time %v", heldOut.Name, observed)
	}
	o, err := complete(ctx, curves, partial, registration, options, seed)
	if err != nil {
		return nil, err
	}
	c := &Comparison{
		T: truth.T, Truth: truth.Y,
		Forecast:     o.score(truth, o.search.Estimate[:len(o.future)], o.limits),
		Mean:         o.scoreBaseline(truth, meanForecast(o.examples)),
		Persistence:  o.scoreBaseline(truth, persistenceForecast(o.examples, o.observed)),
		Unregistered: o.scoreBaseline(truth, unregisteredForecast(o.examples, o.observed)),
	}
	if o.autoregressions != nil {
		c.Autoregression = new(o.scoreBaseline(truth, o.autoregressions().plain))
	}
	return c, nil
}

// limiter returns a function that gives the limits at a future time, for each of
// some increasing levels.
type limiter func(levels []float64) func(j int) (lower, upper []float64)

// crpsLevels is how many central intervals stand for a distribution.
const crpsLevels = 25

// score uses that the CRPS is twice the mean, over all probabilities, of the
// quantile's pinball loss (Gneiting and Ranjan, Journal of Business and Economic
// Statistics 29, 2011). The mean is taken by the midpoint rule.
func (p *Problem) score(truth fda.Curve, estimate []float64, limits limiter) Prediction {
	at := func(levels []float64) (lower, upper [][]float64) { // by level, at the truth's times
		lower = make([][]float64, len(levels))
		upper = make([][]float64, len(levels))
		each := limits(levels)
		for j := range estimate {
			below, above := each(j)
			for k := range levels {
				lower[k] = append(lower[k], below[k])
				upper[k] = append(upper[k], above[k])
			}
		}
		for k := range levels {
			lower[k] = p.at(lower[k], truth.T)
			upper[k] = p.at(upper[k], truth.T)
		}
		return lower, upper
	}
	lower, upper := at([]float64{p.options.Level})
	scored := Prediction{Estimate: p.at(estimate, truth.T), Lower: lower[0], Upper: upper[0], CRPS: make([]float64, len(truth.T))}
	levels := make([]float64, crpsLevels)
	for k := range levels {
		levels[k] = (float64(k) + 0.5) / crpsLevels
	}
	pinball := func(probability, residual float64) float64 {
		return max(probability*residual, (probability-1)*residual)
	}
	lower, upper = at(levels)
	for k, level := range levels {
		for j, y := range truth.Y {
			scored.CRPS[j] += (pinball((1-level)/2, y-lower[k][j]) + pinball((1+level)/2, y-upper[k][j])) / crpsLevels
		}
	}
	return scored
}

func (p *Problem) scoreBaseline(truth fda.Curve, g pointForecast) Prediction {
	same := slices.Repeat([]float64{1}, len(g.future))
	var trials []trial
	for _, i := range p.trialCurves() {
		trials = append(trials, trial{known: max(p.examples[i].known, 1), errors: g.errors[i], variance: same})
	}
	c := calibrate(trials, 0, len(same), same)
	return p.score(truth, g.future, func(levels []float64) func(int) ([]float64, []float64) {
		factors := c.factors(c.Errors, levels)
		return func(j int) (lower, upper []float64) {
			for _, factor := range factors {
				half := factor * c.Deviations[j]
				lower = append(lower, g.future[j]-half)
				upper = append(upper, g.future[j]+half)
			}
			return lower, upper
		}
	})
}
