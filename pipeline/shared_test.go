package pipeline_test

import (
	"errors"
	"os"
	"testing"

	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

func TestARunNamesTheInputsThatItsTasksShare(t *testing.T) {
	ctx := t.Context()
	draft := &pipeline.Draft{Store: store.Dir(t.TempDir())}
	if err := draft.AddInput(ctx, "files", []byte("a list")); err != nil {
		t.Fatal(err)
	}
	run, err := pipeline.Commit(ctx, draft, "batch", 0)
	if err != nil {
		t.Fatal(err)
	}
	packs := [][]byte{[]byte("one pack"), []byte("another")}
	sums, err := run.ShareInputs(ctx, packs)
	if err != nil {
		t.Fatal(err)
	}
	needed, err := run.NeededInputs(ctx)
	if err != nil || len(needed) != 3 {
		t.Fatalf("the run needs %v: %v", needed, err)
	}

	if err := os.WriteFile(run.Store.Location("inputs/"+sums[1]+".parquet"), []byte("spoilt"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := run.SharedInput(ctx, sums[1]); !errors.Is(err, pipeline.ErrDamaged) {
		t.Errorf("a damaged input gave %v", err)
	}
	if _, err := run.ShareInputs(ctx, packs); err != nil {
		t.Fatal(err)
	}
	if data, err := run.SharedInput(ctx, sums[1]); err != nil || string(data) != "another" {
		t.Errorf("sharing it again left %q: %v", data, err)
	}
}
