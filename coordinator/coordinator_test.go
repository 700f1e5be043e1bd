package coordinator_test

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/warpline/warpline/coordinator"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/internal/toyjob"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/worker"
)

func TestEachTaskIsComputedOnceAndLanesInOrder(t *testing.T) {
	r := newRig(t, never)
	r.serve(worker.Config{Slots: 4})
	settings := toyjob.Settings{Squares: 50, Lanes: 3, Links: 10}
	for range 2 {
		must(t, r.run(settings))
	}
	for i := range 30 {
		r.wantTries("square", i, 1)
		r.wantTries("chain", i, 1) // one that started too early would have been tried again
	}
	status := r.wantState(settings, coordinator.Finished)
	if lanes := status.Stages[2].Lanes; len(lanes) != 3 || lanes[2] != (coordinator.Lane{Tasks: 10, Done: 10}) {
		t.Errorf("the lanes are %v", lanes)
	}
}

func TestStagesMayBeEmpty(t *testing.T) {
	r := newRig(t, never)
	r.serve(worker.Config{Slots: 1})
	must(t, r.run(toyjob.Settings{Lanes: 2}))
}

func TestInterruptedRunResumes(t *testing.T) {
	r := newRig(t, never)
	held, _ := r.hold("square", 5)
	stopWorker := r.serve(worker.Config{Slots: 1})
	ctx, interrupt := context.WithCancel(t.Context())
	wait := r.start(ctx, small)
	<-held
	interrupt()
	if err := wait(); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	stopWorker()
	if status := r.wantState(small, coordinator.Interrupted); status.Stages[1].Done != 5 {
		t.Errorf("the stages are %v", status.Stages)
	}
	r.serve(worker.Config{Slots: 2})
	must(t, r.run(small))
	r.wantTries("square", 4, 1)
	r.wantTries("square", 5, 2)
}

func TestFinishedRunIsMended(t *testing.T) {
	r := newRig(t, never)
	r.serve(worker.Config{Slots: 2})
	must(t, r.run(small))
	run := r.commit(small)
	r.flipBit(run.ResultKey("square", 1))
	must(t, os.Truncate(r.store.Location(run.ResultKey("chain", 2)), 10))
	must(t, r.store.Delete(t.Context(), run.ResultKey("square", 3)))
	must(t, r.run(small))
	r.wantTries("square", 1, 2)
	r.wantTries("square", 2, 1)
	r.wantTries("square", 3, 2)
	r.wantTries("chain", 2, 2)
	r.wantTries("chain", 4, 1)

	r.flipBit(run.TableKey("numbers"))
	must(t, r.run(small))
	_, err := r.commit(small).ReadTable(t.Context(), "numbers")
	must(t, err)
	r.wantTries("square", 1, 2)
}

func TestDamageInMidRunIsMended(t *testing.T) {
	// The first is met by the worker that loads it, and the second by the merge.
	for _, damaged := range []pipeline.BadResultError{{Stage: "chain", Index: 2}, {Stage: "square", Index: 7}} {
		t.Run(damaged.Stage, func(t *testing.T) {
			r := newRig(t, never)
			held, release := r.hold("chain", 4)
			r.serve(worker.Config{Slots: 2})
			wait := r.start(t.Context(), small)
			<-held
			r.flipBit(r.commit(small).ResultKey(damaged.Stage, damaged.Index))
			release()
			must(t, wait())
			r.wantTries(damaged.Stage, damaged.Index, 2)
			r.notices.Await(t, "damaged")
		})
	}
}

func TestMendingIsBounded(t *testing.T) {
	r := newRig(t, never)
	r.job.Before = func(context.Context, string, int, int) error { return &pipeline.BadResultError{Stage: "gone"} }
	r.serve(worker.Config{Slots: 1})
	r.wantError(r.run(small), "stage gone is missing or damaged", "is the store failing")
}

func TestInvalidDataFailAtOnce(t *testing.T) {
	r := newRig(t, never)
	r.job.Before = func(context.Context, string, int, int) error { return fda.Invalidf("curve a is flat") }
	r.serve(worker.Config{Slots: 1})
	if err := r.run(small); !errors.Is(err, fda.ErrInvalid) || err.Error() != "curve a is flat" {
		t.Errorf("got %v", err)
	}
	r.wantTries("base", 0, 1)
}

func TestPanicFailsWithItsCauseAndCanBeTriedAgain(t *testing.T) {
	r := newRig(t, 10*fast)
	r.job.Before = func(_ context.Context, stage string, _, try int) error {
		if stage == "base" && try <= 5 {
			panic("the matrix is haunted")
		}
		return nil
	}
	r.serve(worker.Config{Slots: 1})
	r.wantError(r.run(small), "task 0 of stage base failed 3 times", "the matrix is haunted", "coordinator_test.go")
	r.wantTries("base", 0, 3)
	if status := r.wantState(small, coordinator.Failed); !strings.Contains(status.Cause, "haunted") {
		t.Errorf("the recorded cause is %q", status.Cause)
	}
	must(t, r.run(small))
	r.wantState(small, coordinator.Finished)
}

func TestPanicInTheMergeIsRecorded(t *testing.T) {
	r := newRig(t, never)
	r.job.Amend = func(*pipeline.Output) { panic("no table is safe") }
	r.serve(worker.Config{Slots: 1})
	r.wantError(r.run(small), "no table is safe")
	r.wantState(small, coordinator.Failed)
}

func TestCancelStopsTheRunAndItsTasks(t *testing.T) {
	r := newRig(t, fast)
	held, _ := r.hold("square", 2)
	r.serve(worker.Config{Slots: 1})
	wait := r.start(t.Context(), small)
	<-held
	must(t, coordinator.Cancel(t.Context(), r.commit(small)))
	if err := wait(); !errors.Is(err, coordinator.ErrCancelled) {
		t.Fatal(err)
	}
	r.wantState(small, coordinator.Cancelled)
	must(t, r.run(small)) // the only slot is free again, although nobody released it
	r.wantTries("square", 1, 1)
	r.wantError(coordinator.Cancel(t.Context(), r.commit(small)), "has finished")
}

// repeatingJob marks the result of a run that had finished before.
type repeatingJob struct{ *toyjob.Job }

func (repeatingJob) Repeat(stored pipeline.Result) (pipeline.Result, error) {
	stored.Findings = []string{"again"}
	return stored, nil
}

func TestRepeaterSeesOnlyRepeats(t *testing.T) {
	r := newRig(t, never)
	r.serve(worker.Config{Slots: 1})
	for repeats := range 2 {
		result, err := coordinator.Run(t.Context(), coordinator.Config{Queue: r.queue, Jobs: []pipeline.Job{repeatingJob{r.job}}}, r.commit(small))
		if err != nil || len(result.Findings) != repeats || len(r.commit(small).Result.Findings) != 0 {
			t.Errorf("after %d runs: %v, %v", repeats, result.Findings, err)
		}
	}
}

func TestFind(t *testing.T) {
	r := newRig(t, never)
	r.serve(worker.Config{Slots: 1})
	_, err := coordinator.Find(t.Context(), r.store, "last")
	r.wantError(err, "there is no run")
	for n := range 17 { // so that two ids start with the same digit
		r.commit(toyjob.Settings{Squares: n})
	}
	must(t, r.run(toyjob.Settings{Squares: 3}))
	id := r.commit(toyjob.Settings{Squares: 3}).ID
	for _, name := range []string{id, id[:8], "last"} {
		if run, err := coordinator.Find(t.Context(), r.store, name); err != nil || run.ID != id {
			t.Errorf("%s gave %v, %v", name, run, err)
		}
	}
	var errs []error
	for _, digit := range "0123456789abcdef" {
		_, err := coordinator.Find(t.Context(), r.store, string(digit))
		errs = append(errs, err)
	}
	r.wantError(errors.Join(errs...), "give more of the id")
}
