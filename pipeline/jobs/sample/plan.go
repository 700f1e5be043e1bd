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

// defaultGrowth allows four doublings. Chains that need more seldom converge at all.
const defaultGrowth = 16

// Options are the settings of a run.
type Options struct {
	Model   register.Options
	Sampler mcmc.Options
	// AllDraws keeps the warps and smoothed curves in the table draws, however large.
	AllDraws bool
	// MaxGB refuses a run whose draws would take more room in the store.
	MaxGB float64
	// UntilConverged doubles the draws for as long as the diagnostics fail, up to
	// MaxDraws a chain. By default that is 16 times Sampler.Draws, or what MaxGB allows.
	UntilConverged bool
	MaxDraws       int
}

// Plan stores a dataset and returns the run that samples its posterior.
func Plan(ctx context.Context, draft *pipeline.Draft, dataset *codec.Dataset, o Options) (*pipeline.Run, error) {
	if err := cmp.Or(o.Model.Validate(), o.Sampler.Validate()); err != nil {
		return nil, err
	}
	dataset = fitted.Usable(draft, dataset, o.Model)
	s := settings{Model: o.Model, Sampler: o.Sampler.WithDefaults(), AllDraws: o.AllDraws}
	if o.Model.ModelName() == register.MixedModel && dataset.Cycles == nil && register.Sparse(dataset.Curves) {
		s.Sampler.Smooth = true // a few values say little of a curve between them
	}
	s.Values = valuesPerDraw(dataset, o.Model.Noisy || s.Sampler.Smooth)
	if err := s.setSizes(o); err != nil {
		return nil, err
	}
	if err := draft.AddDataset(ctx, fitted.Input, dataset); err != nil {
		return nil, err
	}
	return pipeline.Commit(ctx, draft, Job{}.Name(), s)
}

// setSizes sets the limit of the draws and the length of segments, or refuses a run that is too large.
func (s *settings) setSizes(o Options) error {
	limit := cmp.Or(o.MaxGB, DefaultMaxGB)
	gbPerDraw := 8e-9 * float64(s.Values) * float64(s.Sampler.Chains)
	longest := s.Sampler
	flag := "--draws"
	switch {
	case o.MaxDraws != 0 && !o.UntilConverged:
		return fda.Invalidf("--max-draws is the limit of --until-converged; add that, or use --draws")
	case o.MaxDraws != 0 && o.MaxDraws < longest.Draws:
		return fda.Invalidf("--max-draws is %d, but must be at least --draws, which is %d", o.MaxDraws, longest.Draws)
	case o.MaxDraws != 0:
		s.MaxDraws = o.MaxDraws
		flag = "--max-draws"
	case o.UntilConverged:
		s.MaxDraws = max(int(min(defaultGrowth*float64(longest.Draws), limit/gbPerDraw)), longest.Draws)
	}
	longest.Draws = max(longest.Draws, s.MaxDraws)
	if err := longest.Validate(); err != nil {
		return err
	}
	if size := gbPerDraw * float64(longest.Draws); size > limit {
		return fda.Invalidf("the draws would take about %.2g GB in the store, and twice that while they are summarised, but the limit is %g GB; "+
			"lower %s (and raise --thin for chains as long), or pass --max-gb %.0f", size, limit, flag, math.Ceil(size))
	}
	s.Segment = segmentLength(s.Values, s.Sampler)
	return pipeline.CheckTasks(float64(longest.Chains)*float64(longest.Iterations())/float64(s.Segment), "lower --chains, --warmup, --draws or --thin")
}

// valuesPerDraw estimates the size of a draw, before a fit has chosen the grid.
func valuesPerDraw(dataset *codec.Dataset, smooth bool) int {
	channels, points := fitted.Channels(dataset), 1
	for _, channel := range channels {
		for _, c := range channel.Curves {
			points = max(points, len(c.T))
		}
	}
	if register.Sparse(dataset.Curves) {
		points = max(points, sparsePoints)
	}
	functions := len(dataset.Curves) + len(channels) // the warps and the targets
	if smooth {
		functions += len(channels) * len(dataset.Curves)
	}
	return functions * points
}

// sparsePoints is about the size of the grid that a fit gives sparse curves.
const sparsePoints = 100

// segmentLength returns iterations that take well under a second and give at most
// 8 MB of draws. A long chain gets longer segments, as far as that memory allows.
// They grow by doubling, so that the segments of a shorter run fit into them.
func segmentLength(values int, o mcmc.Options) int {
	const segmentValues, usual, fewest, manySegments = 1 << 20, 250, 10, 200
	draws := max(segmentValues/values, fewest)
	length := min(draws, usual)
	for 2*length <= min(o.Iterations()/manySegments, draws*o.Thin) {
		length *= 2
	}
	return length
}
