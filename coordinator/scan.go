package coordinator

import (
	"context"
	"errors"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/pipeline"
)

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

// scanFixedStages scans at once all stages whose size depends on no result, so that
// a distant store's latency counts once. It leaves the others nil.
func (c *coordinator) scanFixedStages(ctx context.Context) ([][]bool, error) {
	done := make([][]bool, len(c.stages))
	scans, ctx := errgroup.WithContext(ctx)
	for i, stage := range c.stages {
		if stage.Needed == nil && stage.Count == nil {
			scans.Go(func() (err error) {
				done[i], err = c.scan(ctx, stage)
				return err
			})
		}
	}
	return done, scans.Wait()
}

// scan tells which of a stage's tasks are done, and deletes damaged results.
func (c *coordinator) scan(ctx context.Context, stage pipeline.Stage) ([]bool, error) {
	done, err := listResults(ctx, c.run, stage)
	if err != nil {
		return nil, err
	}
	var stored []int
	for i := range done {
		if done[i] {
			stored = append(stored, i)
		}
	}
	damaged := 0
	for _, err := range c.run.TaskResults(ctx, stage.Name, len(stored), func(k int) int { return stored[k] }) {
		if bad, ok := errors.AsType[*pipeline.BadResultError](err); ok {
			done[bad.Index] = false
			damaged++
			err = c.run.Store.Delete(ctx, c.run.ResultKey(stage.Name, bad.Index))
		}
		if err != nil {
			return nil, err
		}
	}
	if damaged > 0 {
		c.notify("stage %s has damaged results (%d of %d); computing them again", stage.Name, damaged, stage.Tasks)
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
