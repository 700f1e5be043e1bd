// Package batch is the job that registers or forecasts many series. Its first
// stages read the files, match their pieces, and join those into packs of whole
// series. One task then finds the results that earlier batches in the store hold
// for the same series, and the stage series analyses the others.
package batch

import (
	"context"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/archive"
	"github.com/warpline/warpline/pipeline"
	forecastjob "github.com/warpline/warpline/pipeline/jobs/forecast"
)

const (
	readStage     = "read"
	matchStage    = "match"
	joinStage     = "join"
	recallStage   = "recall"
	seriesStage   = "series"
	overviewStage = "overview"
)

// Job is the batch job. Its zero value reads no user's file, and so leaves the tasks
// of reading to the coordinator.
type Job struct {
	// Reach, which the warpline command sets, is the files that the job may read.
	Reach *archive.Reach
}

// Settings are what is done to every series.
type Settings struct {
	Cut   cycles.Options   `json:"cycles"`
	Model register.Options `json:"model"`
	// Forecast, if set, adds a forecast of each series' Subject to its timing.
	Forecast *forecast.Options   `json:"forecast,omitempty"`
	Subject  forecastjob.Subject `json:"subject,omitzero"`
}

func (s Settings) validate() error {
	if err := s.Cut.Validate(); err != nil {
		return err
	}
	if s.Forecast != nil {
		if err := s.Forecast.Validate(); err != nil {
			return err
		}
	}
	if s.Subject.Holdout != "" && s.Subject.Observed == nil {
		return fda.Invalidf("--holdout needs --observed T, the last time that a forecast may see")
	}
	return s.Model.Validate()
}

// storedSettings add what [Job.Stages] needs to know from the manifest alone.
type storedSettings struct {
	Settings
	// ReadTasks is 0 if the files were read before the run began. SeriesTasks is
	// known only then.
	ReadTasks   int `json:"read_tasks,omitempty"`
	SeriesTasks int `json:"series_tasks,omitempty"`
}

// Name implements [pipeline.Job].
func (Job) Name() string { return "batch" }

// Stages implements [pipeline.Job].
func (j Job) Stages(run *pipeline.Run) ([]pipeline.Stage, error) {
	stored, err := pipeline.Settings[storedSettings](run)
	if err != nil {
		return nil, err
	}
	s := stored.Settings
	s.Model.Threads = 1 // the tasks share the cores
	recalled := pipeline.Lazy(func(ctx context.Context) (recollection, error) { return loadRecollection(ctx, run) })
	series := pipeline.NewStage(seriesStage, stored.SeriesTasks, func(ctx context.Context, task int) ([]outcome, error) {
		r, err := recalled(ctx)
		if err != nil {
			return nil, err
		}
		entries, err := loadPacks(ctx, run, r.Catalogue.Tasks[task])
		if err != nil {
			return nil, err
		}
		known, err := r.load(ctx, run.Store, task)
		if err != nil {
			return nil, err
		}
		return computePack(ctx, entries, s, run.Seed, known)
	})
	overview := pipeline.NewStage(overviewStage, overviewShards(stored.SeriesTasks).Tasks(), func(ctx context.Context, task int) (partialOverview, error) {
		r, err := recalled(ctx)
		if err != nil {
			return partialOverview{}, err
		}
		first, end := overviewShards(len(r.Catalogue.Tasks)).Range(task)
		return overviewOf(ctx, run, first, end)
	})
	var stages []pipeline.Stage
	catalogued := func(ctx context.Context) (catalogue, error) { return loadCatalogue(ctx, run) }
	if stored.ReadTasks > 0 {
		r := newReading(run, j.Reach, stored)
		stages, catalogued = r.stages(), r.catalogue
		series.Count = func(ctx context.Context) (int, error) {
			r, err := recalled(ctx)
			return len(r.Catalogue.Tasks), err
		}
		overview.Count = func(ctx context.Context) (int, error) {
			tasks, err := series.Count(ctx)
			return overviewShards(tasks).Tasks(), err
		}
	}
	recalling := pipeline.NewStage(recallStage, 1, func(ctx context.Context, _ int) (recollection, error) {
		c, err := catalogued(ctx)
		if err != nil {
			return recollection{}, err
		}
		return recall(ctx, run, s, c)
	})
	return append(stages, recalling, series, overview), nil
}
