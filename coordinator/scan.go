package coordinator

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/pipeline"
)

// scanners hides a remote store's latency while bounding the scan's memory.
const scanners = 8

// listResults tells which of a stage's tasks have an object, sound or not.
func listResults(ctx context.Context, run *pipeline.Run, stage pipeline.Stage) ([]bool, error) {
	present := make([]bool, stage.Tasks)
	prefix := run.StagePrefix(stage.Name)
	for key, err := range run.Store.List(ctx, prefix) {
		if err != nil {
			return nil, err
		}
		digits, _, _ := strings.Cut(strings.TrimPrefix(key, prefix), ".")
		if i, err := strconv.Atoi(digits); err == nil && i >= 0 && i < stage.Tasks && key == run.ResultKey(stage.Name, i) {
			present[i] = true
		}
	}
	return present, nil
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

func (c *coordinator) tablesAreSound(ctx context.Context) (bool, error) {
	for _, object := range c.run.Result.Tables {
		table, err := c.run.OpenTable(ctx, object.Name)
		if errors.Is(err, pipeline.ErrDamaged) {
			c.notify("table %s is missing or damaged; building it again", object.Name)
			return false, nil
		}
		if err != nil {
			return false, err
		}
		table.Close()
	}
	return true, nil
}
