// Package toyjob is a small job for tests of the pipeline. It has the shapes of
// the real ones: a single task, a wide stage that reads it, and chained lanes.
package toyjob

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/pipeline"
)

// Settings size a run.
type Settings struct {
	Squares int // tasks of the stage "square"; task i gives base + i²
	Lanes   int // lanes of the stage "chain"
	Links   int // tasks in each lane; each adds its index to the one before
}

// Base is the result of the one task of the stage "base".
const Base = 1000

// Job counts its computations, and lets a test interfere with them.
type Job struct {
	// Before, if set, runs at the start of each computation, of which this is the
	// try-th for its task. Its error becomes the task's.
	Before func(ctx context.Context, stage string, index, try int) error
	// Amend, if set, may add to the result.
	Amend func(*pipeline.Output)

	mu    sync.Mutex
	tries map[string]int
}

type number struct{ Value int64 }

// Commit returns a run of the job.
func Commit(ctx context.Context, d *pipeline.Draft, settings Settings) (*pipeline.Run, error) {
	return pipeline.Commit(ctx, d, "toy", settings)
}

// Name implements [pipeline.Job].
func (*Job) Name() string { return "toy" }

// Tries returns how often a task's computation has started.
func (j *Job) Tries(stage string, index int) int { return j.addTries(stage, index, 0) }

func (j *Job) addTries(stage string, index, n int) int {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.tries == nil {
		j.tries = map[string]int{}
	}
	key := fmt.Sprint(stage, index)
	j.tries[key] += n
	return j.tries[key]
}

// Stages implements [pipeline.Job].
func (j *Job) Stages(run *pipeline.Run) ([]pipeline.Stage, error) {
	s, err := pipeline.Settings[Settings](run)
	base := pipeline.Lazy(func(ctx context.Context) (number, error) { return pipeline.Load[number](ctx, run, "base", 0) })
	chain := j.stage("chain", s.Lanes*s.Links, func(ctx context.Context, i int) (number, error) {
		if i < s.Lanes {
			return number{int64(i)}, nil
		}
		before, err := pipeline.Load[number](ctx, run, "chain", i-s.Lanes)
		return number{before.Value + int64(i)}, err
	})
	chain.Lanes, chain.LaneName = s.Lanes, "lane"
	return []pipeline.Stage{
		j.stage("base", 1, func(context.Context, int) (number, error) { return number{Base}, nil }),
		j.stage("square", s.Squares, func(ctx context.Context, i int) (number, error) {
			b, err := base(ctx)
			return number{b.Value + int64(i)*int64(i)}, err
		}),
		chain,
	}, err
}

func (j *Job) stage(name string, tasks int, compute func(context.Context, int) (number, error)) pipeline.Stage {
	return pipeline.NewStage(name, tasks, func(ctx context.Context, i int) (number, error) {
		if try := j.addTries(name, i, 1); j.Before != nil {
			if err := j.Before(ctx, name, i, try); err != nil {
				return number{}, err
			}
		}
		return compute(ctx, i)
	})
}

// Merge implements [pipeline.Job]. The table "numbers" holds the squares and
// then the chains, and the summary their sum.
func (j *Job) Merge(ctx context.Context, run *pipeline.Run, out *pipeline.Output) error {
	stages, err := j.Stages(run)
	if err != nil {
		return err
	}
	var summary struct {
		Sum int64 `json:"sum"`
	}
	for _, stage := range stages[1:] {
		var values []int64
		for n, err := range pipeline.Each[number](ctx, run, stage.Name, stage.Tasks) {
			if err != nil {
				return err
			}
			values = append(values, n.Value)
			summary.Sum += n.Value
		}
		names := slices.Repeat([]string{stage.Name}, len(values))
		if err := out.Write("numbers", codec.Table{codec.Strings("stage", names), codec.Ints("value", values)}); err != nil {
			return err
		}
	}
	if j.Amend != nil {
		j.Amend(out)
	}
	return pipeline.Summarise(out, summary)
}
