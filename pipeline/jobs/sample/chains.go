package sample

import (
	"context"
	"iter"
	"slices"

	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/pipeline"
)

// segment is one task of a chain: the iterations from start up to end. Segments
// end at multiples of one length and where a round ends, so that those of related
// runs mostly coincide.
type segment struct {
	stage      string
	index      int
	start, end int
}

// segments returns how many the round has for each chain.
func (r *round) segments() int {
	length := r.tasks.Segment
	return pipeline.Shards{Units: r.options.Iterations(), Size: length}.Tasks() - r.start/length
}

func (r *round) segment(index int) segment {
	length := r.tasks.Segment
	start := (r.start/length + index/r.options.Chains) * length
	return segment{stage: r.name(chainStage), index: index, start: max(start, r.start), end: min(start+length, r.options.Iterations())}
}

// segmentOf returns the segment that runs a chain's iteration, counted from 0, if the run can have one.
func (t *tasks) segmentOf(chain, iteration int) (segment, bool) {
	k := slices.IndexFunc(t.rounds, func(r *round) bool { return iteration < r.options.Iterations() })
	if k < 0 || chain >= t.Sampler.Chains {
		return segment{}, false
	}
	r := t.rounds[k]
	return r.segment((iteration/t.Segment-r.start/t.Segment)*t.Sampler.Chains + chain), true
}

// checkpoint returns where a chain stood at its start, or at the end of a segment.
func (t *tasks) checkpoint(ctx context.Context, chain, iterations int) (mcmc.Checkpoint, error) {
	if iterations == 0 {
		return mcmc.Checkpoint{Chain: chain}, nil
	}
	s, _ := t.segmentOf(chain, iterations-1)
	stored, err := pipeline.Load[struct{ End mcmc.Checkpoint }](ctx, t.run, s.stage, s.index)
	return stored.End, err
}

// advance gives one segment. It copies as much as related runs have stored, and
// draws the rest.
func (r *round) advance(ctx context.Context, index int) (*mcmc.Stretch, error) {
	s := r.segment(index)
	from, err := r.tasks.checkpoint(ctx, index%r.options.Chains, s.start)
	if err != nil {
		return nil, err
	}
	whole := &mcmc.Stretch{End: from}
	for whole.End.Iteration() < s.end {
		next, err := r.tasks.recall(ctx, whole.End, s.end)
		if err == nil && next == nil {
			next, err = r.draw(ctx, whole.End, s.end)
		}
		if err != nil {
			return nil, err
		}
		whole.Draws = append(whole.Draws, next.Draws...)
		whole.End = next.End
	}
	return whole, nil
}

func (r *round) draw(ctx context.Context, from mcmc.Checkpoint, end int) (*mcmc.Stretch, error) {
	sampler, err := r.sampler(ctx)
	if err != nil {
		return nil, err
	}
	return sampler.Advance(ctx, from, end-from.Iteration())
}

// recall returns a related run's stretch that goes on from a checkpoint and stops
// by the iteration end, or nil if none has one.
func (t *tasks) recall(ctx context.Context, from mcmc.Checkpoint, end int) (*mcmc.Stretch, error) {
	related, err := t.related(ctx)
	if err != nil {
		return nil, err
	}
	for _, run := range related {
		other, err := newTasks(run)
		if err != nil {
			return nil, err
		}
		s, ok := other.segmentOf(from.Chain, from.Iteration())
		if !ok || s.end > end {
			continue
		}
		stretch, err := pipeline.Load[*mcmc.Stretch](ctx, run, s.stage, s.index)
		if pipeline.IsGone(err) {
			continue
		}
		if err != nil {
			return nil, err
		}
		stretch.Draws = stretch.Draws[t.Sampler.DrawsAfter(from.Iteration())-t.Sampler.DrawsAfter(s.start):]
		return stretch, nil
	}
	return nil, nil
}

// draws yields a chain's draws from first up to end, a segment at a time, and stops after an error.
func (t *tasks) draws(ctx context.Context, chain, first, end int) iter.Seq2[[][]float64, error] {
	return func(yield func([][]float64, error) bool) {
		for next := first; next < end; {
			upToNext := t.Sampler
			upToNext.Draws = next + 1
			s, _ := t.segmentOf(chain, upToNext.Iterations()-1)
			stored, err := pipeline.Load[struct{ Draws [][]float64 }](ctx, t.run, s.stage, s.index)
			if err != nil {
				yield(nil, err)
				return
			}
			draws := stored.Draws[next-t.Sampler.DrawsAfter(s.start):]
			draws = draws[:min(len(draws), end-next)]
			if !yield(draws, nil) {
				return
			}
			next += len(draws)
		}
	}
}
