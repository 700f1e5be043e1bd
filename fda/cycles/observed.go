package cycles

import (
	"iter"
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
)

// observations makes curves of a series' own values at their own times.
type observations struct {
	*lattice
	guide *lattice // smoothed, if cycles are chosen by their first value
	dates []int    // of the series, with or without a value, as indices of the lattice
	// offSeason says of each month or day of the year whether most years lack it,
	// as a satellite's record lacks the snowy or dark months.
	offSeason []bool
	slack     int // a whole cycle may lack fewer steps than this at the series' ends
}

func newObservations(s Series, l, guide *lattice, step int) *observations {
	o := &observations{lattice: l, guide: guide, dates: make([]int, len(s.Days)), slack: step}
	for i, day := range s.Days {
		o.dates[i] = s.position(day) - l.origin
	}
	o.findOffSeason()
	// Where values come and go with clouds or snow, so do a series' first and last.
	if composites := step > 7; composites || o.offSeasonDays() > 0 {
		o.slack = max(step, l.maxGap+1)
	}
	return o
}

// gaps yields the first and last step of each run without an observation that
// touches the steps from start to end.
func (l *lattice) gaps(start, end int) iter.Seq2[int, int] {
	return func(yield func(first, last int) bool) {
		i := min(max(start, 0), len(l.observed)-1)
		for !l.observed[i] {
			i--
		}
		for ; i <= end && i < len(l.observed); i++ {
			if l.observed[i] {
				continue
			}
			first := i
			for !l.observed[i+1] {
				i++
			}
			if !yield(first, i) {
				return
			}
		}
	}
}

// timeOfYear returns the month or day of the year, from 0, of any index. Counting
// in mean years is up to a day out, which no gap of weeks notices.
func (l *lattice) timeOfYear(i int) int {
	period := l.period()
	years := float64(l.origin+i) / period
	return min(int((years-math.Floor(years))*period+1e-6), int(period)-1)
}

// findOffSeason marks the times of year that lie in a gap in most years. A gap of a
// year or more is a break in the record, and says nothing of seasons.
func (o *observations) findOffSeason() {
	period := int(o.period())
	shortest := min(o.maxGap, period/12) + 1
	missing := make([]int, period)
	years := make([]int, period)
	for i := range o.observed {
		years[o.timeOfYear(i)]++
	}
	for first, last := range o.gaps(0, len(o.observed)) {
		length := last - first + 1
		if length < shortest {
			continue
		}
		for i := first; i <= last; i++ {
			if length >= period {
				years[o.timeOfYear(i)]--
			} else {
				missing[o.timeOfYear(i)]++
			}
		}
	}
	o.offSeason = make([]bool, period)
	for k := range o.offSeason {
		o.offSeason[k] = missing[k] >= 2 && 2*missing[k] > years[k]
	}
}

func (o *observations) offSeasonDays() int {
	steps := 0.0
	for _, off := range o.offSeason {
		if off {
			steps++
		}
	}
	return int(math.Round(steps * o.calendar.yearLength() / o.period()))
}

// inSeason counts the steps from first to last that most years have.
func (o *observations) inSeason(first, last int) int {
	n := 0
	for i := first; i <= last; i++ {
		if !o.offSeason[o.timeOfYear(i)] {
			n++
		}
	}
	return n
}

// longGap counts only the part of a gap that lies within the span, since nothing
// is bridged from one side of it to the other.
func (o *observations) longGap(s span) (first, last int, found bool) {
	for first, last := range o.gaps(s.start, s.end) {
		empty := first <= s.start && last >= s.end
		if empty || o.inSeason(max(first, s.start), min(last, s.end)) > o.maxGap {
			return first, last, true
		}
	}
	return 0, 0, false
}

func (o *observations) negligible(first, last int) bool { return o.inSeason(first, last) < o.slack }

func (o *observations) firstValue(s span) float64 { return o.guide.values[max(s.start, 0)] }

// curve keeps the dates that lack a value, so that years more often share their times.
func (o *observations) curve(s span) fda.Curve {
	first, _ := slices.BinarySearch(o.dates, s.start)
	end, _ := slices.BinarySearch(o.dates, s.end+1)
	c := fda.Curve{Name: o.label(s.start), T: make([]float64, end-first), Y: make([]float64, end-first)}
	for j, i := range o.dates[first:end] {
		c.T[j] = float64(i - s.start)
		c.Y[j] = math.NaN()
		if i >= 0 && i < len(o.values) && o.observed[i] {
			c.Y[j] = o.values[i]
		}
	}
	return c
}

// inOwnCalendar returns a daily series that skips every 29 February, as models'
// output does once it is saved as text, in the calendar without leap days. In the
// standard one, each leap year would seem a day late from March on.
func (s Series) inOwnCalendar() Series {
	if s.Calendar != Standard || s.Monthly {
		return s
	}
	has := func(day int) bool {
		_, found := slices.BinarySearch(s.Days, day)
		return found
	}
	skipped := 0
	for year := Standard.Date(s.Days[0]).Year; year <= Standard.Date(s.Days[len(s.Days)-1]).Year; year++ {
		leapDay := Date{Year: year, Month: 2, Day: 29}
		switch day := Standard.Number(leapDay); {
		case !Standard.Has(leapDay):
		case has(day):
			return s
		case has(day-2) && has(day-1) && has(day+1):
			skipped++
		}
	}
	if skipped < 2 { // one may be chance
		return s
	}
	days := make([]int, len(s.Days))
	for i, day := range s.Days {
		days[i] = NoLeap.Number(Standard.Date(day))
	}
	s.Calendar, s.Days = NoLeap, days
	return s
}
