package fitted

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
)

// normal975 is the half-width of a 95% band, in standard deviations.
const normal975 = 1.959963984540054

// WriteCurves writes the tables curves and target, one channel after another.
func WriteCurves(out *pipeline.Output, fit *register.Result) error {
	for _, channel := range fit.ByChannel() {
		for i, c := range channel.Curves {
			rows := CurveRows(channel, i)
			if c.WarpLower != nil {
				rows = append(rows, codec.Floats("warp_lower", c.WarpLower), codec.Floats("warp_upper", c.WarpUpper))
			}
			if c.SmoothedSD != nil {
				rows = append(rows, normalBand("smoothed_", c.Smoothed, c.SmoothedSD)...)
			}
			if err := out.Write("curves", rows); err != nil {
				return err
			}
		}
		target := append(codec.Table{codec.Floats("t", channel.T), codec.Floats("estimate", channel.Target)},
			normalBand("", channel.Target, channel.TargetSD)...)
		if err := out.Write("target", WithChannel(channel, target)); err != nil {
			return err
		}
	}
	return nil
}

// normalBand returns the columns of a 95% band.
func normalBand(prefix string, estimates, sds []float64) codec.Table {
	lower, upper := make([]float64, len(sds)), make([]float64, len(sds))
	for j, sd := range sds {
		lower[j] = estimates[j] - normal975*sd
		upper[j] = estimates[j] + normal975*sd
	}
	return codec.Table{codec.Floats(prefix+"lower", lower), codec.Floats(prefix+"upper", upper)}
}

// WithChannel adds the column channel to rows of one channel of a study.
func WithChannel(channel *register.Result, rows codec.Table) codec.Table {
	if channel.Channel == "" {
		return rows
	}
	return append(rows, codec.Strings("channel", slices.Repeat([]string{channel.Channel}, rows.Rows())))
}

// CurveRows returns one curve's rows of the table curves, without bands. A
// registered value in a long gap is null.
func CurveRows(fit *register.Result, i int) codec.Table {
	c := fit.Curves[i]
	registered, observed := c.Registered, slices.Repeat([]bool{true}, len(fit.T))
	if len(c.Gaps) > 0 {
		registered = slices.Clone(registered)
		for j := range registered {
			gap, inside := c.GapAt(j)
			observed[j] = !inside
			if inside && !gap.Short {
				registered[j] = math.NaN()
			}
		}
	}
	rows := codec.Table{
		codec.Strings("curve", slices.Repeat([]string{c.Name}, len(fit.T))), codec.Floats("t", fit.T),
		codec.Floats("registered", registered), codec.Floats("warp", c.Warp),
	}
	if c.Smoothed != nil {
		rows = append(rows, codec.Floats("smoothed", c.Smoothed))
		if fit.Model.Stretched {
			rows = append(rows, codec.Floats("smoothed_t", fit.Smoothed(i).T))
		}
	}
	return WithChannel(fit, append(rows, codec.Bools("observed", observed)))
}

// writeParameters writes a row for each curve.
func writeParameters(out *pipeline.Output, fit *register.Result, checks []register.Check, v register.Variation) error {
	column := func(name string, field func(register.Curve) float64) codec.Column {
		return codec.Floats(name, codec.Map(fit.Curves, field))
	}
	table := codec.Table{
		codec.Strings("curve", codec.Map(fit.Curves, func(c register.Curve) string { return c.Name })),
		column("shift", func(c register.Curve) float64 { return c.Shift }),
		column("amplitude", func(c register.Curve) float64 { return c.Scale }),
		codec.Floats("lag", codec.Map(checks, func(c register.Check) float64 { return c.Lag })),
		column("misfit", func(c register.Curve) float64 { return c.Misfit }),
		codec.Floats("min_slope", codec.Map(checks, func(c register.Check) float64 { return c.MinSlope })),
		codec.Floats("max_slope", codec.Map(checks, func(c register.Check) float64 { return c.MaxSlope })),
		codec.Bools("pinched", codec.Map(checks, func(c register.Check) bool { return c.Pinched })),
		codec.Bools("fits_badly", codec.Map(checks, func(c register.Check) bool { return c.FitsBadly })),
	}
	table = slices.Concat(table, scoreColumns(fit, "amplitude", v.AmplitudeComponents), scoreColumns(fit, "phase", v.PhaseComponents))
	if fit.Model.Options.ModelName() == register.MixedModel {
		table = append(table, column("lag_se", func(c register.Curve) float64 { return c.LagSE }))
	}
	if fit.Model.Mixed != nil {
		table = append(table, column("amplitude_se", func(c register.Curve) float64 { return c.ScaleSE }))
	}
	return out.Write("parameters", WithChannel(fit, table))
}

// scoreColumns returns the scores of principal components. Channels share a table,
// so each has all the columns, with nulls for components that it lacks.
func scoreColumns(fit *register.Result, part string, found []register.Component) codec.Table {
	var columns codec.Table
	for k := range components {
		name := fmt.Sprint(part, "_pc", k+1)
		if k < len(found) {
			columns = append(columns, codec.Floats(name, found[k].Scores))
		} else if fit.Channel != "" {
			columns = append(columns, codec.Floats(name, slices.Repeat([]float64{math.NaN()}, len(fit.Curves))))
		}
	}
	return columns
}

func writeVariation(out *pipeline.Output, fit *register.Result, v register.Variation) error {
	err := errors.Join(
		out.Write("variance", WithChannel(fit, codec.Table{
			codec.Strings("part", []string{"amplitude", "phase"}),
			codec.Floats("variance", []float64{v.Amplitude, v.Phase}),
			codec.Floats("share", []float64{1 - v.PhaseShare(), v.PhaseShare()}),
		})),
		out.Write("components", WithChannel(fit, componentRows("", 0, nil, register.Component{}))),
	)
	for k, c := range v.AmplitudeComponents {
		err = errors.Join(err, out.Write("components", WithChannel(fit, componentRows("amplitude", k, fit.T, c))))
	}
	for k, c := range v.PhaseComponents {
		err = errors.Join(err, out.Write("components", WithChannel(fit, componentRows("phase", k, fit.T, c))))
	}
	return err
}

func componentRows(part string, k int, t []float64, c register.Component) codec.Table {
	return codec.Table{
		codec.Strings("part", slices.Repeat([]string{part}, len(t))),
		codec.Ints("component", slices.Repeat([]int64{int64(k + 1)}, len(t))),
		codec.Floats("share", slices.Repeat([]float64{c.Share}, len(t))),
		codec.Floats("t", t), codec.Floats("loading", c.Loading),
	}
}

func writeBound(out *pipeline.Output, bound []float64) error {
	if len(bound) == 0 {
		return nil
	}
	iterations := make([]int64, len(bound))
	for i := range iterations {
		iterations[i] = int64(i + 1)
	}
	return out.Write("bound", codec.Table{codec.Ints("iteration", iterations), codec.Floats("bound", bound)})
}
