package fitted

import (
	"cmp"
	"errors"
	"fmt"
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
	Model      register.ModelName `json:"model"`
	PhaseShare float64            `json:"phase_share"` // in the first channel
	FitBadly   []string           `json:"fit_badly"`   // worst first
	Pinched    []string           `json:"pinched"`
}

// PinchWarning returns the sentence on pinched curves, or "" if there are none.
func (q Quality) PinchWarning() string {
	if len(q.Pinched) == 0 {
		return ""
	}
	advice := "`warpline tune` suggests stronger penalties."
	if q.Model == register.MixedModel {
		advice = "Look for a missing or an extra feature there."
	}
	return fmt.Sprintf("The warp pinches %s: %s. %s", phrase.Count(len(q.Pinched), "curve"), phrase.Names(q.Pinched), advice)
}

// Describe writes the tables parameters, variance, components and bound, timing
// for cycles, and the effects of a study. It adds the findings and warnings that
// hold for any fit.
func Describe(out *pipeline.Output, fit *register.Result, dataset *codec.Dataset) (Quality, error) {
	q := Quality{Model: fit.Model.Options.ModelName()}
	var badly, pinched []register.Curve
	for k, channel := range fit.ByChannel() {
		checks, variation := channel.Checks(), channel.Variation(components)
		for i, check := range checks {
			if check.FitsBadly {
				badly = append(badly, channel.Curves[i])
			}
			if check.Pinched {
				pinched = append(pinched, channel.Curves[i])
			}
		}
		if k == 0 {
			q.PhaseShare = variation.PhaseShare()
		}
		if err := errors.Join(writeParameters(out, channel, checks, variation), writeVariation(out, channel, variation)); err != nil {
			return q, err
		}
	}
	q.FitBadly, q.Pinched = worstFirst(badly), worstFirst(pinched)
	describeShare(out, fit, q.PhaseShare)
	describeStop(out, fit)
	if len(q.FitBadly) > 0 {
		out.Warn("The target explains %s badly: %s. Look for errors or a different shape there.",
			phrase.Count(len(q.FitBadly), "curve"), phrase.Names(q.FitBadly))
	}
	if warning := q.PinchWarning(); warning != "" {
		out.Warn("%s", warning)
	}
	warnOfInput(out, fit, dataset)
	return q, errors.Join(writeBound(out, fit.Bound), describeTiming(out, fit, dataset), describeEffects(out, fit))
}

// worstFirst returns the distinct names of curves, the worst fit first.
func worstFirst(curves []register.Curve) []string {
	slices.SortStableFunc(curves, func(a, b register.Curve) int { return cmp.Compare(b.Misfit, a.Misfit) })
	names, listed := []string{}, map[string]bool{}
	for _, c := range curves {
		if !listed[c.Name] {
			names = append(names, c.Name)
			listed[c.Name] = true
		}
	}
	return names
}

// describeShare says how much of the variation is timing, and whether that is a measurement.
func describeShare(out *pipeline.Output, fit *register.Result, share float64) {
	among := "the curves"
	if len(fit.OtherChannels) > 0 {
		among = fmt.Sprintf("the curves of %q", fit.Channel)
	}
	switch {
	case fit.Seasons != nil && !fit.NoTiming: // its own findings say more
	case fit.NoTiming:
		out.Find("The data show no timing differences: the curves differ in timing no more than their own wiggles and noise would make them seem to.")
	case len(fit.Curves) < 2 || share == 0:
	case fit.Model.Options.ModelName() == register.MixedModel:
		out.Find("Timing accounts for %.0f%% of the variation among %s, and height, shape and noise for %.0f%%.", 100*share, among, 100*(1-share))
	default:
		out.Find("The warps take up %.0f%% of the variation among %s. That is no measurement of timing, "+
			"since this model aligns whatever it can; --model mixed measures it.", 100*share, among)
	}
}

// describeStop says why the fit stopped, unless it simply settled.
func describeStop(out *pipeline.Output, fit *register.Result) {
	const visible = 0.002 // of the interval: about a pixel of a figure
	iterations := phrase.Count(fit.Iterations, "iteration")
	switch {
	case fit.Stop == register.Worse:
		out.Warn("The fit failed: the registered curves agree less than the unregistered ones, so do not use these warps. " +
			"Try --model mixed, or a larger --lambda-w; `warpline tune` finds one.")
	case fit.Stop == register.Circling && fit.Model.Mixed != nil:
		out.Warn("The fit stopped after %s because its steps only swung back and forth. "+
			"The estimates may lie some standard errors from the best ones, and more iterations would not help.", iterations)
	case fit.Stop == register.Circling:
		say := out.Find
		if fit.Movement > visible {
			say = out.Warn
		}
		say("The warps stopped making progress after %s, but some still circle, by %.2g%% of the interval in each. A larger --lambda-w would still them.",
			iterations, 100*fit.Movement)
	case fit.Converged:
	case fit.Model.Mixed != nil:
		out.Warn("The fit had not settled after %s. Raise --max-iterations.", iterations)
	default:
		out.Warn("The warps had not settled after %s. Raise --max-iterations, or --lambda-w for stiffer warps.", iterations)
	}
}

// warnOfInput says how the fit read noise, ends and missing values, where the user
// may have meant something else.
func warnOfInput(out *pipeline.Output, fit *register.Result, dataset *codec.Dataset) {
	o := fit.Model.Options
	if fit.Model.WarpsOnly {
		return
	}
	plain := o.ModelName() == register.PaperModel && !o.Noisy
	if plain && register.LooksNoisy(dataset.Curves) {
		out.Warn("The curves look noisy, and warps may follow the noise. --noisy smooths them in the same model.")
	}
	if o.Ends == "" && dataset.Cycles == nil && register.LooksPeriodic(dataset.Curves) {
		out.Warn("Each curve ends where it began, but at a height of its own, as if features crossed the ends. " +
			"Warps with fixed ends cannot follow that; if time wraps around, use --ends periodic.")
	}
	if fit.Model.Stretched && o.Ends == "" {
		out.Warn("The curves cover different intervals, so each was taken as whole and stretched to the mean length. " +
			"If their ends are merely unobserved, use --ends fixed with --model mixed.")
		return
	}
	missing := 0
	for _, c := range dataset.Curves {
		missing += len(c.Y) - len(c.Present().Y)
	}
	if missing > 0 && plain {
		out.Warn("Interpolation bridged %s. --model mixed or --noisy takes the curves as they were observed.", phrase.Count(missing, "missing value"))
	}
}
