// Package tune is the job that chooses the warp penalties: a pilot fit, a task
// for each setting, and a full fit at the best one.
package tune

import (
	"context"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/fda/tune"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
)

const (
	pilotStage  = "pilot"
	trialsStage = "trials"
)

// Job is the tune job.
type Job struct{}

type settings struct {
	Model register.Options `json:"model"`
	Grid  []tune.Setting   `json:"grid"`
}

// Plan stores a dataset and returns the run that tunes its registration.
func Plan(ctx context.Context, draft *pipeline.Draft, dataset *codec.Dataset, options register.Options) (*pipeline.Run, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	if options.ModelName() == register.MixedModel {
		return nil, fda.Invalidf("tune chooses the penalties of the paper's model, which has no such ends; the mixed model estimates its own, so use register")
	}
	if err := draft.AddDataset(ctx, fitted.Input, fitted.Usable(draft, dataset, options)); err != nil {
		return nil, err
	}
	return pipeline.Commit(ctx, draft, Job{}.Name(), settings{Model: fitted.OptionsFor(dataset, options), Grid: tune.Grid()})
}

// Name implements [pipeline.Job].
func (Job) Name() string { return "tune" }

// Stages implements [pipeline.Job].
func (Job) Stages(run *pipeline.Run) ([]pipeline.Stage, error) {
	s, err := pipeline.Settings[settings](run)
	dataset := pipeline.Lazy(func(ctx context.Context) (*codec.Dataset, error) { return run.Dataset(ctx, fitted.Input) })
	judge := pipeline.Lazy(func(ctx context.Context) (*tune.Judge, error) {
		return pipeline.Load[*tune.Judge](ctx, run, pilotStage, 0)
	})
	return []pipeline.Stage{
		pipeline.NewStage(pilotStage, 1, func(ctx context.Context, _ int) (*tune.Judge, error) {
			d, err := dataset(ctx)
			if err != nil {
				return nil, err
			}
			return tune.NewJudge(ctx, d.Curves, s.Model)
		}),
		pipeline.NewStage(trialsStage, len(s.Grid), func(ctx context.Context, index int) (tune.Trial, error) {
			d, err := dataset(ctx)
			if err != nil {
				return tune.Trial{}, err
			}
			j, err := judge(ctx)
			if err != nil {
				return tune.Trial{}, err
			}
			options := s.Model
			options.Threads = 1 // the trials themselves fill the cores
			return j.Try(ctx, d.Curves, options, s.Grid[index])
		}),
		pipeline.NewStage(fitted.StageName, 1, func(ctx context.Context, _ int) (*register.Result, error) {
			d, err := dataset(ctx)
			if err != nil {
				return nil, err
			}
			trials, err := loadTrials(ctx, run)
			if err != nil {
				return nil, err
			}
			return tune.Restrain(ctx, d.Curves, tune.Best(trials).Setting.In(s.Model))
		}),
	}, err
}

func loadTrials(ctx context.Context, run *pipeline.Run) ([]tune.Trial, error) {
	s, err := pipeline.Settings[settings](run)
	if err != nil {
		return nil, err
	}
	var trials []tune.Trial
	for trial, err := range pipeline.Each[tune.Trial](ctx, run, trialsStage, len(s.Grid)) {
		if err != nil {
			return nil, err
		}
		trials = append(trials, trial)
	}
	return trials, nil
}
