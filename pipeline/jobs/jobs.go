// Package jobs lists Warpline's jobs. Each lives in a folder of its own, with
// its stages, task bodies and merge side by side.
package jobs

import (
	"github.com/warpline/warpline/internal/archive"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/apply"
	"github.com/warpline/warpline/pipeline/jobs/backtest"
	"github.com/warpline/warpline/pipeline/jobs/batch"
	"github.com/warpline/warpline/pipeline/jobs/forecast"
	"github.com/warpline/warpline/pipeline/jobs/register"
	"github.com/warpline/warpline/pipeline/jobs/sample"
	"github.com/warpline/warpline/pipeline/jobs/tune"
)

// All returns every job that a worker can serve. None reads a user's file.
func All() []pipeline.Job { return Reaching(nil) }

// Reaching is [All] for the warpline command, whose jobs read the files in reach.
func Reaching(reach *archive.Reach) []pipeline.Job {
	return []pipeline.Job{
		register.Job{},
		forecast.Job{},
		sample.Job{},
		backtest.Job{},
		tune.Job{},
		apply.Job{},
		batch.Job{Reach: reach},
	}
}
