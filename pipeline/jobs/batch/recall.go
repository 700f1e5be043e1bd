package batch

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

// keysInput lists the hash of each series that a run has to analyse, and its task.
// Each run also leaves an empty object under its recipe. Together they lead from a
// series to its result, with no object for each series.
const keysInput = "keys"

// recollection says, for each task, where earlier results for its series lie.
type recollection struct{ Sources [][]origin }

// origin is a task of an earlier run.
type origin struct {
	Run  string
	Task int
}

// recall looks the run's series up in the earlier runs of the same recipe, the
// newest first. It also enters the run among them.
func recall(ctx context.Context, run *pipeline.Run, s Settings) (recollection, error) {
	r := recollection{Sources: make([][]origin, packs(run))}
	keys, tasks, err := loadKeys(ctx, run)
	if err != nil {
		return r, err
	}
	wanted := make(map[string][]int64, len(keys))
	for i, key := range keys {
		wanted[key] = append(wanted[key], tasks[i])
	}
	earlier, err := enrol(ctx, run, s)
	for _, other := range earlier {
		if len(wanted) == 0 || err != nil {
			break
		}
		if err = r.take(ctx, other, wanted); isGone(err) {
			err = nil
		}
	}
	return r, err
}

// enrol enters the run under its recipe, and returns the others there, newest first.
func enrol(ctx context.Context, run *pipeline.Run, s Settings) ([]*pipeline.Run, error) {
	hash, err := recipe(run.Seed, s)
	if err != nil {
		return nil, err
	}
	prefix := "batches/" + hash + "/"
	var others []*pipeline.Run
	for key, err := range run.Store.List(ctx, prefix) {
		if err != nil {
			return nil, err
		}
		other, err := pipeline.OpenRun(ctx, run.Store, strings.TrimPrefix(key, prefix))
		if err != nil && !isGone(err) {
			return nil, err
		}
		if err == nil && other.ID != run.ID {
			others = append(others, other)
		}
	}
	slices.SortFunc(others, func(a, b *pipeline.Run) int { return b.Started.Compare(a.Started) })
	return others, run.Store.Replace(ctx, prefix+run.ID, strings.NewReader(""))
}

// take notes which wanted series another run has a result for, finished or not,
// and strikes them off.
func (r recollection) take(ctx context.Context, other *pipeline.Run, wanted map[string][]int64) error {
	keys, tasks, err := loadKeys(ctx, other)
	if err != nil {
		return err
	}
	finished := map[string]bool{}
	for key, err := range other.Store.List(ctx, other.StagePrefix(seriesStage)) {
		if err != nil {
			return err
		}
		finished[key] = true
	}
	for i, key := range keys {
		from := origin{Run: other.ID, Task: int(tasks[i])}
		if wanted[key] == nil || !finished[other.ResultKey(seriesStage, from.Task)] {
			continue
		}
		for _, task := range wanted[key] {
			if !slices.Contains(r.Sources[task], from) {
				r.Sources[task] = append(r.Sources[task], from)
			}
		}
		delete(wanted, key)
	}
	return nil
}

func loadKeys(ctx context.Context, run *pipeline.Run) (keys []string, tasks []int64, err error) {
	r, err := openInput(ctx, run, keysInput)
	if err != nil {
		return nil, nil, err
	}
	table, err := r.Read()
	return table.Column("key").Strings, table.Column("task").Ints, err
}

// load returns the earlier results for a task's series, by key. Those that have
// since been deleted or damaged are left out, and so are computed again.
func (r recollection) load(ctx context.Context, s store.Store, task int) (map[string]*analysis, error) {
	known := map[string]*analysis{}
	for _, from := range r.Sources[task] {
		other := &pipeline.Run{Store: s, Manifest: pipeline.Manifest{ID: from.Run}}
		outcomes, err := pipeline.Load[[]outcome](ctx, other, seriesStage, from.Task)
		if err != nil && !isGone(err) {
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

// isGone tells an object of another run that is of no use from a store that fails.
func isGone(err error) bool {
	_, bad := errors.AsType[*pipeline.BadResultError](err)
	return bad || errors.Is(err, store.ErrNotFound) || errors.Is(err, pipeline.ErrDamaged) || errors.Is(err, fda.ErrInvalid)
}
