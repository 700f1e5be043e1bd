package cycles

import (
	"math"
	"slices"
)

// lattice holds a series with a value for every month, or every day, from its
// first observation to its last.
type lattice struct {
	calendar Calendar
	monthly  bool
	origin   int       // the position of values[0], in months or days
	values   []float64 // short gaps are bridged; NaN lies only in long ones
	observed []bool
	maxGap   int // the longest of the short gaps
}

func newLattice(s Series, maxGap int) *lattice {
	l := &lattice{calendar: s.Calendar, monthly: s.Monthly, maxGap: maxGap}
	for i, v := range s.Values {
		if math.IsNaN(v) {
			continue
		}
		position := s.position(s.Days[i])
		if len(l.values) == 0 {
			l.origin = position
		}
		last := len(l.values) - 1
		gap := position - l.origin - len(l.values)
		for k := 1; k <= gap; k++ {
			bridge := math.NaN()
			if gap <= maxGap {
				bridge = l.values[last] + (v-l.values[last])*float64(k)/float64(gap+1)
			}
			l.values = append(l.values, bridge)
			l.observed = append(l.observed, false)
		}
		l.values = append(l.values, v)
		l.observed = append(l.observed, true)
	}
	return l
}

// head returns the lattice's first years.
func (l *lattice) head(years float64) *lattice {
	part := *l
	n := min(int(math.Ceil(years*l.period())), len(l.values))
	part.values = l.values[:n]
	part.observed = l.observed[:n]
	return &part
}

// period is the length of a year, in steps.
func (l *lattice) period() float64 {
	if l.monthly {
		return 12
	}
	return l.calendar.yearLength()
}

func (l *lattice) date(i int) Date {
	if l.monthly {
		return monthStart(l.origin + i)
	}
	return l.calendar.Date(l.origin + i)
}

func (l *lattice) label(i int) string { return l.date(i).label(l.monthly) }

// newYear returns the index, in range or not, at which a year begins.
func (l *lattice) newYear(year int) int { return l.firstOf(year, 1) }

// firstOf returns the index, in range or not, at which a month begins.
func (l *lattice) firstOf(year, month int) int {
	first := Date{Year: year, Month: month, Day: 1}
	if l.monthly {
		return first.months() - l.origin
	}
	return l.calendar.Number(first) - l.origin
}

// years returns the first and the last year that hold a value.
func (l *lattice) years() (first, last int) { return l.date(0).Year, l.date(len(l.values) - 1).Year }

// gap returns the whole of the first long gap that touches the steps from start
// to end, both included.
func (l *lattice) gap(start, end int) (first, last int, found bool) {
	start, end = max(start, 0), min(end, len(l.values)-1)
	i := slices.IndexFunc(l.values[start:end+1], math.IsNaN)
	if i < 0 {
		return 0, 0, false
	}
	first, last = start+i, start+i
	for math.IsNaN(l.values[first-1]) {
		first--
	}
	for math.IsNaN(l.values[last+1]) {
		last++
	}
	return first, last, true
}

// trend returns the mean change per step between values a year apart.
func (l *lattice) trend() float64 {
	lag := int(l.period())
	sum, n := 0.0, 0
	for i := lag; i < len(l.values); i++ {
		if change := l.values[i] - l.values[i-lag]; !math.IsNaN(change) {
			sum += change
			n++
		}
	}
	return sum / float64(max(n, 1)*lag)
}

// season returns the mean of each month or day of the year, less the trend. A
// time of year that was never observed gets NaN.
func (l *lattice) season(trend float64) []float64 {
	means := make([]float64, int(l.period()))
	counts := make([]float64, int(l.period()))
	first, last := l.years()
	for year := first; year <= last; year++ {
		start := l.newYear(year)
		for k := max(0, -start); k < len(means) && start+k < len(l.values); k++ {
			if v := l.values[start+k]; !math.IsNaN(v) {
				means[k] += v - trend*float64(start+k)
				counts[k]++
			}
		}
	}
	for k := range means {
		means[k] /= counts[k]
	}
	return means
}
