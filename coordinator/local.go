package coordinator

import (
	"context"
	"fmt"
	"runtime/debug"

	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/queue"
)

// computeHere runs a task whose input a worker could not reach, and reports on it
// as a worker would.
func (c *coordinator) computeHere(ctx context.Context, stage pipeline.Stage, task queue.Task) {
	c.background.Go(func() {
		select {
		case c.localSlots <- struct{}{}:
			defer func() { <-c.localSlots }()
		case <-ctx.Done():
			return
		}
		// Found keeps this task's time out of the workers' mean.
		report := queue.Report{Task: task, Outcome: queue.Found, Worker: "coordinator"}
		if err := c.computeAndStore(ctx, stage, task.Index); err != nil {
			report.Fail(err)
			if report.Outcome == queue.Declined || report.Outcome == queue.Unfit {
				report.Outcome = queue.Failed // there is nobody else to pass it to
			}
		}
		forward(ctx, c.reports)(report)
	})
}

func (c *coordinator) computeAndStore(ctx context.Context, stage pipeline.Stage, index int) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return c.run.Compute(ctx, stage, index)
}
