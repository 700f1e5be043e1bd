// Package apply is the job that registers new curves to the fit of a stored run.
package apply

import (
	"context"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
)

// Job is the apply job.
type Job struct{}

type settings struct {
	Fit string `json:"fit"` // the id of a run in the same store
}

// Plan stores a dataset and returns the run that registers it to source's fit.
func Plan(ctx context.Context, draft *pipeline.Draft, source *pipeline.Run, dataset *codec.Dataset) (*pipeline.Run, error) {
	if _, err := fitted.Borrow(ctx, source); err != nil {
		return nil, err
	}
	if err := draft.AddDataset(ctx, fitted.Input, dataset); err != nil {
		return nil, err
	}
	return pipeline.Commit(ctx, draft, Job{}.Name(), settings{Fit: source.ID})
}

// Name implements [pipeline.Job].
func (Job) Name() string { return "apply" }

// Stages implements [pipeline.Job].
func (Job) Stages(run *pipeline.Run) ([]pipeline.Stage, error) {
	s, err := pipeline.Settings[settings](run)
	return []pipeline.Stage{pipeline.NewStage(fitted.StageName, 1, func(ctx context.Context, _ int) (*register.Result, error) {
		source, err := pipeline.OpenRun(ctx, run.Store, s.Fit)
		if err != nil {
			return nil, err
		}
		fit, err := fitted.Borrow(ctx, source)
		if err != nil {
			return nil, err
		}
		dataset, err := run.Dataset(ctx, fitted.Input)
		if err != nil {
			return nil, err
		}
		return fit.Apply(ctx, dataset.Curves)
	})}, err
}

// Merge implements [pipeline.Job].
func (Job) Merge(ctx context.Context, run *pipeline.Run, out *pipeline.Output) error {
	return fitted.Merge(ctx, run, out)
}
