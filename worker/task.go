package worker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"slices"
	"time"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/queue"
)

// maxCause keeps a report far below NATS's limit on a message.
const maxCause = 8 << 10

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
	w.release(d.TaskID)

	report := queue.Report{Task: d.Task, Outcome: outcome, Worker: w.name, Elapsed: time.Since(d.Received)}
	if err != nil {
		report.Cause = err.Error()[:min(len(err.Error()), maxCause)]
		switch {
		case ctx.Err() != nil:
			report.Outcome = queue.Returned
		case errors.As(err, &report.Needs):
			report.Outcome = queue.Blocked
		case errors.Is(err, fda.ErrInvalid):
			report.Outcome = queue.Invalid
		}
		log.Warn("task ended", "outcome", report.Outcome, "cause", report.Cause)
	} else {
		log.Info("task ended", "outcome", report.Outcome, "seconds", report.Elapsed.Seconds())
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
	run, err := w.runs.open(ctx, w.Store, w.Jobs, d.Run)
	if err != nil {
		return queue.Failed, err
	}
	i := slices.IndexFunc(run.stages, func(s pipeline.Stage) bool { return s.Name == d.Stage })
	if i < 0 || d.Index >= run.stages[i].Tasks {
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
	payload, err := run.stages[i].Compute(ctx, d.Index)
	if err == nil {
		// A computation that was cut short must not pass for a result.
		err = ctx.Err()
	}
	if err == nil {
		err = run.PutResult(ctx, d.Stage, d.Index, payload)
	}
	if err != nil {
		return queue.Failed, err
	}
	return queue.Computed, nil
}
