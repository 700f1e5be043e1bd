package sample

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

// summary holds the keys of --json. A diagnostic without a value is null.
type summary struct {
	Curves        int      `json:"curves"`
	Points        int      `json:"points"`
	Chains        int      `json:"chains"`
	Draws         int      `json:"draws"` // of each chain
	MaxRHat       *float64 `json:"max_rhat"`
	MinESSBulk    *float64 `json:"min_ess_bulk"`
	MinESSTail    *float64 `json:"min_ess_tail"`
	Divergences   int      `json:"divergences"`
	Converged     bool     `json:"converged"`
	Unconverged   []string `json:"unconverged"`    // curves, worst first
	NoiseVariance *float64 `json:"noise_variance"` // null unless the model estimates it; of the first channel
	fitted.Quality
}

// Merge implements [pipeline.Job].
func (Job) Merge(ctx context.Context, run *pipeline.Run, out *pipeline.Output) error {
	t, err := newTasks(run)
	if err != nil {
		return err
	}
	r, err := t.lastRound(ctx)
	if err != nil {
		return err
	}
	fit, dataset, err := fitted.LoadWithData(ctx, run)
	if err != nil {
		return err
	}
	p, err := pipeline.Load[*mcmc.Posterior](ctx, run, fitted.PosteriorStage, 0)
	if err != nil {
		return err
	}
	keys := summarise(p, r.options)
	findOut(out, p, fit, keys)
	warnOfMixing(out, p, r.options)
	warnOfDivergences(out, p, r.options)
	r.warnOfLimits(out, p)
	warnOfModel(out, p)
	if err := writeTables(out, p, fit); err != nil {
		return err
	}
	if err := r.writeDraws(ctx, out); err != nil {
		return err
	}
	if keys.Quality, err = fitted.Describe(out, p.Mean, dataset); err != nil {
		return err
	}
	if err := clearScratchArea(ctx, run); err != nil {
		return err
	}
	return pipeline.Summarise(out, keys)
}

func summarise(p *mcmc.Posterior, o mcmc.Options) summary {
	s := summary{
		Curves: len(p.Curves), Points: len(p.Mean.T), Chains: o.Chains, Draws: o.Draws, Converged: p.Converged(),
		MaxRHat: finite(p.Mixing.RHat), MinESSBulk: finite(p.Mixing.ESSBulk), MinESSTail: finite(p.Mixing.ESSTail),
		Unconverged: worstCurves(p, func(c mcmc.Curve) bool { return !c.Mixing.Converged(o.Chains) }, rhatOf),
	}
	for _, c := range p.Chains {
		s.Divergences += c.Divergences
	}
	if p.Mean.Model.Options.Noisy || isMixed(p) {
		s.NoiseVariance = &p.Mean.NoiseVariance
	}
	return s
}

func isMixed(p *mcmc.Posterior) bool { return p.Mean.Model.Mixed != nil }

func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

func rhatOf(c mcmc.Curve) float64 { return c.Mixing.RHat }

// worstCurves names the curves that match, in falling order of a measure. Those
// for which it has no value come first.
func worstCurves(p *mcmc.Posterior, matches func(mcmc.Curve) bool, measure func(mcmc.Curve) float64) []string {
	var curves []int
	for i, c := range p.Curves {
		if matches(c) {
			curves = append(curves, i)
		}
	}
	slices.SortStableFunc(curves, func(a, b int) int { return cmp.Compare(-measure(p.Curves[a]), -measure(p.Curves[b])) })
	return codec.Map(curves, func(i int) string { return p.Mean.Curves[i].Name })
}

func findOut(out *pipeline.Output, p *mcmc.Posterior, fit *register.Result, s summary) {
	model := "the paper's model"
	if isMixed(p) {
		model = "the mixed model"
	}
	out.Find("Drew %s of %s from %s, for %s of %d points.",
		phrase.Count(s.Chains, "chain"), phrase.Count(s.Draws, "draw"), model, phrase.Count(s.Curves, "curve"), s.Points)
	switch {
	case s.Converged:
		out.Find("The chains agree: R-hat is at most %.3f, and every variable has at least %.0f effective draws.", p.Mixing.RHat, leastESS(p.Mixing))
	case undiagnosed(p.Mixing):
		out.Find("The chains cannot be shown to agree, so do not rely on the bands.")
	default:
		out.Find("The chains have not converged: R-hat reaches %.3f, and the fewest effective draws are %.0f.", p.Mixing.RHat, leastESS(p.Mixing))
	}
	acceptance := 0.0
	for _, c := range p.Chains {
		acceptance += c.Acceptance / float64(s.Chains)
	}
	out.Find("%.0f%% of the warp steps were accepted at the first try, and %d diverged.", 100*acceptance, s.Divergences)
	describeNoise(out, p)
	if fit.Model.Options.Target != nil {
		return
	}
	fitWidths, sampledWidths := targetWidths(p.Target, fit)
	ratio := 0.0
	for j, width := range sampledWidths {
		ratio += width / fitWidths[j] / float64(len(sampledWidths))
	}
	out.Find("The target's band is %.2f times as wide as that of the fit which the chains began from.", ratio)
}

// describeNoise gives each channel's variance of the noise, if that was drawn.
func describeNoise(out *pipeline.Output, p *mcmc.Posterior) {
	channels := p.Mean.ByChannel()
	for _, v := range p.Variables {
		if !strings.HasPrefix(v.Variable, "noise_variance") {
			continue
		}
		noise := "The noise"
		if len(p.OtherChannels) > 0 {
			noise = fmt.Sprintf("The noise of %q", channels[0].Channel)
			channels = channels[1:]
		}
		out.Find("%s has a variance of %.3g (90%% interval: %.3g to %.3g).", noise, v.Mean, v.Q5, v.Q95)
	}
}
