// Package batch is the job that registers or forecasts many series. The series
// are stored in packs, and each pack is a task. Before them, one task finds the
// results that earlier batches in the store hold for the same series.
package batch

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	forecastjob "github.com/warpline/warpline/pipeline/jobs/forecast"
)

const (
	recallStage = "recall"
	seriesStage = "series"
)

// Job is the batch job.
type Job struct{}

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

// recipe hashes all that decides a series' result, other than the series.
func recipe(seed uint64, s Settings) (string, error) {
	encoded, err := json.Marshal(s)
	sum := sha256.Sum256(fmt.Appendf(encoded, " %d %d", seed, pipeline.AlgorithmVersion))
	return hex.EncodeToString(sum[:16]), err
}

// Name implements [pipeline.Job].
func (Job) Name() string { return "batch" }

// Stages implements [pipeline.Job].
func (Job) Stages(run *pipeline.Run) ([]pipeline.Stage, error) {
	s, err := pipeline.Settings[Settings](run)
	if err != nil {
		return nil, err
	}
	s.Model.Threads = 1 // the tasks share the cores
	recalled := pipeline.Lazy(func(ctx context.Context) (recollection, error) {
		return pipeline.Load[recollection](ctx, run, recallStage, 0)
	})
	return []pipeline.Stage{
		pipeline.NewStage(recallStage, 1, func(ctx context.Context, _ int) (recollection, error) { return recall(ctx, run, s) }),
		pipeline.NewStage(seriesStage, packs(run), func(ctx context.Context, task int) ([]outcome, error) {
			r, err := recalled(ctx)
			if err != nil {
				return nil, err
			}
			known, err := r.load(ctx, run.Store, task)
			if err != nil {
				return nil, err
			}
			return computePack(ctx, run, s, task, known)
		}),
	}, nil
}
