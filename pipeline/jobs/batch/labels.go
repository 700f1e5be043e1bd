package batch

import (
	"maps"
	"math"
	"slices"
)

// starts counts series by when their cycles begin, in months since January of the
// year that labels them.
type starts map[int]int

func (s starts) count(a *analysis) {
	if a != nil && a.Timing.Reason() == "" && len(a.Timing.Years) > 0 && a.Timing.Years[0] != 0 {
		s[a.Timing.Start]++
	}
}

// relabelling returns, for each start, what to add to a series' own years so that
// series with like starts label a season alike.
//
// Any labelling by year parts two neighbouring months. This one takes the twelve
// months in a row that part the fewest pairs of series, where a pair counts by the
// inverse square of the months between its starts. Of equals, it relabels the fewest.
func (s starts) relabelling() map[int]int {
	own := slices.Sorted(maps.Keys(s))
	var best map[int]int
	leastParted, leastMoved := math.Inf(1), 0
	for first := -12; first <= 12; first++ {
		added, moved := map[int]int{}, 0
		for _, start := range own {
			if added[start] = int(math.Floor(float64(start-first) / 12)); added[start] != 0 {
				moved += s[start]
			}
		}
		parted := 0.0
		for _, a := range own {
			for _, b := range own {
				// A start that is over half a year before another is nearer to its next one.
				if apart := 12 - ((b - 12*added[b]) - (a - 12*added[a])); apart < 6 {
					parted += float64(s[a]) * float64(s[b]) / float64(apart*apart)
				}
			}
		}
		if parted < leastParted || parted == leastParted && moved < leastMoved {
			best, leastParted, leastMoved = added, parted, moved
		}
	}
	return best
}
