package batch

import (
	"context"
	"slices"

	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

// recollection lists a run's series, and says for each task where earlier results
// for them lie. Later runs follow its keys from a series to its result, so there is
// no object for each series.
type recollection struct {
	Catalogue catalogue
	Sources   [][]origin
}

// origin is a task of an earlier run.
type origin struct {
	Run  string
	Task int
}

func loadRecollection(ctx context.Context, run *pipeline.Run) (recollection, error) {
	return pipeline.Load[recollection](ctx, run, recallStage, 0)
}

// recall looks the run's series up in the earlier runs with the same settings, the
// newest first. It also enters the run among them.
func recall(ctx context.Context, run *pipeline.Run, s Settings, c catalogue) (recollection, error) {
	r := recollection{Catalogue: c, Sources: make([][]origin, len(c.Tasks))}
	wanted := map[string][]int{}
	for key, task := range c.keys() {
		wanted[key] = append(wanted[key], task)
	}
	earlier, err := pipeline.Related(ctx, run, s)
	for _, other := range earlier {
		if len(wanted) == 0 || err != nil {
			break
		}
		if err = r.take(ctx, other, wanted); pipeline.IsGone(err) {
			err = nil
		}
	}
	return r, err
}

// take notes which wanted series another run has a result for, finished or not,
// and strikes them off.
func (r recollection) take(ctx context.Context, other *pipeline.Run, wanted map[string][]int) error {
	theirs, err := loadRecollection(ctx, other)
	if err != nil {
		return err
	}
	finished, err := other.StoredTasks(ctx, seriesStage)
	if err != nil {
		return err
	}
	for key, task := range theirs.Catalogue.keys() {
		if _, stored := slices.BinarySearch(finished, task); !stored {
			continue
		}
		from := origin{Run: other.ID, Task: task}
		for _, ours := range wanted[key] {
			if !slices.Contains(r.Sources[ours], from) {
				r.Sources[ours] = append(r.Sources[ours], from)
			}
		}
		delete(wanted, key)
	}
	return nil
}

// load returns the earlier results for a task's series, by key. Those that have
// since been deleted or damaged are left out, and so are computed again.
func (r recollection) load(ctx context.Context, s store.Store, task int) (map[string]*analysis, error) {
	known := map[string]*analysis{}
	for _, from := range r.Sources[task] {
		other := &pipeline.Run{Store: s, Manifest: pipeline.Manifest{ID: from.Run}}
		outcomes, err := pipeline.Load[[]outcome](ctx, other, seriesStage, from.Task)
		if err != nil && !pipeline.IsGone(err) {
			return nil, err
		}
		for _, o := range outcomes {
			if o.Analysis != nil {
				known[o.Key] = o.Analysis
			}
		}
	}
	return known, nil
}
