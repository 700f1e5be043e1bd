package sample

import (
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
	"github.com/warpline/warpline/pipeline/store"
)

var dataset = &codec.Dataset{Curves: testkit.Peaks{Curves: 4, Points: 31, Warping: 0.4, Noise: 0.05, Seed: 1}.Simulate().Curves}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// finish computes every task as a new worker would: with nothing but the store.
func finish(t *testing.T, s settings) *pipeline.Run {
	t.Helper()
	return finishIn(t, store.Dir(t.TempDir()), s)
}

func finishIn(t *testing.T, into store.Store, s settings) *pipeline.Run {
	t.Helper()
	run := compute(t, into, s, nil)
	check(t, run.Finish(t.Context(), Job{}))
	return run
}

// compute runs the stages that are needed, and calls after at the end of each.
func compute(t *testing.T, into store.Store, s settings, after func(run *pipeline.Run, stage string)) *pipeline.Run {
	t.Helper()
	ctx, draft := t.Context(), &pipeline.Draft{Store: into, Seed: 5}
	check(t, draft.AddDataset(ctx, fitted.Input, dataset))
	s.Values = max(s.Values, valuesPerDraw(dataset, s.Model.Noisy))
	run, err := pipeline.Commit(ctx, draft, Job{}.Name(), s)
	check(t, err)
	stages, err := Job{}.Stages(run)
	check(t, err)
	for k, stage := range stages {
		if stage.Needed != nil {
			needed, err := stage.Needed(ctx)
			if check(t, err); !needed {
				continue
			}
		}
		for index := range stage.Tasks {
			fresh, err := Job{}.Stages(run)
			check(t, err)
			payload, err := fresh[k].Compute(ctx, index)
			check(t, err)
			check(t, run.PutResult(ctx, stage.Name, index, payload))
		}
		if after != nil {
			after(run, stage.Name)
		}
	}
	return run
}

func TestTablesDoNotDependOnSegments(t *testing.T) {
	for _, noisy := range []bool{false, true} {
		s := settings{Model: register.Options{Noisy: noisy}, Sampler: mcmc.Options{Chains: 2, Warmup: 25, Draws: 20, Thin: 2}, Segment: 1000}
		whole := finish(t, s)
		s.Segment = 11
		if diff := cmp.Diff(whole.Result.Tables, finish(t, s).Result.Tables); diff != "" {
			t.Errorf("noisy %v: %s", noisy, diff)
		}
	}
}

func TestTablesHoldWhatTheLibraryFinds(t *testing.T) {
	ctx, s := t.Context(), settings{Model: register.Options{Noisy: true}, Sampler: mcmc.Options{Chains: 3, Warmup: 30, Draws: 20, Thin: 1, Seed: 5}, Segment: 20}
	run := finish(t, s)
	fit, err := register.Fit(ctx, dataset.Curves, s.Model)
	check(t, err)
	want, err := mcmc.Sample(ctx, dataset.Curves, fit, s.Sampler)
	check(t, err)
	column := func(table, name string) codec.Column {
		read, err := run.ReadTable(ctx, table, name)
		check(t, err)
		return read[0]
	}
	last, noise := want.Curves[3], column("draws", "noise_variance").Floats
	redone, err := mcmc.Summarise("noise_variance", slices.Collect(slices.Chunk(noise, 20)))
	check(t, err)
	borrowed, err := fitted.Borrow(ctx, run)
	check(t, err)
	for what, diff := range map[string]string{
		"warp":       cmp.Diff(column("curves", "warp").Floats[93:], want.Mean.Curves[3].Warp),
		"its band":   cmp.Diff(column("curves", "warp_lower").Floats[93:], last.Warp.Lower),
		"registered": cmp.Diff(column("curves", "registered_upper").Floats[93:], last.Registered.Upper),
		"smoothed":   cmp.Diff(column("curves", "smoothed_lower").Floats[93:], last.Smoothed.Lower),
		"target":     cmp.Diff(column("target", "upper").Floats, want.Target.Upper),
		"distance":   cmp.Diff(column("comparison", "distance").Floats[3], last.Distance),
		"rhat":       cmp.Diff(column("summary", "rhat").Floats, codec.Map(want.Variables, func(v mcmc.Summary) float64 { return v.RHat }), cmpopts.EquateNaNs()),
		"draws":      cmp.Diff(redone, want.Variables[2]),
		"numbering":  cmp.Diff([]int64{column("draws", ".chain").Ints[44], column("draws", ".iteration").Ints[44], column("draws", ".draw").Ints[44]}, []int64{3, 5, 45}),
		"borrowed":   cmp.Diff(borrowed, want.Mean),
	} {
		if diff != "" {
			t.Errorf("%s: %s", what, diff)
		}
	}
}

func TestMissingDiagnosticsAreNullAndFail(t *testing.T) {
	run := finish(t, settings{Sampler: mcmc.Options{Chains: 1, Warmup: mcmc.NoWarmup, Draws: 1, Thin: 1}, Segment: 10})
	var keys map[string]json.RawMessage
	check(t, json.Unmarshal(run.Result.Summary, &keys))
	for key, want := range map[string]string{"max_rhat": "null", "min_ess_bulk": "null", "noise_variance": "null", "converged": "false"} {
		if string(keys[key]) != want {
			t.Errorf("%s is %s, want %s", key, keys[key], want)
		}
	}
	if text := strings.Join(slices.Concat(run.Result.Warnings, run.Result.Findings), " "); !strings.Contains(text, "no value") || strings.Contains(text, "NaN") {
		t.Error(text)
	}
}

func TestWarningsNameTheWorstFirst(t *testing.T) {
	good := mcmc.Mixing{RHat: 1.01, ESSBulk: 200, ESSTail: 200}
	p := &mcmc.Posterior{
		Mean: &register.Result{Curves: []register.Curve{{Name: "fine"}, {Name: "slow"}, {Name: "split"}, {Name: "stuck"}}},
		Curves: []mcmc.Curve{
			{Mixing: good, Divergences: 20}, {Mixing: mcmc.Mixing{RHat: 1.02, ESSBulk: 900, ESSTail: 199}, Divergences: 21},
			{Mixing: mcmc.Mixing{RHat: 1.8, ESSBulk: 900, ESSTail: 900}}, {Mixing: mcmc.Mixing{RHat: math.NaN(), ESSBulk: 900, ESSTail: 900}},
		},
		Variables: []mcmc.Summary{{Variable: "shift_sd", Mixing: good}, {Variable: "target[1]"}, {Variable: "target[2]"}, {Variable: "shift[1]"}},
		Mixing:    mcmc.Mixing{RHat: 1.8},
	}
	out, options := &pipeline.Output{}, mcmc.Options{Chains: 2, Draws: 1000, Thin: 1}
	keys := summarise(p, options)
	warnOfMixing(out, p, options)
	warnOfDivergences(out, p, options)
	if diff := cmp.Diff(keys.Unconverged, []string{"stuck", "split", "slow"}); diff != "" || len(out.Warnings) != 4 {
		t.Fatal(diff, out.Warnings)
	}
	for k, want := range []string{`"stuck"):`, `"split", "slow"). Such curves`, `"slow") and target. Raise --draws`, `"slow"), so`} {
		if !strings.Contains(out.Warnings[k], "(worst first: "+want) {
			t.Errorf("%q lacks %q", out.Warnings[k], want)
		}
	}
}

func TestLargeRunsAreTrimmedOrRefused(t *testing.T) {
	variables := append([]string{"target[1]"}, slices.Repeat([]string{"warp[1,1]"}, 12_000)...)
	s := &round{tasks: &tasks{}, options: mcmc.Options{}.WithDefaults()}
	if len(s.tabled(variables[:5000])) != 5000 || len(s.tabled(variables)) != 1 {
		t.Error("only the wider table should be trimmed")
	}
	if s.tasks.AllDraws = true; len(s.tabled(variables)) != len(variables) {
		t.Error("AllDraws was ignored")
	}
	draft, o := &pipeline.Draft{Store: store.Dir(t.TempDir())}, Options{Sampler: mcmc.Options{Draws: 2_000_000}}
	if _, err := Plan(t.Context(), draft, dataset, o); !errors.Is(err, fda.ErrInvalid) || !strings.Contains(err.Error(), "--max-gb 10") {
		t.Error(err)
	}
	o.MaxGB = 10
	_, err := Plan(t.Context(), draft, dataset, o)
	check(t, err)
}
