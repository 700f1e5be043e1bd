// Package pipeline holds what the coordinator and the workers share: runs,
// their stages and tasks, and the objects that record them in a store.
//
// The store is the record. A task is done when its object exists and matches
// the checksum written with it, so a queue can be rebuilt from the store alone.
package pipeline

import (
	"context"

	"github.com/warpline/warpline/codec"
)

// Job is one kind of run, such as a forecast.
type Job interface {
	// Name is the job's name in manifests and on the command line.
	Name() string
	// Stages lists the run's stages in order. It reads only the manifest, so
	// that it is quick and gives every process the same answer. Workers keep the
	// stages between tasks, with whatever their closures have decoded.
	Stages(run *Run) ([]Stage, error)
	// Merge turns the results of all stages into the run's tables and summary.
	Merge(ctx context.Context, run *Run, out *Output) error
}

// Repeater is a [Job] whose result reads differently when a finished run is
// asked for again. What Repeat returns is shown, and not stored.
type Repeater interface {
	Repeat(stored Result) (Result, error)
}

// Stage is a set of tasks that may start once all earlier stages are done.
type Stage struct {
	Name  string // lower-case letters, digits and hyphens; a part of object keys
	Tasks int
	// Lanes, if positive, chains the tasks: task i starts only when task
	// i − Lanes is done. Each lane, such as an MCMC chain, shows its own progress.
	Lanes    int
	LaneName string // such as "chain"
	// Needed, if set, tells from the results of earlier stages whether this one has
	// to run. Count, if set, gives Tasks from them. Like Compute, both depend only on
	// the run, and give a [*BadResultError] while those results are missing.
	Needed func(ctx context.Context) (bool, error)
	Count  func(ctx context.Context) (int, error)
	// Compute returns a task's result, which depends only on the run and the
	// index. An error that matches fda.ErrInvalid is not worth a second try.
	Compute func(ctx context.Context, index int) ([]byte, error)
}

// Sized returns the stage with the number of tasks that Needed and Count give it.
// After an error that number is the one that the stage had.
func (s Stage) Sized(ctx context.Context) (Stage, error) {
	if s.Needed != nil {
		needed, err := s.Needed(ctx)
		if err != nil {
			return s, err
		}
		if !needed {
			s.Tasks = 0
			return s, nil
		}
	}
	if s.Count != nil {
		tasks, err := s.Count(ctx)
		if err != nil {
			return s, err
		}
		s.Tasks = tasks
	}
	return s, s.checkSize()
}

func (s Stage) checkSize() error {
	return CheckTasks(float64(s.Tasks), "ask for less, or for larger tasks")
}

// NewStage returns a stage whose tasks each give a T, which [Load] reads back.
func NewStage[T any](name string, tasks int, compute func(ctx context.Context, index int) (T, error)) Stage {
	return Stage{Name: name, Tasks: tasks, Compute: func(ctx context.Context, index int) ([]byte, error) {
		result, err := compute(ctx, index)
		if err != nil {
			return nil, err
		}
		return codec.Marshal(result)
	}}
}

// Shards divides Units of work, such as replicates, into tasks of Size units.
type Shards struct{ Units, Size int }

// Tasks returns the number of tasks.
func (s Shards) Tasks() int {
	return s.Units/s.Size + min(s.Units%s.Size, 1)
}

// Range returns a task's units: from first up to, but not including, end.
func (s Shards) Range(task int) (first, end int) {
	first = task * s.Size
	return first, first + min(s.Size, s.Units-first)
}
