package cycles

import (
	"math"
	"slices"
)

// The units of a cycle's times.
const (
	Months = "months"
	Days   = "days"
)

// Layout says where the curves that were cut from a series lie in time.
type Layout struct {
	// Unit is the unit of the curves' times, which start at 0: [Months] or [Days].
	Unit     string   `json:"unit"`
	Calendar Calendar `json:"calendar"`
	Rule     Rule     `json:"rule"`
	// YearStarts is the month in which years begin, or 0 for January and for turns.
	YearStarts int `json:"year_starts,omitempty"`
	// Observed, Reach and MaxGap are the [Options] that the series was cut with.
	Observed bool `json:"observed,omitempty"`
	Reach    *int `json:"reach,omitempty"`
	MaxGap   *int `json:"max_gap,omitempty"`
	// Cycles has an entry for each curve, in order, and then one for the
	// unfinished cycle if there is one.
	Cycles []Cycle `json:"cycles"`
}

// Cycle dates one curve.
type Cycle struct {
	Name  string `json:"name"` // the curve's name, which is its first date
	Start Date   `json:"start"`
	// Year rises by one from cycle to cycle, even where starts fall on both sides of
	// New Year. For a cut at turns it is the year in which the cycle was due to start,
	// or the next if that is in November or December. Years that start in May or later
	// are named by their end, as water years are.
	Year int `json:"year"`
	// Offset is how many days later in the year than the mean start it began.
	Offset float64 `json:"offset_days"`
	// Settled is the time of the cycle by which its start was known. It is 0 where
	// the calendar sets the start.
	Settled float64 `json:"settled,omitempty"`
}

// Cycle returns the entry of the curve of that name, finished or not.
func (l *Layout) Cycle(name string) (Cycle, bool) {
	i := slices.IndexFunc(l.Cycles, func(c Cycle) bool { return c.Name == name })
	if i < 0 {
		return Cycle{}, false
	}
	return l.Cycles[i], true
}

// DaysPerUnit returns the mean length, in days, of one unit of the curves' time.
func (l *Layout) DaysPerUnit() float64 {
	if l.Unit == Months {
		return l.Calendar.yearLength() / 12
	}
	return 1
}

// Period returns the mean length of a year, in the unit of the curves' time.
func (l *Layout) Period() float64 {
	if l.Unit == Months {
		return 12
	}
	return l.Calendar.yearLength()
}

// Position returns a cycle's start in the unit of the curves' time, since a fixed date.
func (l *Layout) Position(c Cycle) float64 {
	if l.Unit == Months {
		return float64(c.Start.months())
	}
	return float64(l.Calendar.Number(c.Start))
}

// lateness returns how many days later in the year than the cycles' mean start a date is.
func (l *Layout) lateness(d Date) float64 {
	first := l.Cycles[0]
	return math.Remainder((l.Position(Cycle{Start: d})-l.Position(first))*l.DaysPerUnit()+first.Offset, l.Calendar.yearLength())
}

// Date returns the day nearest to time t of a cycle. For monthly cycles it is
// the first day of the nearest month.
func (l *Layout) Date(c Cycle, t float64) Date {
	steps := int(math.Round(t))
	if l.Unit == Months {
		return c.Start.AddMonths(steps)
	}
	return l.Calendar.Date(l.Calendar.Number(c.Start) + steps)
}

// Label spells [Layout.Date] as cycles are named: 2002-09 or 2002-09-16.
func (l *Layout) Label(c Cycle, t float64) string { return l.Date(c, t).label(l.Unit == Months) }

// Shift returns how many days late a cycle ran; an early one is negative. It is
// the mean of h(t) − t over the cycle plus the cycle's Offset, where warp holds
// h, in the cycle's own time, at the registered times t.
func (l *Layout) Shift(c Cycle, t, warp []float64) float64 {
	area := 0.0
	for j := 1; j < len(t); j++ {
		area += (t[j] - t[j-1]) * (warp[j] - t[j] + warp[j-1] - t[j-1]) / 2
	}
	return c.Offset + l.DaysPerUnit()*area/(t[len(t)-1]-t[0])
}
