// Package forecast is the job that completes a partly seen curve. One task fits
// the whole curves, one searches the cut points, one looks for replicates that
// earlier runs have drawn, and many share the bootstrap.
package forecast

import (
	"cmp"
	"context"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
)

// The run's inputs beside the training curves. No task reads the truth.
const (
	partialInput = "partial"
	truthInput   = "truth"
)

const (
	searchStage    = "search"
	divideStage    = "divide"
	bootstrapStage = "bootstrap"
)

// Job is the forecast job.
type Job struct{}

// Request is what the user asks of a forecast.
type Request struct {
	Subject  Subject
	Model    register.Options
	Forecast forecast.Options
	// Source, if set, is a run whose fit is used in place of a new one.
	Source *pipeline.Run
	// TaskSize is the number of replicates in a task, or 0 for a default. It has no
	// effect on the tables.
	TaskSize int
}

type settings struct {
	Model    register.Options `json:"model"`
	Forecast forecast.Options `json:"forecast"`
	Fit      string           `json:"fit,omitempty"` // the id of a run in the same store
	TaskSize int              `json:"task_size"`
	Dated    bool             `json:"dated"` // whether the curve is a cycle of the training series
	// WarpsAlone tells that the run named by Fit saw other values of the same cycles.
	WarpsAlone bool `json:"warps_alone,omitempty"`
}

func (s settings) shards() pipeline.Shards {
	return pipeline.Shards{Units: s.Forecast.Replicates, Size: s.TaskSize}
}

// recipe returns what decides a run's fit, its search and each of its replicates.
func (s settings) recipe(run *pipeline.Run) recipe {
	s.Forecast.Replicates, s.Forecast.Level, s.Forecast.Bounds, s.TaskSize = 0, 0, nil, 0
	return recipe{Settings: s, Inputs: run.Inputs}
}

type recipe struct {
	Settings settings
	Inputs   []pipeline.Object
}

// Plan stores a dataset and returns the run that forecasts the request's subject.
// With a Source the dataset may be nil, which stands for that run's own.
func Plan(ctx context.Context, draft *pipeline.Draft, dataset *codec.Dataset, request Request) (*pipeline.Run, error) {
	if request.TaskSize < 0 {
		return nil, fda.Invalidf("the task size is %d, but must be positive", request.TaskSize)
	}
	if err := cmp.Or(request.Model.Validate(), request.Forecast.Validate()); err != nil {
		return nil, err
	}
	s := settings{Model: request.Model, Forecast: request.Forecast.WithDefaults()}
	s.TaskSize = min(cmp.Or(request.TaskSize, defaultTaskSize(s.Forecast.Replicates)), s.Forecast.Replicates)
	if err := pipeline.CheckTasks(float64(s.shards().Tasks()), "raise --task-size, or lower --replicates"); err != nil {
		return nil, err
	}
	c, err := request.split(ctx, draft, dataset, &s)
	if err != nil {
		return nil, err
	}
	if err := forecast.Check(c.Training.Curves, c.Partial, c.Options(s.Forecast)); err != nil {
		return nil, err
	}
	s.Dated = c.dated
	err = draft.AddDataset(ctx, fitted.Input, c.Training)
	if err == nil {
		err = draft.AddDataset(ctx, partialInput, &codec.Dataset{Curves: []fda.Curve{c.Partial}})
	}
	if err == nil && len(c.Truth.T) > 0 {
		err = draft.AddDataset(ctx, truthInput, &codec.Dataset{Curves: []fda.Curve{c.Truth}})
	}
	if err != nil {
		return nil, err
	}
	return pipeline.Commit(ctx, draft, Job{}.Name(), s)
}

func (r Request) split(ctx context.Context, draft *pipeline.Draft, dataset *codec.Dataset, s *settings) (Case, error) {
	if r.Source != nil {
		return splitStored(ctx, draft, r, dataset, s)
	}
	c, err := Split(dataset, r.Subject)
	if err == nil {
		c.dropShort(draft)
	}
	return c, err
}

// Name implements [pipeline.Job].
func (Job) Name() string { return "forecast" }

// Stages implements [pipeline.Job].
func (Job) Stages(run *pipeline.Run) ([]pipeline.Stage, error) {
	s, err := pipeline.Settings[settings](run)
	if err != nil {
		return nil, err
	}
	fit := fitted.Stage(run, s.Model)
	if s.Fit != "" {
		fit = borrowStage(run, s.Fit)
	}
	related := pipeline.Lazy(func(ctx context.Context) ([]*pipeline.Run, error) { return pipeline.Related(ctx, run, s.recipe(run)) })
	inputs := pipeline.Lazy(func(ctx context.Context) (*inputs, error) { return load(ctx, run, s) })
	found := pipeline.Lazy(func(ctx context.Context) (*forecast.Search, error) { return loadSearch(ctx, run) })
	divided := pipeline.Lazy(func(ctx context.Context) (*division, error) {
		return pipeline.Load[*division](ctx, run, divideStage, 0)
	})
	search := pipeline.NewStage(searchStage, 1, func(ctx context.Context, _ int) (*forecast.Search, error) {
		in, err := inputs(ctx)
		if err != nil {
			return nil, err
		}
		return in.problem.Search(ctx)
	})
	dividing := pipeline.NewStage(divideStage, 1, func(ctx context.Context, _ int) (*division, error) {
		others, err := related(ctx)
		if err != nil {
			return nil, err
		}
		stored, err := storedShares(ctx, others)
		return divide(s.shards(), stored), err
	})
	drawing := pipeline.NewStage(bootstrapStage, s.shards().Tasks(), func(ctx context.Context, task int) (share, error) {
		in, err := inputs(ctx)
		if err != nil {
			return share{}, err
		}
		search, err := found(ctx)
		if err != nil {
			return share{}, err
		}
		d, err := divided(ctx)
		if err != nil {
			return share{}, err
		}
		return bootstrap{run: run, problem: in.problem, search: search}.task(ctx, d, task)
	})
	return []pipeline.Stage{pipeline.Reuse(fit, related), pipeline.Reuse(search, related), dividing, drawing}, nil
}
