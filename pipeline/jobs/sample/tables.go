package sample

import (
	"errors"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
)

// writeTables writes all tables but the draws.
func writeTables(out *pipeline.Output, p *mcmc.Posterior, fit *register.Result) error {
	for i, c := range p.Curves {
		rows := slices.Concat(fitted.CurveRows(p.Mean, i), bandColumns("registered_", c.Registered), bandColumns("warp_", c.Warp))
		if c.Smoothed.Lower != nil {
			rows = append(rows, bandColumns("smoothed_", c.Smoothed)...)
		}
		if err := out.Write("curves", rows); err != nil {
			return err
		}
	}
	t := codec.Floats("t", p.Mean.T)
	variational, sampled := targetWidths(p, fit)
	return errors.Join(
		out.Write("target", append(codec.Table{t, codec.Floats("estimate", p.Mean.Target)}, bandColumns("", p.Target)...)),
		out.Write("summary", summaryTable(p.Variables)),
		out.Write("chains", chainsTable(p.Chains)),
		out.Write("comparison", comparisonTable(p)),
		out.Write("widths", codec.Table{t, codec.Floats("variational", variational), codec.Floats("mcmc", sampled)}),
	)
}

func bandColumns(prefix string, b mcmc.Band) codec.Table {
	return codec.Table{codec.Floats(prefix+"lower", b.Lower), codec.Floats(prefix+"upper", b.Upper)}
}

// targetWidths returns the widths of the target's 95% band by both methods.
func targetWidths(p *mcmc.Posterior, fit *register.Result) (variational, sampled []float64) {
	const normalWidth = 2 * 1.959963984540054
	for j, sd := range fit.TargetSD {
		variational, sampled = append(variational, normalWidth*sd), append(sampled, p.Target.Upper[j]-p.Target.Lower[j])
	}
	return variational, sampled
}

func summaryTable(variables []mcmc.Summary) codec.Table {
	column := func(name string, field func(mcmc.Summary) float64) codec.Column {
		return codec.Floats(name, codec.Map(variables, field))
	}
	return codec.Table{
		codec.Strings("variable", codec.Map(variables, func(s mcmc.Summary) string { return s.Variable })),
		column("mean", func(s mcmc.Summary) float64 { return s.Mean }),
		column("median", func(s mcmc.Summary) float64 { return s.Median }),
		column("sd", func(s mcmc.Summary) float64 { return s.SD }),
		column("q5", func(s mcmc.Summary) float64 { return s.Q5 }),
		column("q95", func(s mcmc.Summary) float64 { return s.Q95 }),
		column("mcse_mean", func(s mcmc.Summary) float64 { return s.MCSE }),
		column("rhat", func(s mcmc.Summary) float64 { return s.RHat }),
		column("ess_bulk", func(s mcmc.Summary) float64 { return s.ESSBulk }),
		column("ess_tail", func(s mcmc.Summary) float64 { return s.ESSTail }),
	}
}

func chainsTable(chains []mcmc.Chain) codec.Table {
	return codec.Table{
		codec.Ints("chain", count(1, len(chains))),
		codec.Floats("acceptance", codec.Map(chains, func(c mcmc.Chain) float64 { return c.Acceptance })),
		codec.Ints("divergences", codec.Map(chains, func(c mcmc.Chain) int64 { return int64(c.Divergences) })),
		codec.Floats("step_size", codec.Map(chains, func(c mcmc.Chain) float64 { return c.StepSize })),
		codec.Floats("leapfrog_steps", codec.Map(chains, func(c mcmc.Chain) float64 { return c.Leapfrogs })),
	}
}

func comparisonTable(p *mcmc.Posterior) codec.Table {
	return codec.Table{
		codec.Strings("curve", codec.Map(p.Mean.Curves, func(c register.Curve) string { return c.Name })),
		codec.Floats("distance", codec.Map(p.Curves, func(c mcmc.Curve) float64 { return c.Distance })),
		codec.Floats("max_rhat", codec.Map(p.Curves, rhatOf)),
		codec.Floats("min_ess_bulk", codec.Map(p.Curves, func(c mcmc.Curve) float64 { return c.Mixing.ESSBulk })),
		codec.Ints("divergences", codec.Map(p.Curves, func(c mcmc.Curve) int64 { return int64(c.Divergences) })),
	}
}

// count returns n whole numbers from the first.
func count(first, n int) []int64 {
	numbers := make([]int64, n)
	for k := range numbers {
		numbers[k] = int64(first + k)
	}
	return numbers
}
