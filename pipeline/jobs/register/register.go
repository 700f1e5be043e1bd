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
	// Seasons is set if the curves are years of a dated series, to be measured as such.
	Seasons bool `json:"seasons,omitempty"`
}

// Plan stores a dataset and returns the run that registers it.
func Plan(ctx context.Context, draft *pipeline.Draft, dataset *codec.Dataset, options register.Options) (*pipeline.Run, error) {
	if dataset.Cycles != nil {
		options = fitted.WithModel(dataset, options)
	}
	if err := options.Validate(); err != nil {
		return nil, err
	}
	if err := draft.AddDataset(ctx, fitted.Input, fitted.Usable(draft, dataset, options)); err != nil {
		return nil, err
	}
	return pipeline.Commit(ctx, draft, Job{}.Name(), settings{Model: options, Seasons: fitted.Seasonal(dataset, options)})
}

// Name implements [pipeline.Job].
func (Job) Name() string { return "register" }

// Stages implements [pipeline.Job].
func (Job) Stages(run *pipeline.Run) ([]pipeline.Stage, error) {
	s, err := pipeline.Settings[settings](run)
	if s.Seasons {
		return []pipeline.Stage{fitted.SeasonStage(run, s.Model)}, err
	}
	return []pipeline.Stage{fitted.Stage(run, s.Model)}, err
}

// Merge implements [pipeline.Job].
func (Job) Merge(ctx context.Context, run *pipeline.Run, out *pipeline.Output) error {
	return fitted.Merge(ctx, run, out)
}
