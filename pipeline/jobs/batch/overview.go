package batch

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/internal/cf"
	"github.com/warpline/warpline/pipeline"
)

// overviewShards gives a task of the stage overview the results of 64 tasks of
// analysis, which it can ask for at once.
func overviewShards(seriesTasks int) pipeline.Shards {
	return pipeline.Shards{Units: seriesTasks, Size: storeRequests}
}

// partialOverview is what the merge must know of some outcomes before it writes the
// first. Workers gather it, so that the coordinator reads the outcomes only once.
type partialOverview struct {
	Starts, Counts []int    // how many series have each start of their cycles
	Grids          []string // that have more than one cell
}

func overviewOf(ctx context.Context, run *pipeline.Run, first, end int) (partialOverview, error) {
	var o partialOverview
	counts := starts{}
	for payload, err := range run.TaskResults(ctx, seriesStage, end-first, func(k int) int { return first + k }) {
		var outcomes []outcome
		if err == nil {
			outcomes, err = codec.Unmarshal[[]outcome](payload)
		}
		if err != nil {
			return o, err
		}
		for _, series := range outcomes {
			counts.count(series.Analysis)
			if a := series.About; a.Grid != "" && a.Cell > 0 && !slices.Contains(o.Grids, a.Grid) {
				o.Grids = append(o.Grids, a.Grid)
			}
		}
	}
	o.Starts = slices.Sorted(maps.Keys(counts))
	o.Counts = codec.Map(o.Starts, func(start int) int { return counts[start] })
	return o, nil
}

// loadOverview returns what depends on all outcomes: when cycles start, and which
// grids, by checksum, have cells and not stations.
func loadOverview(ctx context.Context, run *pipeline.Run) (counts starts, gridded map[string]bool, err error) {
	r, err := loadRecollection(ctx, run)
	if err != nil {
		return nil, nil, err
	}
	counts, gridded = starts{}, map[string]bool{}
	for o, err := range pipeline.Each[partialOverview](ctx, run, overviewStage, overviewShards(len(r.Catalogue.Tasks)).Tasks()) {
		if err != nil {
			return nil, nil, err
		}
		for i, start := range o.Starts {
			counts[start] += o.Counts[i]
		}
		for _, sum := range o.Grids {
			if _, known := gridded[sum]; known {
				continue
			}
			// The grid is only for a finding, so the tables do not wait for a damaged one.
			grid, err := cf.Load(ctx, run, sum)
			if err != nil && !errors.Is(err, pipeline.ErrDamaged) {
				return nil, nil, err
			}
			gridded[sum] = err != nil || cf.Outlines(grid) != nil
		}
	}
	return counts, gridded, nil
}
