// Package fitted holds what the jobs that fit a registration share: the fit
// stage, and the tables and findings that describe any fit.
package fitted

import (
	"context"
	"errors"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
)

const (
	// Input is the name of a run's main dataset.
	Input = "curves"
	// StageName is the name of the stage whose one task gives a *register.Result.
	StageName = "fit"
	// PosteriorStage is the name of the stage whose one task gives a struct with
	// the posterior mean as its field Mean.
	PosteriorStage = "posterior"
)

// OptionsFor suits options to a dataset: cycles are whole curves, however little
// their lengths differ, but the observations of a year may miss its ends.
func OptionsFor(dataset *codec.Dataset, options register.Options) register.Options {
	switch layout := dataset.Cycles; {
	case layout == nil || options.Ends != "":
	case layout.Observed && layout.Rule == cycles.Year:
		options.Ends = register.FixedEnds
	default:
		options.Ends = register.FreeEnds
	}
	return options
}

// Stage returns the stage that registers all curves of the run's main dataset.
func Stage(run *pipeline.Run, options register.Options) pipeline.Stage {
	return pipeline.NewStage(StageName, 1, func(ctx context.Context, _ int) (*register.Result, error) {
		dataset, err := run.Dataset(ctx, Input)
		if err != nil {
			return nil, err
		}
		if !dataset.Study.IsZero() {
			return register.FitStudy(ctx, Study(dataset), options)
		}
		return register.Fit(ctx, dataset.Curves, OptionsFor(dataset, options))
	})
}

// Load returns the result of the run's own fit stage.
func Load(ctx context.Context, run *pipeline.Run) (*register.Result, error) {
	return pipeline.Load[*register.Result](ctx, run, StageName, 0)
}

// LoadWithData returns the run's own fit and its main dataset.
func LoadWithData(ctx context.Context, run *pipeline.Run) (*register.Result, *codec.Dataset, error) {
	fit, err := Load(ctx, run)
	if err != nil {
		return nil, nil, err
	}
	dataset, err := run.Dataset(ctx, Input)
	return fit, dataset, err
}

// Borrow returns the fit of another run in the same store, which for a sample is
// the posterior mean. A fault in that run is not one that the borrower can fix.
func Borrow(ctx context.Context, source *pipeline.Run) (*register.Result, error) {
	fit, err := loadEstimate(ctx, source)
	if err == nil && fit.Model.WarpsOnly {
		return nil, fda.Invalidf("run %s only borrowed its warps, and has no model of its own; name the run that it took them from", source.ID)
	}
	if _, bad := errors.AsType[*pipeline.BadResultError](err); !bad {
		return fit, err
	}
	if !source.HasTable("target") && source.Result != nil {
		return nil, fda.Invalidf("run %s is a %s run, which keeps no single fit; name a register run", source.ID, source.Job)
	}
	return nil, fda.Invalidf("the fit of run %s is unfinished or damaged; try `warpline resume %[1]s`", source.ID)
}

func loadEstimate(ctx context.Context, run *pipeline.Run) (*register.Result, error) {
	if run.Job != "sample" {
		return Load(ctx, run)
	}
	posterior, err := pipeline.Load[struct{ Mean *register.Result }](ctx, run, PosteriorStage, 0)
	return posterior.Mean, err
}
