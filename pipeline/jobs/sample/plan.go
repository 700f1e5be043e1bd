package sample

import (
	"cmp"
	"context"
	"math"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
)

// DefaultMaxGB is how many gigabytes of draws a run may store unless told otherwise.
const DefaultMaxGB = 4

// Options are the settings of a run.
type Options struct {
	Model   register.Options
	Sampler mcmc.Options
	// AllDraws keeps the warps and smoothed curves in the table draws, however large.
	AllDraws bool
	// MaxGB refuses a run whose draws would take more room in the store.
	MaxGB float64
}

// Plan stores a dataset and returns the run that samples its posterior.
func Plan(ctx context.Context, draft *pipeline.Draft, dataset *codec.Dataset, o Options) (*pipeline.Run, error) {
	if err := cmp.Or(o.Model.Validate(), o.Sampler.Validate()); err != nil {
		return nil, err
	}
	s := settings{Model: o.Model, Sampler: o.Sampler.WithDefaults(), AllDraws: o.AllDraws}
	values := valuesPerDraw(dataset, o.Model.Noisy)
	size := 8e-9 * float64(values) * float64(s.Sampler.Chains) * float64(s.Sampler.Draws)
	if limit := cmp.Or(o.MaxGB, DefaultMaxGB); size > limit {
		return nil, fda.Invalidf("the draws would take about %.2g GB in the store, and twice that in TMPDIR, but the limit is %g GB; "+
			"lower --draws (and raise --thin for chains as long), or pass --max-gb %.0f", size, limit, math.Ceil(size))
	}
	s.Segment = segmentLength(values, s.Sampler)
	if err := draft.AddDataset(ctx, fitted.Input, dataset); err != nil {
		return nil, err
	}
	return pipeline.Commit(ctx, draft, Job{}.Name(), s)
}

// valuesPerDraw estimates the size of a draw, before a fit has chosen the grid.
func valuesPerDraw(dataset *codec.Dataset, noisy bool) int {
	points := 1
	for _, c := range dataset.Curves {
		points = max(points, len(c.T))
	}
	functions := len(dataset.Curves)
	if noisy {
		functions *= 2
	}
	return (functions + 1) * points
}

// segmentLength returns iterations that take well under a second and give at most
// 8 MB of draws. A long chain gets longer segments, as far as that memory allows.
func segmentLength(values int, o mcmc.Options) int {
	const segmentValues, usual, fewest, manySegments = 1 << 20, 250, 10, 200
	draws := max(segmentValues/values, fewest)
	return max(min(draws, usual), min(o.Iterations()/manySegments, draws*o.Thin))
}
