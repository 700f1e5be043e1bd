package forecast

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/pipeline"
)

// defaultTaskSize gives a large bootstrap hundreds of tasks, to keep a cluster
// busy. Each is long enough to hide the cost of storing it, and short enough that
// little is lost with a worker.
func defaultTaskSize(replicates int) int { return min(max(replicates/400, 50), 2000) }

// share is the result of a bootstrap task: the tally of the replicates from First
// up to, but not including, End.
type share struct {
	First, End int
	Tally      []byte
}

// storedShare is where another run keeps a share.
type storedShare struct {
	First, End int
	Run        string
	Task       int
}

// division gives each bootstrap task its replicates. A tally cannot be split, so a
// task takes the whole of every stored share that starts among its own replicates,
// and the next tasks get fewer, or none.
type division struct {
	Ends   []int         // of each task's replicates
	Stored []storedShare // in order, without overlaps
}

func (d *division) replicates(task int) (first, end int) {
	if task > 0 {
		first = d.Ends[task-1]
	}
	return first, d.Ends[task]
}

// storedFrom returns the stored shares that start at or after a replicate.
func (d *division) storedFrom(first int) []storedShare {
	i, _ := slices.BinarySearchFunc(d.Stored, first, func(s storedShare, first int) int { return cmp.Compare(s.First, first) })
	return d.Stored[i:]
}

// divide returns the division that reuses what it can of the stored shares.
func divide(shards pipeline.Shards, stored []storedShare) *division {
	slices.SortStableFunc(stored, func(a, b storedShare) int { return cmp.Or(cmp.Compare(a.First, b.First), cmp.Compare(b.End, a.End)) })
	d, covered := &division{}, 0
	for _, s := range stored {
		if covered <= s.First && s.First < s.End && s.End <= shards.Units {
			d.Stored = append(d.Stored, s)
			covered = s.End
		}
	}
	next, end := 0, 0
	for task := range shards.Tasks() {
		_, due := shards.Range(task)
		end = max(end, due)
		for ; next < len(d.Stored) && d.Stored[next].First < due; next++ {
			end = max(end, d.Stored[next].End)
		}
		d.Ends = append(d.Ends, end)
	}
	return d
}

// storedShares lists the shares that related runs hold.
func storedShares(ctx context.Context, related []*pipeline.Run) ([]storedShare, error) {
	// Each run has copied what the ones before it held, so a few are enough.
	const newest = 8
	var shares []storedShare
	for _, other := range related[:min(len(related), newest)] {
		d, err := pipeline.Load[*division](ctx, other, divideStage, 0)
		if pipeline.IsGone(err) {
			continue
		}
		if err != nil {
			return nil, err
		}
		tasks, err := other.StoredTasks(ctx, bootstrapStage)
		if err != nil {
			return nil, err
		}
		for _, task := range tasks {
			if task < len(d.Ends) {
				first, end := d.replicates(task)
				shares = append(shares, storedShare{First: first, End: end, Run: other.ID, Task: task})
			}
		}
	}
	return shares, nil
}

// bootstrap draws the replicates of a run.
type bootstrap struct {
	run     *pipeline.Run
	problem *forecast.Problem
	search  *forecast.Search
}

// task returns a task's share, from stored ones where they are still to be had.
func (b bootstrap) task(ctx context.Context, d *division, task int) (share, error) {
	first, end := d.replicates(task)
	stored := func(yield func(share, error) bool) {
		for _, s := range d.storedFrom(first) {
			if s.First >= end {
				return
			}
			other := &pipeline.Run{Store: b.run.Store, Manifest: pipeline.Manifest{ID: s.Run}}
			if found, err := pipeline.Load[share](ctx, other, bootstrapStage, s.Task); !pipeline.IsGone(err) && !yield(found, err) {
				return
			}
		}
	}
	tally, err := b.problem.Pool(b.tallies(ctx, first, end, stored))
	return share{First: first, End: end, Tally: tally}, err
}

// tallies yields tallies that count each replicate from first up to end exactly
// once: those of the shares, which come in order, and new ones for what they leave
// out. So no result rests on a division that was damaged and made again.
func (b bootstrap) tallies(ctx context.Context, first, end int, shares iter.Seq2[share, error]) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		next := first
		drawUpTo := func(stop int) bool {
			return stop == next || yield(b.problem.Bootstrap(ctx, b.search, b.run.Seed, next, stop))
		}
		for s, err := range shares {
			if err != nil {
				yield(nil, err)
				return
			}
			if s.First < next || s.End > end {
				continue
			}
			if !drawUpTo(s.First) || !yield(s.Tally, nil) {
				return
			}
			next = s.End
		}
		drawUpTo(end)
	}
}
