// Package forecast is the job that completes a partly seen curve. One task fits
// the whole curves, one searches the cut points, and many share the bootstrap.
package forecast

import (
	"cmp"
	"context"
	"slices"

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
}

func (s settings) shards() pipeline.Shards {
	return pipeline.Shards{Units: s.Forecast.Replicates, Size: s.TaskSize}
}

// defaultTaskSize gives a few dozen tasks, each long enough to hide the cost of
// storing it, and short enough that little is lost with a worker.
func defaultTaskSize(replicates int) int { return min(max(replicates/32, 50), 2000) }

// Plan stores a dataset and returns the run that forecasts the request's subject.
// With a Source the dataset may be nil, which stands for that run's own.
func Plan(ctx context.Context, draft *pipeline.Draft, dataset *codec.Dataset, request Request) (*pipeline.Run, error) {
	if request.TaskSize < 0 {
		return nil, fda.Invalidf("the task size is %d, but must be positive", request.TaskSize)
	}
	if err := request.Model.Validate(); err != nil {
		return nil, err
	}
	c, err := request.split(ctx, draft, dataset)
	if err != nil {
		return nil, err
	}
	if err := forecast.Check(c.Training.Curves, c.Partial, request.Forecast); err != nil {
		return nil, err
	}
	s := settings{Model: request.Model, Forecast: request.Forecast.WithDefaults(), Dated: c.Training.Cycles != nil && request.Subject.New == nil}
	s.TaskSize = cmp.Or(request.TaskSize, defaultTaskSize(s.Forecast.Replicates))
	if request.Source != nil {
		s.Fit = request.Source.ID
	}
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

func (r Request) split(ctx context.Context, draft *pipeline.Draft, dataset *codec.Dataset) (Case, error) {
	if r.Source != nil {
		return splitStored(ctx, draft, r.Source, dataset, r.Subject)
	}
	return Split(dataset, r.Subject)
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
	inputs := pipeline.Lazy(func(ctx context.Context) (*inputs, error) { return load(ctx, run, s) })
	found := pipeline.Lazy(func(ctx context.Context) (*forecast.Search, error) { return loadSearch(ctx, run) })
	search := pipeline.NewStage(searchStage, 1, func(ctx context.Context, _ int) (*forecast.Search, error) {
		in, err := inputs(ctx)
		if err != nil {
			return nil, err
		}
		return in.problem.Search(ctx)
	})
	bootstrap := pipeline.NewStage(bootstrapStage, s.shards().Tasks(), func(ctx context.Context, task int) ([]byte, error) {
		in, err := inputs(ctx)
		if err != nil {
			return nil, err
		}
		search, err := found(ctx)
		if err != nil {
			return nil, err
		}
		first, end := s.shards().Range(task)
		return in.problem.Bootstrap(ctx, search, run.Seed, first, end)
	})
	return []pipeline.Stage{fit, search, bootstrap}, nil
}

// inputs is what the stages after the fit work from.
type inputs struct {
	fit      *register.Result
	training *codec.Dataset
	partial  fda.Curve
	problem  *forecast.Problem
}

func load(ctx context.Context, run *pipeline.Run, s settings) (*inputs, error) {
	fit, training, err := fitted.LoadWithData(ctx, run)
	if err != nil {
		return nil, err
	}
	partial, err := loadCurve(ctx, run, partialInput)
	if err != nil {
		return nil, err
	}
	problem, err := forecast.NewProblem(fit, training.Curves, partial, s.Forecast)
	return &inputs{fit: fit, training: training, partial: partial.Present(), problem: problem}, err
}

func loadSearch(ctx context.Context, run *pipeline.Run) (*forecast.Search, error) {
	return pipeline.Load[*forecast.Search](ctx, run, searchStage, 0)
}

// loadCurve returns an input of one curve, which is empty if the run lacks it.
func loadCurve(ctx context.Context, run *pipeline.Run, name string) (fda.Curve, error) {
	if !slices.ContainsFunc(run.Inputs, func(o pipeline.Object) bool { return o.Name == name }) {
		return fda.Curve{}, nil
	}
	dataset, err := run.Dataset(ctx, name)
	if err != nil {
		return fda.Curve{}, err
	}
	return dataset.Curves[0], nil
}
