package report

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

// These tests make their tables directly, so that they can be of any size and hold
// any value. The command's tests draw the tables of the real jobs.

// tables is a job that only writes.
type tables func(write func(name string, columns ...codec.Column), out *pipeline.Output)

func (tables) Name() string { return "example" }

func (tables) Stages(*pipeline.Run) ([]pipeline.Stage, error) { return nil, nil }

func (fill tables) Merge(_ context.Context, _ *pipeline.Run, out *pipeline.Output) (err error) {
	fill(func(name string, columns ...codec.Column) {
		if err == nil {
			err = out.Write(name, columns)
		}
	}, out)
	return err
}

// finish stores a run with those tables and, unless it is nil, that input.
func finish(tb testing.TB, draft pipeline.Draft, input *codec.Dataset, fill ...tables) *pipeline.Run {
	tb.Helper()
	draft.Store = store.Dir(tb.TempDir())
	if input != nil {
		must(tb, draft.AddDataset(tb.Context(), inputName, input))
	}
	run, err := pipeline.Commit(tb.Context(), &draft, "example", json.RawMessage(`{"model":{"gamma_w":12.5},"dated":true}`))
	must(tb, err)
	must(tb, run.Finish(tb.Context(), tables(func(write func(string, ...codec.Column), out *pipeline.Output) {
		for _, f := range fill {
			f(write, out)
		}
	})))
	return run
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func build(tb testing.TB, run *pipeline.Run) (*Report, string) {
	tb.Helper()
	report, err := Build(tb.Context(), run)
	must(tb, err)
	page, err := report.HTML()
	must(tb, err)
	return report, string(page)
}

// values makes the numbers of a table.
type values func(n int) []float64

func noise() values {
	rng := rand.New(rand.NewPCG(1, 2))
	return func(n int) []float64 {
		return codec.Map(counting(n), func(float64) float64 { return rng.NormFloat64() })
	}
}

func constant(v float64) values {
	return func(n int) []float64 { return slices.Repeat([]float64{v}, n) }
}

// with returns some columns followed by named ones of as many rows.
func (v values) with(first []codec.Column, names ...string) []codec.Column {
	for _, name := range names {
		first = append(first, codec.Floats(name, v(first[0].Len())))
	}
	return first
}

func repeated(column, text string, n int) codec.Column {
	return codec.Strings(column, slices.Repeat([]string{text}, n))
}

func wholeNumbers(column string, n int) codec.Column {
	return codec.Ints(column, codec.Map(counting(n), func(v float64) int64 { return int64(v) }))
}

func numbered(n int) []string {
	return codec.Map(counting(n), func(i float64) string { return fmt.Sprint("c", i) })
}

func curvesOf(names []string, points int) *codec.Dataset {
	t, y := counting(points), noise()
	return &codec.Dataset{Curves: codec.Map(names, func(name string) fda.Curve { return fda.Curve{Name: name, T: t, Y: y(points)} })}
}

func fitTables(names []string, points int, v values) tables {
	return func(write func(string, ...codec.Column), _ *pipeline.Output) {
		t := codec.Floats("t", counting(points))
		for _, name := range names {
			write("curves", v.with([]codec.Column{repeated("curve", name, points), t},
				"registered", "warp", "smoothed", "registered_lower", "registered_upper", "warp_lower", "warp_upper")...)
		}
		write("target", v.with([]codec.Column{t}, "estimate", "lower", "upper")...)
		write("parameters", v.with([]codec.Column{
			codec.Strings("curve", names), codec.Bools("pinched", codec.Map(counting(len(names)), func(i float64) bool { return int(i)%7 == 0 })),
		}, "shift", "amplitude", "lag", "misfit")...)
		for _, part := range []string{"amplitude", "phase"} {
			write("components", v.with([]codec.Column{repeated("part", part, points), t, codec.Floats("component", constant(1)(points))}, "share", "loading")...)
		}
		write("bound", v.with([]codec.Column{wholeNumbers("iteration", min(points, 200))}, "bound")...)
	}
}

func forecastTables(name string, points int, v values) tables {
	return func(write func(string, ...codec.Column), out *pipeline.Output) {
		t := codec.Floats("t", counting(points))
		for _, function := range []string{"unregistered", "registered", "warp"} {
			write("forecast", v.with([]codec.Column{repeated("function", function, points), t}, "estimate", "lower", "upper", "simultaneous_lower", "simultaneous_upper")...)
		}
		write("observed", v.with([]codec.Column{t, codec.Bools("seen", codec.Map(t.Floats, func(t float64) bool { return t <= 1 }))}, "value")...)
		write("cutpoints", v.with([]codec.Column{t}, "cut_point", "distance")...)
		write("end_time", v.with([]codec.Column{t}, "probability")...)
		write("intervals", v.with([]codec.Column{repeated("quantity", "end", 1)}, "estimate", "lower", "upper")...)
		out.Summary, _ = json.Marshal(struct {
			Curve    string  `json:"curve"`
			Observed float64 `json:"observed"`
		}{name, 1})
	}
}

func backtestTables(names []string, points int, v values) tables {
	return func(write func(string, ...codec.Column), _ *pipeline.Output) {
		for _, name := range names {
			write("backtest", v.with([]codec.Column{repeated("curve", name, points), codec.Floats("t", counting(points))}, "truth", "estimate", "lower", "upper")...)
		}
		for _, method := range []string{"forecast", "mean"} {
			write("scores", v.with([]codec.Column{repeated("method", method, 1)}, "rmse")...)
			write("leads", v.with([]codec.Column{repeated("method", method, points), codec.Floats("lead", counting(points))}, "rmse", "crps", "coverage", "width")...)
		}
	}
}

func tuneTables(v values) tables {
	return func(write func(string, ...codec.Column), _ *pipeline.Output) {
		write("tune", v.with([]codec.Column{codec.Bools("recommended", []bool{true, false})}, "gamma_w", "lambda_w", "sls", "warping", "shape_error")...)
	}
}

func sampleTables(names []string, chains, draws int, v values) tables {
	return func(write func(string, ...codec.Column), _ *pipeline.Output) {
		variables := []string{"shift_sd", "target[1]", "target[2]", "warp[1,1]"}
		write("summary", v.with([]codec.Column{codec.Strings("variable", variables)}, "rhat", "ess_bulk", "mean")...)
		for chain := range int64(chains) {
			write("draws", v.with([]codec.Column{codec.Ints(".chain", slices.Repeat([]int64{chain + 1}, draws)), wholeNumbers(".iteration", draws)}, variables...)...)
		}
		write("comparison", v.with([]codec.Column{codec.Strings("curve", names)}, "distance", "max_rhat")...)
		write("widths", v.with([]codec.Column{codec.Floats("t", counting(3))}, "variational", "mcmc")...)
	}
}

// batchTables puts the series on a grid of that many columns. Every third is skipped.
func batchTables(names []string, columns, years int, v values) tables {
	return func(write func(string, ...codec.Column), _ *pipeline.Output) {
		for i, name := range names {
			place := func(n int) []codec.Column {
				return []codec.Column{
					repeated("series", name, n),
					codec.Floats("lat", constant(math.Mod(float64(i/columns)/4, 90))(n)), codec.Floats("lon", constant(float64(i%columns)/4)(n)),
				}
			}
			status := []string{"done", "done", "skipped"}[i%3]
			write("series", append(place(1), repeated("status", status, 1), repeated("reason", name+" is "+status, 1))...)
			if status == "done" {
				write("timing", v.with(append(place(years), wholeNumbers("year", years)), "shift_days", "amplitude")...)
			}
		}
	}
}

// everyKind returns a run of each kind of page.
func everyKind(tb testing.TB, draft pipeline.Draft, axes codec.Axes, names []string, points int, v values) map[string]*pipeline.Run {
	tb.Helper()
	input, fit := curvesOf(names, points), fitTables(names, points, v)
	input.Axes = axes
	return map[string]*pipeline.Run{
		"forecast": finish(tb, draft, input, fit, forecastTables(names[0], points, v)),
		"backtest": finish(tb, draft, input, backtestTables(names, points, v)),
		"tune":     finish(tb, draft, input, tuneTables(v)),
		"sample":   finish(tb, draft, input, fit, sampleTables(names, 4, points, v)),
		"batch":    finish(tb, draft, nil, batchTables(names, 2, min(points, 40), v)),
	}
}
