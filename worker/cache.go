package worker

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

// cachedRuns is small because a run's stages hold its decoded inputs.
const cachedRuns = 4

type openRun struct {
	*pipeline.Run
	stages []pipeline.Stage
}

// runCache keeps the runs that were served last, the latest first.
type runCache struct {
	mu   sync.Mutex
	runs []*openRun
}

func (c *runCache) open(ctx context.Context, s store.Store, jobs []pipeline.Job, id string) (*openRun, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.IndexFunc(c.runs, func(r *openRun) bool { return r.ID == id }); i >= 0 {
		run := c.runs[i]
		c.runs = slices.Insert(slices.Delete(c.runs, i, i+1), 0, run)
		return run, nil
	}
	run, err := pipeline.OpenRun(ctx, s, id)
	if errors.Is(err, store.ErrNotFound) {
		return nil, fmt.Errorf("run %s is not in the worker's store, %s; is that a copy of the coordinator's store?", id, s.Location(""))
	}
	if err != nil {
		return nil, err
	}
	_, stages, err := run.Plan(jobs)
	if err != nil {
		return nil, err
	}
	c.runs = slices.Insert(c.runs[:min(len(c.runs), cachedRuns-1)], 0, &openRun{run, stages})
	return c.runs[0], nil
}
