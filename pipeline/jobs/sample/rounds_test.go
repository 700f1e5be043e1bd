package sample

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

// manyShards is a size of draws at which a few dozen make several blocks, shards and parts.
const manyShards = blockValues / 12

var mixedModel = register.Options{Model: register.MixedModel}

func shortChains(chains, draws int) settings {
	return settings{Model: mixedModel, Sampler: mcmc.Options{Chains: chains, Warmup: 25, Draws: draws, Thin: 2}, Segment: 20}
}

func tablesOf(t *testing.T, run *pipeline.Run) map[string]codec.Table {
	t.Helper()
	tables := map[string]codec.Table{}
	for _, object := range run.Result.Tables {
		table, err := run.ReadTable(t.Context(), object.Name)
		check(t, err)
		tables[object.Name] = table
	}
	return tables
}

func wantSameTables(t *testing.T, want, got *pipeline.Run) {
	t.Helper()
	sameNumbers := cmp.Comparer(func(a, b []float64) bool {
		return slices.EqualFunc(a, b, func(x, y float64) bool { return x == y || x != x && y != y })
	})
	if diff := cmp.Diff(tablesOf(t, want), tablesOf(t, got), sameNumbers, cmpopts.IgnoreFields(codec.Column{}, "Kind")); diff != "" {
		t.Errorf("the tables differ: %.2000s", diff)
	}
}

func scratchFiles(t *testing.T, run *pipeline.Run) []string {
	t.Helper()
	files, err := filepath.Glob(filepath.Join(run.Store.Location(run.Key(scratchArea)), "*"))
	check(t, err)
	return files
}

func TestTablesDoNotDependOnShardsOrOnTheScratchArea(t *testing.T) {
	s := shortChains(3, 20)
	whole := finish(t, s)
	s.Values = manyShards
	sharded := finish(t, s)
	wantSameTables(t, whole, sharded)
	if left := scratchFiles(t, sharded); len(left) > 0 {
		t.Errorf("the run left %v", left)
	}

	spoiled := 0
	damaged := compute(t, store.Dir(t.TempDir()), s, func(run *pipeline.Run, stage string) {
		if stage != tileStage && stage != partStage {
			return
		}
		files := scratchFiles(t, run)
		data, err := os.ReadFile(files[0])
		check(t, err)
		data[len(data)/2] ^= 1
		check(t, errors.Join(os.WriteFile(files[0], data, 0o600), os.Remove(files[1])))
		spoiled++
	})
	if _, bad := errors.AsType[*pipeline.BadResultError](damaged.Finish(t.Context(), Job{})); !bad || spoiled != 2 {
		t.Fatalf("%d stages were spoiled, and the merge did not start over", spoiled)
	}
	check(t, damaged.Finish(t.Context(), Job{}))
	if diff := cmp.Diff(sharded.Result.Tables, damaged.Result.Tables); diff != "" {
		t.Error(diff)
	}
}

func TestLargerRunsGoOnFromStoredChains(t *testing.T) {
	for name, larger := range map[string]settings{
		"draws": shortChains(2, 45), "chains": shortChains(3, 20), "fewer draws": shortChains(2, 9),
		"longer segments": {Model: mixedModel, Sampler: shortChains(3, 45).Sampler, Segment: 40},
	} {
		t.Run(name, func(t *testing.T) {
			shared := store.Dir(t.TempDir())
			finishIn(t, shared, shortChains(2, 20))
			if diff := cmp.Diff(finish(t, larger).Result.Tables, finishIn(t, shared, larger).Result.Tables); diff != "" {
				t.Error(diff)
			}
		})
	}
}

// Stored draws are marked, so that those which were copied can be told from those drawn again.
func TestStoredDrawsAreNotDrawnAgain(t *testing.T) {
	const mark = 12345
	ctx, shared := t.Context(), store.Dir(t.TempDir())
	first := finishIn(t, shared, shortChains(2, 20))
	for index := range 2 * 4 {
		stretch, err := pipeline.Load[*mcmc.Stretch](ctx, first, chainStage, index)
		check(t, err)
		for _, draw := range stretch.Draws {
			draw[0] = mark
		}
		payload, err := codec.Marshal(stretch)
		check(t, errors.Join(err, shared.Delete(ctx, first.ResultKey(chainStage, index))))
		check(t, first.PutResult(ctx, chainStage, index, payload))
	}
	draws := tablesOf(t, finishIn(t, shared, shortChains(3, 45)))["draws"]
	for row, value := range draws[3].Floats {
		if chain, iteration := draws[0].Ints[row], draws[1].Ints[row]; (value == mark) != (chain <= 2 && iteration <= 20) {
			t.Fatalf("draw %d of chain %d is %v", iteration, chain, value)
		}
	}
}

func keysOf(t *testing.T, run *pipeline.Run) (keys summary) {
	t.Helper()
	check(t, json.Unmarshal(run.Result.Summary, &keys))
	return keys
}

func TestUntilConvergedStopsAtItsLimitWithTheDrawsOfAPlainRun(t *testing.T) {
	s := shortChains(2, 6)
	s.MaxDraws, s.Values = 21, manyShards
	run := finish(t, s)
	wantSameTables(t, finish(t, shortChains(2, 21)), run)
	if keys := keysOf(t, run); keys.Draws != 21 || keys.Converged || !strings.Contains(strings.Join(run.Result.Warnings, " "), "limit of 21 draws") {
		t.Errorf("%+v, %q", keys, run.Result.Warnings)
	}
}

func TestUntilConvergedStopsAtTheFirstRoundThatPasses(t *testing.T) {
	if testing.Short() {
		t.Skip("the chains are long")
	}
	s := settings{Model: mixedModel, Sampler: mcmc.Options{Chains: 2, Warmup: 200, Draws: 100, Thin: 1}, MaxDraws: 3200, Segment: 1000}
	shared := store.Dir(t.TempDir())
	keys := keysOf(t, finishIn(t, shared, s))
	s.Sampler.Draws, s.MaxDraws = keys.Draws/2, 0
	if !keys.Converged || keys.Draws == 100 || keysOf(t, finishIn(t, shared, s)).Converged {
		t.Errorf("%+v, though half the draws converge too", keys)
	}
}

func TestLimitsOfDrawsAreChecked(t *testing.T) {
	draft := &pipeline.Draft{Store: store.Dir(t.TempDir()), DryRun: true}
	for message, o := range map[string]Options{
		"add that":          {MaxDraws: 2000},
		"at least --draws":  {UntilConverged: true, MaxDraws: 10},
		"lower --max-draws": {UntilConverged: true, MaxDraws: 2_000_000},
		"lower --chains":    {Sampler: mcmc.Options{Chains: 1000, Draws: 1, Warmup: 999_999_999}},
	} {
		if _, err := Plan(t.Context(), draft, dataset, o); !errors.Is(err, fda.ErrInvalid) || !strings.Contains(err.Error(), message) {
			t.Errorf("got %v, want %q", err, message)
		}
	}
	for gb, want := range map[float64]int{4: 16_000, 0.01: 2016} {
		run, err := Plan(t.Context(), draft, dataset, Options{UntilConverged: true, MaxGB: gb})
		check(t, err)
		if s, _ := pipeline.Settings[settings](run); s.MaxDraws != want {
			t.Errorf("%v GB allow %d draws, want %d", gb, s.MaxDraws, want)
		}
	}
}
