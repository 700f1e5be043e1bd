package forecast

import (
	"slices"
	"time"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/fda/forecast"
)

// dayAxis labels the times of curves that are the days of a series. Each is named
// by its date.
const dayAxis = "hours since midnight"

// Dates returns the places in their series of a dataset's curves and of further ones,
// or nil if they are not the years or the days of one series.
func Dates(dataset *codec.Dataset, further ...fda.Curve) *forecast.Dates {
	switch {
	case dataset.Cycles != nil:
		return datesOfYears(dataset.Cycles)
	case dataset.Axes.Time == dayAxis:
		return datesOfDays(slices.Concat(dataset.Curves, further))
	}
	return nil
}

func datesOfDays(curves []fda.Curve) *forecast.Dates {
	dates := &forecast.Dates{Period: 24, Starts: make(map[string]float64, len(curves))}
	for _, c := range curves {
		day, err := time.Parse(time.DateOnly, c.Name)
		if err != nil { // the days of several series bear their names too
			return nil
		}
		dates.Starts[c.Name] = float64(day.Unix()) / time.Hour.Seconds()
	}
	return dates
}

func datesOfYears(layout *cycles.Layout) *forecast.Dates {
	dates := &forecast.Dates{Period: layout.Period(), Starts: make(map[string]float64, len(layout.Cycles))}
	for _, c := range layout.Cycles {
		dates.Starts[c.Name] = layout.Position(c)
	}
	return dates
}

// Unsettled reports whether the observed part of a cycle ends before the cycle's
// start was known, as a trough is only some months later, and when that was.
func Unsettled(layout *cycles.Layout, partial fda.Curve) (settled float64, unsettled bool) {
	partial = partial.Present()
	if layout == nil || len(partial.T) == 0 {
		return 0, false
	}
	cycle, _ := layout.Cycle(partial.Name)
	return cycle.Settled, partial.T[len(partial.T)-1] < cycle.Settled
}
