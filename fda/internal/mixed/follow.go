package mixed

import (
	"context"
	"math"

	"github.com/warpline/warpline/fda"
)

// Follow returns the posterior of further curves under a model, which does not
// change. They may be partly seen, and no curve's result depends on another's.
// Their covariates and landmarks are not used.
func (m *Model) Follow(ctx context.Context, curves []Curve, threads int) (*Fit, error) {
	if len(curves) == 0 {
		return nil, fda.Invalidf("there are no curves")
	}
	if err := validate(curves, len(m.Channels)); err != nil {
		return nil, err
	}
	s := newSample(ctx, m, m.standardise(curves), threads)
	// What the covariates explained is unknown of a new curve.
	for _, slopes := range m.Slopes {
		for k, slope := range slopes {
			s.sds[k] = math.Hypot(s.sds[k], slope)
		}
	}
	if err := s.start(ctx, curves); err != nil {
		return nil, err
	}
	fit := &Fit{Model: *m, Converged: true, ShowsTiming: true, posterior: newPosterior(s)}
	weights := s.amplitudeWeights()
	s.each(func(w *solver, i int) {
		w.searchModes(s.effects[i], true)
		if m.Season > 0 {
			w.followProfile(s.effects[i])
		}
		w.finishMode(s.effects[i])
		w.complete()
		covariance := w.bandCovariance()
		own := leading(covariance, len(s.sds), m.WarpEffects())
		addScaled(own, 1, m.Excess)
		fit.keep(i, own, covariance, weights)
	})
	return fit, s.loop.Err()
}
