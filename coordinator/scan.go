package coordinator

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/pipeline"
)

// scanners hides a remote store's latency while bounding the scan's memory.
const scanners = 8

// listResults tells which of a stage's tasks have an object, sound or not.
func listResults(ctx context.Context, run *pipeline.Run, stage pipeline.Stage) ([]bool, error) {
	stored, err := run.StoredTasks(ctx, stage.Name)
	present := make([]bool, stage.Tasks)
	for _, i := range stored {
		if i < stage.Tasks {
			present[i] = true
		}
	}
	return present, err
}

// scan tells which of a stage's tasks are done, and deletes damaged results.
func (c *coordinator) scan(ctx context.Context, stage pipeline.Stage) ([]bool, error) {
	done, err := listResults(ctx, c.run, stage)
	if err != nil {
		return nil, err
	}
	var damaged atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(scanners)
	for i := range done {
		if !done[i] {
			continue
		}
		group.Go(func() error {
			_, err := c.run.TaskResult(ctx, stage.Name, i)
			if _, bad := errors.AsType[*pipeline.BadResultError](err); !bad {
				return err
			}
			done[i] = false
			damaged.Add(1)
			return c.run.Store.Delete(ctx, c.run.ResultKey(stage.Name, i))
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if n := damaged.Load(); n > 0 {
		c.notify("stage %s has damaged results (%d of %d); computing them again", stage.Name, n, stage.Tasks)
	}
	return done, nil
}

// damagedTable returns the first table of a finished run that fails its check, or "".
func damagedTable(ctx context.Context, run *pipeline.Run) (string, error) {
	errs := make([]error, len(run.Result.Tables))
	var checks sync.WaitGroup
	for i, object := range run.Result.Tables {
		checks.Go(func() {
			var table *pipeline.Table
			if table, errs[i] = run.OpenTable(ctx, object.Name); errs[i] == nil {
				table.Close()
			}
		})
	}
	checks.Wait()
	for i, err := range errs {
		if errors.Is(err, pipeline.ErrDamaged) {
			return run.Result.Tables[i].Name, nil
		}
		if err != nil {
			return "", err
		}
	}
	return "", nil
}
