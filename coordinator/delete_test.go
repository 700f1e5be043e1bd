package coordinator_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/warpline/warpline/coordinator"
	"github.com/warpline/warpline/internal/toyjob"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/worker"
)

// commitWithInput stores a run whose one input holds a text.
func (r *rig) commitWithInput(text string) *pipeline.Run {
	r.Helper()
	draft := &pipeline.Draft{Store: r.store}
	must(r.T, draft.AddInput(r.Context(), "curves", []byte(text)))
	run, err := toyjob.Commit(r.Context(), draft, small)
	must(r.T, err)
	return run
}

func (r *rig) finish(run *pipeline.Run) error {
	_, err := coordinator.Run(r.Context(), coordinator.Config{Queue: r.queue, Jobs: []pipeline.Job{r.job}}, run)
	return err
}

func (r *rig) delete(names ...string) error {
	_, err := coordinator.Delete(r.Context(), r.store, names, false)
	return err
}

func (r *rig) prune() pipeline.Removal {
	r.Helper()
	removal, err := coordinator.Prune(r.Context(), r.store, false)
	must(r.T, err)
	return removal
}

// paths lists the store's files and folders.
func (r *rig) paths() (paths []string) {
	must(r.T, fs.WalkDir(os.DirFS(r.store.Location("")), ".", func(path string, _ fs.DirEntry, err error) error {
		paths = append(paths, path)
		return err
	}))
	return paths[1:]
}

func (r *rig) put(key, text string) {
	must(r.T, r.store.Replace(r.Context(), key, strings.NewReader(text)))
}

func TestDeleteAndPruneLeaveOnlyTheIdentityAndOthersFiles(t *testing.T) {
	r := newRig(t, never)
	r.serve(worker.Config{Slots: 2})
	first, second := r.commitWithInput("one"), r.commitWithInput("two")
	must(t, errors.Join(r.finish(first), r.finish(second)))
	_, err := pipeline.Related(t.Context(), first, "recipe")
	must(t, err)
	r.put("runs/0123456789abcdef/tasks/fit/0000000.arrows", "written after its run was deleted")
	r.put("planning-0123456789abcdef", time.Now().Add(-time.Second).Format(time.RFC3339))
	r.put("inputs/mine.csv", "a user's")

	before := r.paths()
	_, err = coordinator.Delete(t.Context(), r.store, []string{"last"}, true)
	must(t, err)
	planned, err := coordinator.Prune(t.Context(), r.store, true)
	if err != nil || !slices.Equal(before, r.paths()) || planned.Objects != 2 {
		t.Errorf("dry runs gave %+v, %v, and left %v", planned, err, r.paths())
	}
	if done := r.prune(); done.Objects != planned.Objects || done.Bytes != planned.Bytes {
		t.Errorf("the prune removed %+v, not %+v", done, planned)
	}

	must(t, r.delete("last"))
	r.prune()
	_, err = first.Input(t.Context(), "curves")
	must(t, err)
	if _, err := second.Input(t.Context(), "curves"); err == nil {
		t.Error("the deleted run's input is still there")
	}
	must(t, r.delete("last"))
	r.put("inputs/.partial-X", "of a killed writer")
	r.prune()
	if left := r.paths(); !slices.Equal(left, []string{"inputs", "inputs/mine.csv", "store-id"}) {
		t.Errorf("the store holds %v", left)
	}
}

func TestDeleteSparesRunsThatAreInUse(t *testing.T) {
	r := newRig(t, fast)
	source := r.commitWithInput("fit")
	borrower, err := pipeline.Commit(t.Context(), &pipeline.Draft{Store: r.store}, "apply", struct{ Fit string }{source.ID})
	must(t, err)
	r.wantError(r.delete(source.ID), "needs the fit")
	must(t, r.delete(source.ID, borrower.ID))

	run := r.commit(small)
	r.put(run.Key("alive.json"), fmt.Sprintf("%q", time.Now().Add(time.Hour).Format(time.RFC3339)))
	r.wantError(r.delete(run.ID), "is running", "warpline cancel")
	held, _ := r.hold("square", 2)
	r.serve(worker.Config{Slots: 1})
	wait := r.start(t.Context(), small)
	<-held
	must(t, coordinator.Cancel(t.Context(), run))
	r.wantError(wait(), "cancelled")
	must(t, r.delete(run.ID))
	r.wantError(r.delete(run.ID), "there is no run")
}

func TestPruneKeepsWhatItCannotTellIsUnused(t *testing.T) {
	r := newRig(t, never)
	draft := &pipeline.Draft{Store: r.store}
	must(t, draft.AddInput(t.Context(), "curves", []byte("not yet in a manifest")))
	if removal := r.prune(); removal.Objects > 0 || len(removal.Warnings) != 1 {
		t.Errorf("beside a draft: %+v", removal)
	}
	run, err := toyjob.Commit(t.Context(), draft, small)
	must(t, err)
	r.flipBit(run.Key("manifest.json"))
	if removal := r.prune(); removal.Objects > 0 || len(removal.Warnings) != 1 {
		t.Errorf("beside a damaged manifest: %+v", removal)
	}
	must(t, r.delete(run.ID))
	if r.prune(); len(r.paths()) > 0 {
		t.Errorf("the store holds %v", r.paths())
	}
}

// Each run finds the input of the one before it, just as that has become garbage.
func TestPruneBesideRunningJobs(t *testing.T) {
	r := newRig(t, never)
	r.serve(worker.Config{Slots: 2})
	ctx, stop := context.WithCancel(t.Context())
	var pruner sync.WaitGroup
	defer pruner.Wait()
	defer stop()
	pruner.Go(func() {
		for ctx.Err() == nil {
			if _, err := coordinator.Prune(t.Context(), r.store, false); err != nil {
				t.Error(err)
			}
			time.Sleep(5 * time.Millisecond) // so that drafts get their turn
		}
	})
	for try := 1; try <= 8; try++ {
		run := r.commitWithInput("shared")
		must(t, r.finish(run))
		_, err := run.Input(t.Context(), "curves")
		must(t, err)
		_, err = run.ReadTable(t.Context(), "numbers")
		must(t, err)
		r.wantTries("square", 3, try)
		must(t, r.delete(run.ID))
	}
}
