package sample

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
)

// writeTables writes all tables but the draws.
func writeTables(out *pipeline.Output, p *mcmc.Posterior, fit *register.Result) error {
	means, fits := p.Mean.ByChannel(), fit.ByChannel()
	for k, channel := range p.ByChannel() {
		if err := writeChannel(out, channel, means[k], fits[k]); err != nil {
			return err
		}
	}
	return errors.Join(out.Write("summary", summaryTable(p.Variables)), out.Write("chains", chainsTable(p.Chains)))
}

func writeChannel(out *pipeline.Output, channel mcmc.Channel, mean, fit *register.Result) error {
	for i, c := range channel.Curves {
		if err := out.Write("curves", curveRows(c, mean, i)); err != nil {
			return err
		}
	}
	t := codec.Floats("t", mean.T)
	target := append(codec.Table{t, codec.Floats("estimate", mean.Target)}, bandColumns("", channel.Target)...)
	fitWidths, sampledWidths := targetWidths(channel.Target, fit)
	widths := codec.Table{t, codec.Floats("variational", fitWidths), codec.Floats("mcmc", sampledWidths)}
	return errors.Join(
		out.Write("target", fitted.WithChannel(mean, target)),
		out.Write("comparison", fitted.WithChannel(mean, comparisonTable(channel.Curves, mean))),
		out.Write("widths", fitted.WithChannel(mean, widths)),
	)
}

// curveRows returns a curve's rows with their bands. A registered value that is
// null has none, and the curve is smoothed only if that was drawn.
func curveRows(c mcmc.Curve, mean *register.Result, i int) codec.Table {
	rows := fitted.CurveRows(mean, i)
	registered := mcmc.Band{Lower: slices.Clone(c.Registered.Lower), Upper: slices.Clone(c.Registered.Upper)}
	for j, value := range rows.Column("registered").Floats {
		if math.IsNaN(value) {
			registered.Lower[j], registered.Upper[j] = value, value
		}
	}
	rows = slices.Concat(rows, bandColumns("registered_", registered), bandColumns("warp_", c.Warp))
	if c.Smoothed.Lower == nil {
		return slices.DeleteFunc(rows, func(column codec.Column) bool { return strings.HasPrefix(column.Name, "smoothed") })
	}
	return append(rows, bandColumns("smoothed_", c.Smoothed)...)
}

func bandColumns(prefix string, b mcmc.Band) codec.Table {
	return codec.Table{codec.Floats(prefix+"lower", b.Lower), codec.Floats(prefix+"upper", b.Upper)}
}

// targetWidths returns the widths of the target's 95% band by both methods.
func targetWidths(sampled mcmc.Band, fit *register.Result) (fitWidths, sampledWidths []float64) {
	const normalWidth = 2 * 1.959963984540054
	for j, sd := range fit.TargetSD {
		fitWidths = append(fitWidths, normalWidth*sd)
		sampledWidths = append(sampledWidths, sampled.Upper[j]-sampled.Lower[j])
	}
	return fitWidths, sampledWidths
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

func comparisonTable(curves []mcmc.Curve, mean *register.Result) codec.Table {
	return codec.Table{
		codec.Strings("curve", codec.Map(mean.Curves, func(c register.Curve) string { return c.Name })),
		codec.Floats("distance", codec.Map(curves, func(c mcmc.Curve) float64 { return c.Distance })),
		codec.Floats("max_rhat", codec.Map(curves, rhatOf)),
		codec.Floats("min_ess_bulk", codec.Map(curves, func(c mcmc.Curve) float64 { return c.Mixing.ESSBulk })),
		codec.Ints("divergences", codec.Map(curves, func(c mcmc.Curve) int64 { return int64(c.Divergences) })),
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
