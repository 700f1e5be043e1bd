package cycles

import (
	"math"
	"slices"
	"time"
)

// span is the place of one cycle on a lattice, both ends included.
type span struct {
	year       int
	start, end int
	late       int // steps from where the cycle was due to start to where it did
	settled    int // steps from the start until it was known to be one
	unfinished bool
}

// yearSpans cuts at the first of a month. negligible says how much of a year's
// ends the series may lack.
func (l *lattice) yearSpans(month int, negligible func(first, last int) bool) []span {
	var spans []span
	first, last := l.years()
	for year := first - 1; year <= last; year++ {
		// Leap years get the length of the others, so that all share one grid.
		s := span{year: year, start: l.firstOf(year, month)}
		s.end = s.start + int(l.period()) - 1
		if month >= int(time.May) {
			s.year++ // its middle lies in November or later
		}
		if s.end < 0 || s.start >= len(l.values) || !negligible(s.start, -1) {
			continue
		}
		if !negligible(len(l.values), s.end) {
			s.end = len(l.values) - 1
			s.unfinished = true
		}
		spans = append(spans, s)
	}
	return spans
}

// turnSpans cuts at each year's lowest value of sign × the series. It looks a
// quarter-year either side of the mean seasonal low, because by calendar years
// one cold January would make cycles of 4 and 20 months. A turn counts only once
// its whole window has passed: until then a lower value may come. The mean
// season is that of the known part, and the values were smoothed over reach steps.
func (l *lattice) turnSpans(sign float64, known *lattice, reach int) []span {
	trend := known.trend()
	season := known.season(trend)
	due := lowest(season, sign)
	half := int(l.period() / 4)
	// A trend that rivals the season would move every turn to its window's edge.
	if height := math.Abs(season[lowest(season, -sign)] - season[due]); math.Abs(trend)*l.period() < height/2 {
		trend = 0
	}
	var spans []span
	first, last := l.years()
	for year := first; year <= last; year++ {
		centre := l.newYear(year) + due
		if centre-half < 0 || centre+half >= len(l.values) {
			continue
		}
		turn := l.turn(centre, half, sign, trend)
		if n := len(spans); n > 0 {
			spans[n-1].end, spans[n-1].unfinished = turn, false
		}
		spans = append(spans, span{
			year: year + int(float64(due)/l.period()+1.0/6), start: turn, end: len(l.values) - 1,
			late: turn - centre, settled: centre + half + reach - turn, unfinished: true,
		})
	}
	return spans
}

// turn finds the low of one window. A long gap that borders the low, or reaches
// into the middle half of the window, may hide the true one. The turn is then
// put in that gap, so that the cycles on both sides are left out.
func (l *lattice) turn(centre, half int, sign, trend float64) int {
	if first, _, found := l.gap(centre-half/2, centre+half/2); found {
		return max(first, centre-half/2)
	}
	window := slices.Clone(l.values[centre-half : centre+half+1])
	for k := range window {
		window[k] -= trend * float64(k)
	}
	turn := centre - half + lowest(window, sign)
	if first, _, found := l.gap(turn-1, turn+1); found {
		return max(first, turn-1)
	}
	return turn
}

// lowest returns the index of the least of sign × values, ignoring NaN. Of a
// flat bottom, such as a dry season or an ice-free summer, it takes the middle.
func lowest(values []float64, sign float64) int {
	first := 0
	least := math.Inf(1)
	for i, v := range values {
		if sign*v < least {
			first = i
			least = sign * v
		}
	}
	last := first
	for last+1 < len(values) && sign*values[last+1] == least {
		last++
	}
	return (first + last) / 2
}
