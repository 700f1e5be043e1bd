package forecast

import (
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/fda/forecast"
)

// Dates returns the places of a layout's cycles in their series. A nil layout has none.
func Dates(layout *cycles.Layout) *forecast.Dates {
	if layout == nil {
		return nil
	}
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
