package fitted

import (
	"cmp"
	"errors"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

// components is how many principal components of each part are kept.
const components = 3

// Quality holds the keys of --json that describe any fit.
type Quality struct {
	PhaseShare float64  `json:"phase_share"`
	FitBadly   []string `json:"fit_badly"` // worst first
	Pinched    []string `json:"pinched"`
}

// Describe writes the tables parameters, variance, components and bound, and
// timing for cycles. It adds the findings and warnings that hold for any fit.
func Describe(out *pipeline.Output, fit *register.Result, dataset *codec.Dataset) (Quality, error) {
	checks, variation := fit.Checks(), fit.Variation(components)
	q := Quality{
		PhaseShare: variation.PhaseShare(),
		FitBadly:   flagged(fit, func(i int) bool { return checks[i].FitsBadly }),
		Pinched:    flagged(fit, func(i int) bool { return checks[i].Pinched }),
	}
	if len(fit.Curves) > 1 && variation.Phase > 0 {
		out.Find("Timing accounts for %.0f%% of the variation among the curves, and height and shape for %.0f%%.",
			100*q.PhaseShare, 100*(1-q.PhaseShare))
	}
	if !fit.Converged {
		out.Warn("The warps had not settled after %s. Raise --max-iterations, or --lambda-w for stiffer warps.",
			phrase.Count(fit.Iterations, "iteration"))
	}
	if len(q.FitBadly) > 0 {
		out.Warn("The target explains %s badly: %s. Look for errors or a different shape there.",
			phrase.Count(len(q.FitBadly), "curve"), phrase.Names(q.FitBadly))
	}
	if len(q.Pinched) > 0 {
		out.Warn("The warp pinches %s: %s. `warpline tune` suggests stronger penalties.",
			phrase.Count(len(q.Pinched), "curve"), phrase.Names(q.Pinched))
	}
	if !fit.Model.Options.Noisy && register.LooksNoisy(dataset.Curves) {
		out.Warn("The curves look noisy, and warps may follow the noise. --noisy smooths them in the same model.")
	}
	warnOfGaps(out, fit, dataset)
	return q, errors.Join(
		writeParameters(out, fit, checks, variation), writeVariation(out, fit.T, variation),
		writeBound(out, fit.Bound), describeTiming(out, fit, dataset),
	)
}

// flagged returns the names of the curves that match, the worst fit first.
func flagged(fit *register.Result, matches func(curve int) bool) []string {
	var curves []register.Curve
	for i, c := range fit.Curves {
		if matches(i) {
			curves = append(curves, c)
		}
	}
	slices.SortStableFunc(curves, func(a, b register.Curve) int { return cmp.Compare(b.Misfit, a.Misfit) })
	return codec.Map(curves, func(c register.Curve) string { return c.Name })
}

// warnOfGaps says how the fit read missing values and unequal lengths, where the
// user may have meant something else.
func warnOfGaps(out *pipeline.Output, fit *register.Result, dataset *codec.Dataset) {
	if fit.Model.Stretched && fit.Model.Options.Ends == "" {
		out.Warn("The curves cover different intervals, so each was taken as whole and stretched to the mean length. " +
			"If their ends are merely unobserved, use --ends fixed with --noisy.")
		return
	}
	missing := 0
	for _, c := range dataset.Curves {
		missing += len(c.Y) - len(c.Present().Y)
	}
	if missing > 0 && !fit.Model.Options.Noisy {
		out.Warn("Interpolation bridged %s. --noisy estimates them within the model.", phrase.Count(missing, "missing value"))
	}
}
