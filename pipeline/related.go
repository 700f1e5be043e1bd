package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline/store"
)

// Related enters a run under a recipe, and returns the other runs there, finished
// or not, the newest first. The recipe is all that decides the results to be
// shared, apart from the job, the seed and the algorithm version, which are added.
//
// Any of those runs may be deleted at any time. So a task copies what it takes
// from them into its own result, and computes whatever [IsGone].
func Related[Recipe any](ctx context.Context, run *Run, recipe Recipe) ([]*Run, error) {
	encoded, err := json.Marshal(recipe)
	if err != nil {
		return nil, fmt.Errorf("encoding the recipe: %w", err)
	}
	hash := checksum(fmt.Appendf(encoded, " %s %d %d", run.Job, run.Seed, run.Algorithm))
	prefix := recipesPrefix + hash[:2*idLength] + "/"
	var ids []string
	for key, err := range run.Store.List(ctx, prefix) {
		if err != nil {
			return nil, err
		}
		ids = append(ids, strings.TrimPrefix(key, prefix))
	}
	if own := slices.Index(ids, run.ID); own >= 0 {
		ids = slices.Delete(ids, own, own+1)
	} else if err := run.Store.Replace(ctx, prefix+run.ID, strings.NewReader("")); err != nil {
		return nil, err
	}
	return OpenRuns(ctx, run.Store, ids)
}

// OpenRuns reads the manifests of runs, the newest first, but for those that [IsGone].
func OpenRuns(ctx context.Context, s store.Store, ids []string) ([]*Run, error) {
	var (
		mu   sync.Mutex
		runs []*Run
	)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(smallRequests)
	for _, id := range ids {
		group.Go(func() error {
			run, err := OpenRun(ctx, s, id)
			if err == nil {
				mu.Lock()
				defer mu.Unlock()
				runs = append(runs, run)
			}
			if IsGone(err) {
				return nil
			}
			return err
		})
	}
	err := group.Wait()
	slices.SortFunc(runs, func(a, b *Run) int { return b.Started.Compare(a.Started) })
	return runs, err
}

// Reuse returns the stage with tasks that copy the result of the same task of a
// related run, and compute only if none has it. It suits tasks that the recipe and
// the index decide. Wrap [Related] in [Lazy] to look for the runs only once.
func Reuse(stage Stage, related func(context.Context) ([]*Run, error)) Stage {
	compute := stage.Compute
	stage.Compute = func(ctx context.Context, index int) ([]byte, error) {
		others, err := related(ctx)
		if err != nil {
			return nil, err
		}
		for _, other := range others {
			if payload, err := other.TaskResult(ctx, stage.Name, index); !IsGone(err) {
				return payload, err
			}
		}
		return compute(ctx, index)
	}
	return stage
}

// StoredTasks returns, in order, the tasks of a stage that have an object, sound or not.
func (r *Run) StoredTasks(ctx context.Context, stage string) ([]int, error) {
	var tasks []int
	prefix := r.StagePrefix(stage)
	for key, err := range r.Store.List(ctx, prefix) {
		if err != nil {
			return nil, err
		}
		digits, _, _ := strings.Cut(strings.TrimPrefix(key, prefix), ".")
		if i, err := strconv.Atoi(digits); err == nil && i >= 0 && key == r.ResultKey(stage, i) {
			tasks = append(tasks, i)
		}
	}
	return tasks, nil
}

// IsGone tells an object of another run that is deleted, damaged or of a newer
// format from a store that fails.
func IsGone(err error) bool {
	_, bad := errors.AsType[*BadResultError](err)
	unusable := errors.Is(err, store.ErrNotFound) || errors.Is(err, ErrDamaged) || errors.Is(err, fda.ErrInvalid)
	return (bad || unusable) && !errors.Is(err, ErrWorkerFault)
}
