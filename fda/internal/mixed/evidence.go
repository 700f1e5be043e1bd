package mixed

import (
	"context"
	"math"
	"slices"
)

// enoughEvidence is the χ² above which curves show timing. A single variance on
// its boundary passes it by chance once in 80 times.
const enoughEvidence = 5

// testTiming tells whether the curves differ in timing, by the likelihood ratio
// against the model without random warps. Where a size of the warps is known so
// well that the outcome is plain, Wald's statistic stands in.
func (f *fitter) testTiming(ctx context.Context, fit *Fit) error {
	const plain = 25
	if err := f.loop.Err(); err != nil {
		return err
	}
	if n := len(f.priors); f.ascent.information.n > 0 {
		covariance := f.ascent.information.inverse()
		for _, size := range []int{warpSize, shiftSize, stretchSize} {
			if variance := covariance[size*n+size]; variance > 1e-20 { // it is not held
				fit.TimingEvidence = max(fit.TimingEvidence, 1/variance)
			}
		}
	}
	pinned := slices.ContainsFunc(f.curves, func(c observed) bool { return len(c.pins) > 0 })
	if fit.TimingEvidence < plain && f.Season == 0 && !pinned {
		still, err := f.withoutWarps(ctx)
		if err != nil {
			return err
		}
		fit.TimingEvidence = max(2*(f.trace[len(f.trace)-1]-still), 0)
	}
	if fit.slopes != nil && fit.TimingEvidence <= enoughEvidence {
		for _, effect := range fit.Lag().Effects {
			if effect.SE > 0 {
				fit.TimingEvidence = max(fit.TimingEvidence, math.Pow(effect.Estimate/effect.SE, 2))
			}
		}
	}
	fit.ShowsTiming = pinned || fit.TimingEvidence > enoughEvidence
	return nil
}

// withoutWarps returns the log likelihood of the model whose warps have no variance.
func (f *fitter) withoutWarps(ctx context.Context) (float64, error) {
	const mostIterations = 25
	m := *f.Model
	m.Parameters, m.Channels, m.Slopes = slices.Clone(m.Parameters), slices.Clone(m.Channels), slices.Clone(m.Slopes)
	for c := range m.Channels {
		m.Channels[c].Coefficients = slices.Clone(m.Channels[c].Coefficients)
	}
	for j := range m.Slopes {
		m.Slopes[j] = slices.Clone(m.Slopes[j])
	}
	still := &fitter{sample: newSample(ctx, &m, f.curves, f.loop.Threads()), options: f.options, priors: slices.Clone(f.priors)}
	for a := range warpParameters {
		still.priors[a] = heldAt(m.Parameters[a])
	}
	still.priors[warpSize], still.priors[shiftSize], still.priors[stretchSize] = heldAt(absent), heldAt(absent), heldAt(absent)
	still.clampParameters()
	still.ascent = newAscent(still.priors)
	for iteration := range mostIterations {
		settled, err := still.iterate(iteration > 0)
		if err != nil {
			return 0, err
		}
		if settled {
			break
		}
	}
	return still.trace[len(still.trace)-1], nil
}
