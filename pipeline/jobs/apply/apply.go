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
	// SameWarps takes each curve's warp from that fit, instead of estimating one.
	SameWarps bool `json:"same_warps,omitempty"`
}

// Plan stores a dataset and returns the run that registers it to source's fit.
func Plan(ctx context.Context, draft *pipeline.Draft, source *pipeline.Run, dataset *codec.Dataset) (*pipeline.Run, error) {
	return plan(ctx, draft, source, dataset, settings{Fit: source.ID})
}

// PlanSameWarps stores other values of source's curves, and returns the run that
// registers them by the warps that they have there.
func PlanSameWarps(ctx context.Context, draft *pipeline.Draft, source *pipeline.Run, dataset *codec.Dataset) (*pipeline.Run, error) {
	return plan(ctx, draft, source, dataset, settings{Fit: source.ID, SameWarps: true})
}

func plan(ctx context.Context, draft *pipeline.Draft, source *pipeline.Run, dataset *codec.Dataset, s settings) (*pipeline.Run, error) {
	fit, err := fitted.Borrow(ctx, source)
	if err != nil {
		return nil, err
	}
	options := fit.Model.Options
	if s.SameWarps {
		options = register.Options{Model: register.MixedModel} // one value is enough
	}
	if err := draft.AddDataset(ctx, fitted.Input, fitted.Usable(draft, dataset, options)); err != nil {
		return nil, err
	}
	return pipeline.Commit(ctx, draft, Job{}.Name(), s)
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
		channels := fitted.Channels(dataset)
		if s.SameWarps {
			return fit.SameWarps(ctx, channels)
		}
		if fit.Model.Seasons != nil && dataset.Cycles != nil {
			return fit.ApplySeasons(ctx, dataset.Curves, fitted.Calendar(dataset))
		}
		if channels[0].Name == "" && fit.ChannelNames() != nil {
			channels[0].Name = dataset.Axes.Value
		}
		return fit.ApplyChannels(ctx, channels)
	})}, err
}

// Merge implements [pipeline.Job].
func (Job) Merge(ctx context.Context, run *pipeline.Run, out *pipeline.Output) error {
	return fitted.Merge(ctx, run, out)
}
