package sample

import (
	"cmp"
	"context"
	"math"
	"slices"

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
	NoiseVariance *float64 `json:"noise_variance"` // null unless the model is noisy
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
	warnOfMixing(out, p, keys)
	warnOfDivergences(out, p, r.options)
	r.warnOfLimits(out, p)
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
	if p.Mean.Model.Options.Noisy {
		s.NoiseVariance = &p.Mean.NoiseVariance
	}
	return s
}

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
	out.Find("Drew %s of %s for %s of %d points.",
		phrase.Count(s.Chains, "chain"), phrase.Count(s.Draws, "draw"), phrase.Count(s.Curves, "curve"), s.Points)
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
	for _, v := range p.Variables {
		if v.Variable == "noise_variance" {
			out.Find("The noise has a variance of %.3g (90%% interval: %.3g to %.3g).", v.Mean, v.Q5, v.Q95)
		}
	}
	variational, sampled := targetWidths(p, fit)
	ratio := 0.0
	for j, width := range sampled {
		ratio += width / variational[j] / float64(len(sampled))
	}
	out.Find("The target's band is %.2f times as wide as the variational fit's.", ratio)
}
