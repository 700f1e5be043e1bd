package pipeline_test

import (
	"context"
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

// squares is a job whose tasks square their index.
type squares struct{}

const squareTasks = 11

func (squares) Name() string { return "squares" }

func (squares) Stages(*pipeline.Run) ([]pipeline.Stage, error) {
	return []pipeline.Stage{pipeline.NewStage("square", squareTasks, func(_ context.Context, i int) (int64, error) { return int64(i * i), nil })}, nil
}

func (squares) Merge(ctx context.Context, run *pipeline.Run, out *pipeline.Output) error {
	if _, err := run.Dataset(ctx, "data"); err != nil {
		return err
	}
	for square, err := range pipeline.Each[int64](ctx, run, "square", squareTasks) {
		if err == nil {
			err = out.Write("squares", codec.Table{codec.Ints("square", []int64{square})})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func commit(t *testing.T, draft pipeline.Draft, value float64, setting int) *pipeline.Run {
	t.Helper()
	dataset := &codec.Dataset{Curves: []fda.Curve{{Name: "a", T: []float64{0}, Y: []float64{value}}}}
	if err := draft.AddDataset(t.Context(), "data", dataset); err != nil {
		t.Fatal(err)
	}
	run, err := pipeline.Commit(t.Context(), &draft, "squares", setting)
	if err != nil {
		t.Fatal(err)
	}
	return run
}

func finished(t *testing.T) *pipeline.Run {
	t.Helper()
	run := commit(t, pipeline.Draft{Store: store.Dir(t.TempDir())}, 1, 1)
	stages, _ := squares{}.Stages(run)
	for i := range squareTasks {
		payload, err := stages[0].Compute(t.Context(), i)
		if err := errors.Join(err, run.PutResult(t.Context(), "square", i, payload)); err != nil {
			t.Fatal(err)
		}
	}
	if err := run.Finish(t.Context(), squares{}); err != nil {
		t.Fatal(err)
	}
	return run
}

func TestTheIDFollowsDataSettingsAndSeedAlone(t *testing.T) {
	s := store.Dir(t.TempDir())
	id := commit(t, pipeline.Draft{Store: s}, 1, 1).ID
	if same := commit(t, pipeline.Draft{Store: store.Dir(t.TempDir()), Command: []string{"other.csv"}, DryRun: true}, 1, 1).ID; same != id {
		t.Errorf("another file name and store give run %s, not %s", same, id)
	}
	for _, other := range []*pipeline.Run{
		commit(t, pipeline.Draft{Store: s}, 2, 1), commit(t, pipeline.Draft{Store: s}, 1, 2), commit(t, pipeline.Draft{Store: s, Seed: 7}, 1, 1),
	} {
		if other.ID == id {
			t.Errorf("%+v shares an id", other.Manifest)
		}
	}
}

func TestResultsMergeInOrder(t *testing.T) {
	table, err := finished(t).ReadTable(t.Context(), "squares")
	if want := []int64{0, 1, 4, 9, 16, 25, 36, 49, 64, 81, 100}; err != nil || !slices.Equal(table.Column("square").Ints, want) {
		t.Errorf("got %v, %v", table, err)
	}
}

// A flipped bit is either noticed or, in a manifest's spacing, without effect.
func TestNoFlippedBitIsMisread(t *testing.T) {
	run, ctx := finished(t), t.Context()
	for key, noticed := range map[string]func() bool{
		run.Key("manifest.json"): func() bool {
			opened, err := pipeline.OpenRun(ctx, run.Store, run.ID)
			return err != nil || (opened.Result.Tables[0] == run.Result.Tables[0] && opened.Started.Equal(run.Started))
		},
		run.TableKey("squares"): func() bool {
			_, err := run.ReadTable(ctx, "squares")
			return errors.Is(err, pipeline.ErrDamaged)
		},
		"inputs/" + run.Inputs[0].SHA256 + ".parquet": func() bool {
			_, err := run.Dataset(ctx, "data")
			return errors.Is(err, pipeline.ErrDamaged)
		},
		run.ResultKey("square", 3): func() bool {
			bad, ok := errors.AsType[*pipeline.BadResultError](run.Finish(ctx, squares{}))
			return ok && bad.Index == 3
		},
	} {
		path := run.Store.Location(key)
		good, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for at := 0; at < len(good); at += 7 {
			bad := slices.Clone(good)
			bad[at] ^= 1 << (at % 8)
			if err := os.WriteFile(path, bad, 0o600); err != nil || !noticed() {
				t.Fatalf("%s: a flip in byte %d went unnoticed (%v)", key, at, err)
			}
		}
		if err := os.WriteFile(path, good, 0o600); err != nil {
			t.Fatal(err)
		}
	}
}
