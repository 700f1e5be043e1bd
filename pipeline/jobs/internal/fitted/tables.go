package fitted

import (
	"errors"
	"fmt"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
)

// normal975 is the half-width of a 95% band, in standard deviations.
const normal975 = 1.959963984540054

// WriteCurves writes the tables curves and target.
func WriteCurves(out *pipeline.Output, fit *register.Result) error {
	for i := range fit.Curves {
		if err := out.Write("curves", CurveRows(fit, i)); err != nil {
			return err
		}
	}
	lower, upper := make([]float64, len(fit.T)), make([]float64, len(fit.T))
	for j, f := range fit.Target {
		lower[j], upper[j] = f-normal975*fit.TargetSD[j], f+normal975*fit.TargetSD[j]
	}
	return out.Write("target", codec.Table{
		codec.Floats("t", fit.T), codec.Floats("estimate", fit.Target), codec.Floats("lower", lower), codec.Floats("upper", upper),
	})
}

// CurveRows returns one curve's rows of the table curves.
func CurveRows(fit *register.Result, i int) codec.Table {
	c := fit.Curves[i]
	rows := codec.Table{
		codec.Strings("curve", slices.Repeat([]string{c.Name}, len(fit.T))), codec.Floats("t", fit.T),
		codec.Floats("registered", c.Registered), codec.Floats("warp", c.Warp),
	}
	if c.Smoothed == nil {
		return rows
	}
	rows = append(rows, codec.Floats("smoothed", c.Smoothed))
	if fit.Model.Stretched {
		rows = append(rows, codec.Floats("smoothed_t", fit.Smoothed(i).T))
	}
	return rows
}

// writeParameters writes a row for each curve.
func writeParameters(out *pipeline.Output, fit *register.Result, checks []register.Check, v register.Variation) error {
	table := codec.Table{
		codec.Strings("curve", codec.Map(fit.Curves, func(c register.Curve) string { return c.Name })),
		codec.Floats("shift", codec.Map(fit.Curves, func(c register.Curve) float64 { return c.Shift })),
		codec.Floats("amplitude", codec.Map(fit.Curves, func(c register.Curve) float64 { return c.Scale })),
		codec.Floats("lag", codec.Map(checks, func(c register.Check) float64 { return c.Lag })),
		codec.Floats("misfit", codec.Map(fit.Curves, func(c register.Curve) float64 { return c.Misfit })),
		codec.Floats("min_slope", codec.Map(checks, func(c register.Check) float64 { return c.MinSlope })),
		codec.Floats("max_slope", codec.Map(checks, func(c register.Check) float64 { return c.MaxSlope })),
		codec.Bools("pinched", codec.Map(checks, func(c register.Check) bool { return c.Pinched })),
		codec.Bools("fits_badly", codec.Map(checks, func(c register.Check) bool { return c.FitsBadly })),
	}
	for k, c := range v.AmplitudeComponents {
		table = append(table, codec.Floats(fmt.Sprint("amplitude_pc", k+1), c.Scores))
	}
	for k, c := range v.PhaseComponents {
		table = append(table, codec.Floats(fmt.Sprint("phase_pc", k+1), c.Scores))
	}
	return out.Write("parameters", table)
}

func writeVariation(out *pipeline.Output, t []float64, v register.Variation) error {
	err := errors.Join(
		out.Write("variance", codec.Table{
			codec.Strings("part", []string{"amplitude", "phase"}),
			codec.Floats("variance", []float64{v.Amplitude, v.Phase}),
			codec.Floats("share", []float64{1 - v.PhaseShare(), v.PhaseShare()}),
		}),
		out.Write("components", componentRows("", 0, nil, register.Component{})),
	)
	for k, c := range v.AmplitudeComponents {
		err = errors.Join(err, out.Write("components", componentRows("amplitude", k, t, c)))
	}
	for k, c := range v.PhaseComponents {
		err = errors.Join(err, out.Write("components", componentRows("phase", k, t, c)))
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
