package sample

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

const (
	// Above modesRHat, longer chains seldom help: they sit in different modes.
	modesRHat = 1.05
	// maxDivergent is the share of a curve's steps that may diverge without a warning.
	// A few do wherever a curve is flat, since its warp's slope is then nearly free.
	maxDivergent = 0.01
)

func leastESS(m mcmc.Mixing) float64 { return min(m.ESSBulk, m.ESSTail) }

func undiagnosed(m mcmc.Mixing) bool { return math.IsNaN(m.RHat) || math.IsNaN(leastESS(m)) }

// warnOfMixing warns of each way in which the diagnostics fail, the gravest first.
func warnOfMixing(out *pipeline.Output, p *mcmc.Posterior, o mcmc.Options) {
	const longer = "Raise --draws or --thin, or use --until-converged; more draws go on from the stored chains."
	if who := failing(p, undiagnosed, rhatOf); who != "" {
		out.Warn("Some diagnostics have no value for %s: the chains are too short, or never moved. Raise --draws and --warmup.", who)
	}
	if who := failing(p, func(m mcmc.Mixing) bool { return m.RHat > mcmc.MaxRHat }, rhatOf); who != "" {
		const ambiguous = "Such curves may align in more than one way, so their bands are unreliable. "
		remedy := longer
		switch {
		case p.Mixing.RHat <= modesRHat || o.Draws < mcmc.DefaultDraws/2:
		case isMixed(p):
			remedy = ambiguous + "--landmarks with --hold-landmarks settles which features meet; otherwise use --until-converged."
		case !p.Mean.Model.Options.Noisy: // the noisy model finds its own stiffness, which --lambda-w seldom reaches
			remedy = ambiguous + "The mixed model's chains converge far more often; or stiffen the warps (raise --lambda-w, or use --curve-penalty)."
		}
		out.Warn("The chains disagree (R-hat above %v) on %s. %s", mcmc.MaxRHat, who, remedy)
	}
	least := float64(mcmc.MinESSPerChain * o.Chains)
	scarcity := func(c mcmc.Curve) float64 { return -leastESS(c.Mixing) }
	if who := failing(p, func(m mcmc.Mixing) bool { return leastESS(m) < least }, scarcity); who != "" {
		out.Warn("There are under %d effective draws a chain for %s. %s", mcmc.MinESSPerChain, who, longer)
	}
}

// warnOfModel says what the paper's bands cannot hold.
func warnOfModel(out *pipeline.Output, p *mcmc.Posterior) {
	if !isMixed(p) {
		out.Warn("The bands of the paper's model are too narrow unless the curves differ only in timing, level and size. " +
			"Those of --model mixed, the default, allow for the curves' own wiggles.")
	}
}

// failing names the curves and the shared variables that fail a test, or is empty.
func failing(p *mcmc.Posterior, fails func(mcmc.Mixing) bool, measure func(mcmc.Curve) float64) string {
	var parts, shared []string
	if curves := worstCurves(p, func(c mcmc.Curve) bool { return fails(c.Mixing) }, measure); len(curves) > 0 {
		parts = append(parts, fmt.Sprintf("%s (worst first: %s)", phrase.Count(len(curves), "curve"), phrase.Names(curves)))
	}
	for _, v := range p.Variables {
		name, _, _ := strings.Cut(v.Variable, "[")
		if name == "shift" { // the first that belongs to a curve
			break
		}
		given := name == "target" && p.Mean.Model.Options.Target != nil
		if fails(v.Mixing) && !given && !slices.Contains(shared, name) {
			shared = append(shared, name)
		}
	}
	if shared != nil {
		parts = append(parts, strings.Join(shared, ", "))
	}
	return strings.Join(parts, " and ")
}

func warnOfDivergences(out *pipeline.Output, p *mcmc.Posterior, o mcmc.Options) {
	share := func(c mcmc.Curve) float64 { return float64(c.Divergences) / float64(o.Chains*o.Draws*o.Thin) }
	if curves := worstCurves(p, func(c mcmc.Curve) bool { return share(c) > maxDivergent }, share); len(curves) > 0 {
		remedy := "--lambda-w or --warmup"
		if isMixed(p) {
			remedy = "--warmup"
		}
		out.Warn("Over %.0f%% of the warp steps diverged for %s (worst first: %s), so their bands may be too narrow. Raise %s.",
			100*maxDivergent, phrase.Count(len(curves), "curve"), phrase.Names(curves), remedy)
	}
}

// warnOfLimits says where the run's size cut it short.
func (r *round) warnOfLimits(out *pipeline.Output, p *mcmc.Posterior) {
	if r.tasks.MaxDraws > 0 && !p.Converged() {
		out.Warn("--until-converged stopped at its limit of %s a chain. To go on from the stored chains, raise --max-draws, and --max-gb if need be.",
			phrase.Count(r.options.Draws, "draw"))
	}
	variables := codec.Map(p.Variables, func(v mcmc.Summary) string { return v.Variable })
	if len(r.tabled(variables)) < len(variables) {
		out.Warn("For its size, the table draws leaves out the curves' values at each point, which the bands and the table summary do cover. " +
			"--all-draws keeps them.")
	}
}
