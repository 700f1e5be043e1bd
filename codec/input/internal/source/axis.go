package source

import (
	"cmp"
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

// Moment is when a value was taken. Clock only tells the times of a day apart.
type Moment struct {
	Day   int
	Clock uint32
}

// Axis turns values in a file's order into a series: sorted by date, with a row
// that was repeated counted once and the values of one day averaged.
type Axis struct {
	Dates    cycles.Series // without values
	Subdaily bool          // some day has values at several times
	moments  []Moment
	order    []int // nil if the moments are one a day and in order already
}

// NewAxis returns the axis of values taken at these moments.
func NewAxis(calendar cycles.Calendar, moments []Moment) *Axis {
	a := &Axis{Dates: cycles.Series{Calendar: calendar}, moments: moments}
	order := make([]int, len(moments))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int {
		return cmp.Or(cmp.Compare(moments[i].Day, moments[j].Day), cmp.Compare(moments[i].Clock, moments[j].Clock))
	})
	for k, i := range order {
		if k == 0 || moments[i].Day != moments[order[k-1]].Day {
			a.Dates.Days = append(a.Dates.Days, moments[i].Day)
		} else if moments[i] != moments[order[k-1]] {
			a.Subdaily = true
		}
	}
	if len(a.Dates.Days) < len(moments) || !slices.IsSorted(order) {
		a.order = order
	}
	a.findMonths()
	return a
}

// InOrder reports whether the moments are one a day and in order already.
func (a *Axis) InOrder() bool { return a.order == nil }

// findMonths marks the dates as monthly if no two share a month, and moves each
// to its month's first day, so that the spelling of dates changes no result.
func (a *Axis) findMonths() {
	if a.Dates.Step() < 28 {
		return
	}
	firsts := make([]int, len(a.Dates.Days))
	for i, day := range a.Dates.Days {
		firsts[i] = day - a.Dates.Calendar.Date(day).Day + 1
		if i > 0 && firsts[i] == firsts[i-1] {
			return
		}
	}
	a.Dates.Days, a.Dates.Monthly = firsts, true
}

// Series arranges values, which it may keep. Errors say where value i stands in
// the file by calling place.
func (a *Axis) Series(name string, values []float64, place func(i int) string) Series {
	s := Series{Series: a.Dates, Place: Nowhere(), moments: a.moments, readings: values}
	s.Name, s.Values = name, values
	if i := slices.IndexFunc(values, func(v float64) bool { return math.IsInf(v, 0) }); i >= 0 {
		s.Err = fda.Invalidf("%s: the value is infinite", place(i))
	} else if a.order != nil {
		s.Values, s.Err = a.arrange(values, place)
	}
	if s.Err != nil {
		s.Days, s.Values = nil, nil
	}
	return s
}

func (a *Axis) arrange(values []float64, place func(i int) string) ([]float64, error) {
	means := make([]float64, 0, len(a.Dates.Days))
	sum, n, previous := 0.0, 0.0, -1
	for k, i := range a.order {
		switch {
		case math.IsNaN(values[i]):
		case previous < 0 || a.moments[previous] != a.moments[i]:
			sum, n, previous = sum+values[i], n+1, i
		case values[previous] != values[i]:
			return nil, fda.Invalidf("%s: the date %s is repeated with another value (%v, but %v at %s); "+
				"if a column tells several series apart, name it with --id-column",
				place(i), a.Dates.Label(len(means)), values[i], values[previous], place(previous))
		}
		if k+1 == len(a.order) || a.moments[a.order[k+1]].Day != a.moments[i].Day {
			means = append(means, sum/n)
			sum, n = 0, 0
		}
	}
	return means, nil
}
