// Package backtest is the job that scores forecasts. Each task forecasts a few
// curves from the others, with a fit of its own for each.
package backtest

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	forecastjob "github.com/warpline/warpline/pipeline/jobs/forecast"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
)

const stageName = "forecast"

// Job is the backtest job.
type Job struct{}

// Request is what the user asks of a backtest.
type Request struct {
	Model    register.Options `json:"model"`
	Forecast forecast.Options `json:"forecast"`
	// Values after Observed and up to Until are scored. A nil Until is the end.
	Observed float64  `json:"observed"`
	Until    *float64 `json:"until"`
	// Rolling forecasts each curve from those before it, once there are MinTraining.
	// That defaults to 10, or half the curves if that is fewer.
	Rolling     bool `json:"rolling"`
	MinTraining int  `json:"min_training"`
	// TaskSize is the number of curves in a task, or 0 for a default.
	TaskSize int `json:"task_size"`
}

type settings struct {
	Request
	Curves int `json:"curves"`
}

// shards divides the curves that are forecast, which follow the first MinTraining.
func (s settings) shards() pipeline.Shards {
	return pipeline.Shards{Units: s.Curves - s.MinTraining, Size: s.TaskSize}
}

func (r Request) until() float64 {
	if r.Until == nil {
		return math.Inf(1)
	}
	return *r.Until
}

func (r Request) validate(curves int) error {
	switch {
	case curves <= forecast.MinCurves:
		return fda.Invalidf("a backtest needs at least %d whole curves, but there are %d", forecast.MinCurves+1, curves)
	case !(r.until() > r.Observed):
		return fda.Invalidf("--until is %v, but must be later than --observed, which is %v", r.until(), r.Observed)
	case r.MinTraining != 0 && !r.Rolling:
		return fda.Invalidf("--min-training applies only with --rolling")
	case r.MinTraining != 0 && (r.MinTraining < forecast.MinCurves || r.MinTraining >= curves):
		return fda.Invalidf("--min-training is %d, but must be from %d to %d, one less than the curves", r.MinTraining, forecast.MinCurves, curves-1)
	case r.TaskSize < 0:
		return fda.Invalidf("the task size is %d, but must be positive", r.TaskSize)
	}
	return cmp.Or(r.Model.Validate(), r.Forecast.Validate())
}

// Plan stores a dataset and returns the run that backtests it.
func Plan(ctx context.Context, draft *pipeline.Draft, dataset *codec.Dataset, request Request) (*pipeline.Run, error) {
	dataset = forecastjob.Usable(draft, dataset)
	s := settings{Request: request, Curves: len(dataset.Curves)}
	if err := request.validate(s.Curves); err != nil {
		return nil, err
	}
	s.Forecast = s.Forecast.WithDefaults()
	s.TaskSize = min(cmp.Or(s.TaskSize, 2), s.Curves)
	if s.Rolling {
		s.MinTraining = cmp.Or(s.MinTraining, max(min(10, s.Curves/2), forecast.MinCurves))
	}
	if err := draft.AddDataset(ctx, fitted.Input, dataset); err != nil {
		return nil, err
	}
	return pipeline.Commit(ctx, draft, Job{}.Name(), s)
}

// Name implements [pipeline.Job].
func (Job) Name() string { return "backtest" }

// fold is the result for one curve: a comparison, or the reason for none.
type fold struct {
	Curve      string
	Comparison *forecast.Comparison
	Skipped    string
	// Unsettled tells that the curve's start was chosen from values after the observed part.
	Unsettled bool
}

// Stages implements [pipeline.Job].
func (Job) Stages(run *pipeline.Run) ([]pipeline.Stage, error) {
	s, err := pipeline.Settings[settings](run)
	if err != nil {
		return nil, err
	}
	data := pipeline.Lazy(func(ctx context.Context) (*codec.Dataset, error) { return run.Dataset(ctx, fitted.Input) })
	return []pipeline.Stage{pipeline.NewStage(stageName, s.shards().Tasks(), func(ctx context.Context, task int) ([]fold, error) {
		dataset, err := data(ctx)
		if err != nil {
			return nil, err
		}
		var folds []fold
		for i, end := s.shards().Range(task); i < end; i++ {
			f, err := s.holdOut(ctx, dataset, s.MinTraining+i, run.Seed)
			if err != nil {
				return nil, err
			}
			folds = append(folds, f)
		}
		return folds, nil
	})}, nil
}

// holdOut forecasts one curve. The seed is the run's, so the numbers are those
// that the forecast job gives with the same curve held out.
func (s settings) holdOut(ctx context.Context, dataset *codec.Dataset, i int, seed uint64) (fold, error) {
	end := i + 1
	if s.Rolling {
		end = len(dataset.Curves)
	}
	training, absent := slices.Concat(dataset.Curves[:i], dataset.Curves[end:]), dataset.Curves[i:end]
	model := fitted.OptionsFor(dataset, s.Model)
	model.Threads = 1 // the tasks already fill the cores
	model.CurvePenalties = slices.DeleteFunc(slices.Clone(model.CurvePenalties), func(p register.CurvePenalty) bool {
		return slices.ContainsFunc(absent, func(c fda.Curve) bool { return c.Name == p.Curve })
	})
	options := s.Forecast
	options.Dates = forecastjob.Dates(dataset)
	comparison, err := forecast.Backtest(ctx, training, absent[0], s.Observed, s.until(), model, options, seed)
	if errors.Is(err, fda.ErrInvalid) {
		return fold{Curve: absent[0].Name, Skipped: err.Error()}, nil
	}
	_, unsettled := forecastjob.Unsettled(dataset.Cycles, absent[0].Until(s.Observed))
	return fold{Curve: absent[0].Name, Comparison: comparison, Unsettled: unsettled}, err
}
