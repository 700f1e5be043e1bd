package table

import (
	"math"
	"slices"

	"github.com/warpline/warpline/codec/input/internal/cell"
)

// timeCycle is a unit of time that starts again, as week 1 follows week 52.
type timeCycle struct {
	unit   string
	length float64
	// stretches says that some cycles have one more, as week 53 or day 366.
	stretches bool
}

var (
	weeksOfYear  = timeCycle{unit: "week", length: 52, stretches: true}
	daysOfYear   = timeCycle{unit: "day", length: 365, stretches: true}
	monthsOfYear = timeCycle{unit: "month", length: 12}
	hoursOfDay   = timeCycle{unit: "hour", length: 24}
)

// cycleOf returns the cycle that a heading's key or a time's spelling shows, or
// else the zero value.
func cycleOf(key, example string) timeCycle {
	switch {
	case slices.Contains(weekKeys, key):
		return weeksOfYear
	case slices.Contains(dayOfYearKeys, key) || key == "day":
		return daysOfYear
	case slices.Contains(monthKeys, key) || cell.Month(example) > 0:
		return monthsOfYear
	case slices.Contains(hourKeys, key) || cell.KindOf(example) == cell.Clock:
		return hoursOfDay
	}
	return timeCycle{}
}

// lengthIn returns the length of the cycle in which these rows lie.
func (c timeCycle) lengthIn(rows []int, times []float64) float64 {
	if c.stretches && slices.ContainsFunc(rows, func(i int) bool { return times[i] >= c.length+1 }) {
		return c.length + 1
	}
	return c.length
}

// wraps reports whether rows, in the file's order, rise to the end of a cycle, start
// again, and stop short of where they began.
func (c timeCycle) wraps(rows []int, times []float64) bool {
	falls, across, longest := 0, 0.0, 1.0
	for k := 1; k < len(rows); k++ {
		step := times[rows[k]] - times[rows[k-1]]
		if step < 0 {
			falls++
			across = step + c.lengthIn(rows, times)
		}
		longest = max(longest, step)
	}
	return falls == 1 && times[rows[len(rows)-1]] < times[rows[0]] && across > 0 && across <= 2*longest
}

// unwrap counts on past the end of the cycle, so that weeks 40 to 52 and 1 to 20
// become 40 to 72. It does so only if some curves wrap, and none runs through the
// times that lie between their end and their start.
func (t *table) unwrap(c timeCycle, curves []group, times []float64) {
	if c.length == 0 {
		return
	}
	start, end := math.Inf(1), math.Inf(-1)
	var others []group
	for _, g := range curves {
		if !c.wraps(g.rows, times) {
			others = append(others, g)
			continue
		}
		start = min(start, times[g.rows[0]])
		end = max(end, times[g.rows[len(g.rows)-1]])
	}
	if len(others) == len(curves) || end >= start {
		return
	}
	early := func(i int) bool { return times[i] < (start+end)/2 }
	for _, g := range others {
		if early(g.rows[0]) && !early(g.rows[len(g.rows)-1]) {
			return
		}
	}
	for _, g := range curves {
		length := c.lengthIn(g.rows, times)
		for _, i := range g.rows {
			if early(i) {
				times[i] += length
			}
		}
	}
	t.Note("The %ss start again within each curve, so they were counted on: %[1]s 1 is at time %v.", c.unit, c.length+1)
}
