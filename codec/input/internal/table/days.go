package table

import (
	"cmp"
	"math"
	"slices"

	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

// readDays reads a curve for each day of a dated table, or for each day of each of
// its series, with times in hours.
func (t *table) readDays(dates *dating) error {
	d, err := t.newDated(dates)
	if err != nil {
		return err
	}
	rows, columns, err := d.findRoles(dates)
	if err != nil {
		return err
	}
	key := d.key
	if i := slices.IndexFunc(d.hours, func(h float64) bool { return !(h >= 0 && h <= 24) }); i >= 0 || d.hours == nil {
		return t.badDate(max(i, 0), dates, "has no time of day, which --cycles day needs")
	}
	series := []group{{rows: rows}}
	if key != nil {
		if series, err = t.groups(rows, key...); err != nil {
			return err
		}
	}
	if name := t.options.Series; name != "" && key != nil {
		k, err := source.Choose("--series", name, "series", groupNames(series))
		if err != nil {
			return err
		}
		series = series[k : k+1]
	} else if name != "" {
		t.options.Var = name
	}
	days, err := d.splitDays(series)
	if err != nil {
		return err
	}
	t.Selected = true
	t.Axes.Time = "hours since midnight"
	if err := t.readLong(days, columns, d.hours); err != nil {
		return err
	}
	return t.leaveOutPartialDays(len(series) == 1)
}

// splitDays divides each series into the days of the period, in order of date.
func (d *dated) splitDays(series []group) ([]group, error) {
	period, err := d.options.Period()
	if err != nil {
		return nil, err
	}
	var days []group
	for _, s := range series {
		for _, rows := range d.byDay(s.rows) {
			day := cycles.Series{Calendar: d.calendar, Days: []int{d.moments[rows[0]].Day}}
			if first, end := period.Range(day); first == end {
				continue
			}
			name := day.Label(0)
			if len(series) > 1 {
				name = s.name + keySeparator + name
			}
			d.findRepeatedHour(d.calendar.Date(day.Days[0]), rows, d.hours)
			days = append(days, group{name: name, rows: rows})
		}
	}
	if len(days) == 0 {
		return nil, fda.Invalidf("no date lies between --from and --to")
	}
	return days, nil
}

// byDay divides rows by their day, in order of date.
func (d *dated) byDay(rows []int) (days [][]int) {
	rows = slices.Clone(rows)
	slices.SortStableFunc(rows, func(i, j int) int { return cmp.Compare(d.moments[i].Day, d.moments[j].Day) })
	for start, end := 0, 0; start < len(rows); start = end {
		for end < len(rows) && d.moments[rows[end]].Day == d.moments[rows[start]].Day {
			end++
		}
		days = append(days, rows[start:end:end])
	}
	return days
}

// leaveOutPartialDays removes the days whose values miss either end of the usual
// day by more than an eighth of it, or have a gap that is longer than the usual one
// by a quarter of it. Of a single series, a last day that only stops early is kept
// as the unfinished one.
func (t *table) leaveOutPartialDays(single bool) error {
	var starts, ends, gaps []float64
	for _, c := range t.Curves {
		if times := c.Present().T; len(times) > 1 {
			starts, ends, gaps = append(starts, times[0]), append(ends, times[len(times)-1]), append(gaps, longestStep(times))
		}
	}
	if len(starts) == 0 {
		return fda.Invalidf("no day has values at two times, which --cycles day needs")
	}
	// Ties go to the fuller day, so that of two days the whole one is the usual one.
	slices.Sort(starts)
	slices.Sort(ends)
	slices.Sort(gaps)
	start, end, gap := starts[(len(starts)-1)/2], ends[len(ends)/2], gaps[(len(gaps)-1)/2]
	slack := math.Abs(end-start) / 8
	var kept []int
	var partial []string
	for i, c := range t.Curves {
		times := c.Present().T
		begun := len(times) > 1 && times[0] <= start+slack && longestStep(times) <= gap+2*slack
		switch {
		case begun && times[len(times)-1] >= end-slack:
			kept = append(kept, i)
		case begun && single && i == len(t.Curves)-1 && t.Study.IsZero():
			t.Unfinished = &c
		default:
			partial = append(partial, c.Name)
		}
	}
	if len(kept) == 0 {
		return fda.Invalidf("no day is whole: each starts late, stops early or has a long gap")
	}
	if len(partial) > 0 {
		t.Note("Days that start late, stop early or have a long gap were left out: %s.", source.List(partial))
	}
	if t.Unfinished != nil {
		t.Note("The last day, %s, is unfinished.", t.Unfinished.Name)
	}
	t.keepCurves(kept)
	return nil
}

func longestStep(times []float64) (longest float64) {
	for j := 1; j < len(times); j++ {
		longest = max(longest, times[j]-times[j-1])
	}
	return longest
}
