package mixed

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// enoughEvidence is the χ² above which curves show timing. A single variance on
// its boundary passes it by chance once in 80 times.
const enoughEvidence = 5

// plainEvidence leaves no doubt, however roughly it was worked out.
const plainEvidence = 25

// testTiming tells whether the curves differ in timing, by the likelihood ratio
// against the model without random warps. Where a size of the warps is known so
// well that the outcome is plain, Wald's statistic stands in.
func (f *fitter) testTiming(ctx context.Context, fit *Fit) error {
	if err := f.loop.Err(); err != nil {
		return err
	}
	fit.TimingEvidence = f.wald()
	if f.Season > 0 {
		// A second fit would double the cost of a batch. This is the likelihood ratio of
		// the best-known effect's variance, if all else were known.
		ratio := 1 / max(1-slices.Max(f.determined[:f.WarpEffects()]), 1e-9)
		fit.TimingEvidence = max(fit.TimingEvidence, float64(len(f.curves)-1)*(ratio-1-math.Log(ratio)))
	}
	pinned := slices.ContainsFunc(f.curves, func(c observed) bool { return len(c.pins) > 0 })
	if fit.TimingEvidence < plainEvidence && f.Season == 0 && !pinned {
		still, err := f.withoutWarps(ctx)
		if err != nil {
			return err
		}
		fit.TimingEvidence = max(2*(f.trace[len(f.trace)-1]-still), 0)
	}
	if fit.slopes != nil && fit.TimingEvidence <= enoughEvidence {
		fit.TimingEvidence = max(fit.TimingEvidence, fit.effectEvidence())
	}
	fit.ShowsTiming = pinned || fit.TimingEvidence > enoughEvidence
	return nil
}

// effectEvidence returns the χ² that is as rare as the strongest effect on the lag, by
// Student's t and with Bonferroni's allowance for their number.
func (f *Fit) effectEvidence() float64 {
	effects := f.Lag().Effects
	clusters := len(slices.Compact(slices.Sorted(slices.Values(f.slopes.clusters))))
	student := distuv.StudentsT{Sigma: 1, Nu: float64(max(clusters-len(effects)-1, 1))}
	rarest := 0.5
	for _, effect := range effects {
		if effect.SE > 0 {
			rarest = min(rarest, float64(len(effects))*student.CDF(-math.Abs(effect.Estimate/effect.SE)))
		}
	}
	return square(distuv.UnitNormal.Quantile(max(rarest, 1e-300)))
}

// wald returns the largest χ² of a size of the warps against zero, at the estimated
// shape of their spectrum.
func (f *fitter) wald() (largest float64) {
	n := f.ascent.information.n
	if n == 0 {
		return 0
	}
	covariance := f.ascent.information.inverse()
	for _, size := range []int{warpSize, shiftSize, stretchSize} {
		if f.priors[size].held() {
			continue
		}
		order := []int{warpDecay, warpCorner, size}
		var block []float64
		for _, a := range order {
			for _, b := range order {
				block = append(block, covariance[a*n+b])
			}
		}
		// The last pivot is the variance given the others. That of a logarithm is the
		// relative variance of the size itself.
		var factor cholesky
		factor.factor(block, len(order), len(order), 0)
		if precision := square(factor.lower[len(block)-1]); precision < 1e20 { // else it rests on a bound
			largest = max(largest, precision)
		}
	}
	return largest
}

// withoutWarps returns the log likelihood of the model whose warps have no variance.
// It stops early once that cannot come near the fit's.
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
		if last := len(still.trace) - 1; settled || iteration > 1 &&
			f.trace[len(f.trace)-1]-still.trace[last] > plainEvidence+5*math.Abs(still.trace[last]-still.trace[last-1]) {
			break
		}
	}
	return still.trace[len(still.trace)-1], nil
}
