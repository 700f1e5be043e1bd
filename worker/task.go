package worker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/queue"
)

// shuns reports whether a task is better left to another worker.
func (w *worker) shuns(task queue.Task) bool {
	return w.currentFault() != "" || strings.Contains(task.Avoid, w.name)
}

// handBack returns a task untried.
func (w *worker) handBack(pool queue.Pool, d *queue.Delivery) {
	w.Queue.Reports(pool, d.Run).Send(queue.Report{Task: d.Task, Outcome: queue.Returned, Worker: w.name})
	d.Ack()
}

// handle makes one attempt and reports how it ended. The task leaves the queue
// whatever happens: whether to try again is for the coordinator to decide.
func (w *worker) handle(ctx context.Context, pool queue.Pool, d *queue.Delivery) queue.Outcome {
	defer d.Ack()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if !w.claim(lease{d, cancel}) {
		return queue.Returned // the slot that has the task will report on it
	}
	log := w.Log.With("run", d.Run, "stage", d.Stage, "index", d.Index)
	outcome, err := w.attempt(ctx, d, log)
	w.release(d.TaskID, outcome)

	report := queue.Report{Task: d.Task, Outcome: outcome, Worker: w.name, Elapsed: time.Since(d.Received)}
	if err != nil {
		report.Fail(err)
		if ctx.Err() != nil {
			report.Outcome = queue.Returned
		}
	}
	switch {
	case err == nil:
		log.Info("task ended", "outcome", report.Outcome, "seconds", report.Elapsed.Seconds())
	case report.Outcome == queue.Declined:
		log.Info("task ended", "outcome", report.Outcome, "cause", report.Cause)
	default:
		log.Warn("task ended", "outcome", report.Outcome, "cause", report.Cause)
	}
	if report.Outcome == queue.Unfit {
		w.setFault(report.Cause)
	}
	w.observe(report)
	w.Queue.Reports(pool, d.Run).Send(report)
	return report.Outcome
}

func (w *worker) attempt(ctx context.Context, d *queue.Delivery, log *slog.Logger) (outcome queue.Outcome, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			outcome, err = queue.Failed, fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	run, err := w.runs.open(ctx, ownStore{w.Store}, w.Jobs, d.Run)
	if err != nil {
		return queue.Failed, err
	}
	var stage pipeline.Stage
	if i := slices.IndexFunc(run.stages, func(s pipeline.Stage) bool { return s.Name == d.Stage }); i >= 0 {
		if stage, err = run.stages[i].Sized(ctx); err != nil {
			return queue.Failed, err
		}
	}
	if d.Index >= stage.Tasks {
		return queue.Failed, fmt.Errorf("%w: run %s has no task %d in a stage %q", queue.ErrMalformed, d.Run, d.Index, d.Stage)
	}
	_, err = run.TaskResult(ctx, d.Stage, d.Index)
	if err == nil {
		return queue.Found, nil
	}
	if _, missing := errors.AsType[*pipeline.BadResultError](err); !missing {
		return queue.Failed, err
	}
	if d.Orphaned {
		return queue.Lost, nil
	}
	log.Debug("task started")
	if err := run.Compute(ctx, stage, d.Index); err != nil {
		return queue.Failed, err
	}
	return queue.Computed, nil
}
