// Package register is the job that aligns curves: one task fits them all.
package register

import (
	"context"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
)

// Job is the register job.
type Job struct{}

type settings struct {
	Model register.Options `json:"model"`
}

// Plan stores a dataset and returns the run that registers it.
func Plan(ctx context.Context, draft *pipeline.Draft, dataset *codec.Dataset, options register.Options) (*pipeline.Run, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	if err := draft.AddDataset(ctx, fitted.Input, fitted.Usable(draft, dataset, options)); err != nil {
		return nil, err
	}
	return pipeline.Commit(ctx, draft, Job{}.Name(), settings{Model: options})
}

// Name implements [pipeline.Job].
func (Job) Name() string { return "register" }

// Stages implements [pipeline.Job].
func (Job) Stages(run *pipeline.Run) ([]pipeline.Stage, error) {
	s, err := pipeline.Settings[settings](run)
	return []pipeline.Stage{fitted.Stage(run, s.Model)}, err
}

// Merge implements [pipeline.Job].
func (Job) Merge(ctx context.Context, run *pipeline.Run, out *pipeline.Output) error {
	return fitted.Merge(ctx, run, out)
}
