package cycles

import (
	"fmt"
	"math"

	"github.com/warpline/warpline/fda"
)

// Rule says where one cycle ends and the next begins.
type Rule string

// The rules for cutting. Cycles cut at a trough or a peak share their ends and
// differ in length; calendar years share one grid.
const (
	Year   Rule = "year"
	Trough Rule = "trough"
	Peak   Rule = "peak"
	// Day makes a curve of each day. It needs times of day, which a [Series] lacks,
	// so it is the reader of a file that applies it.
	Day Rule = "day"
)

// Options are the settings of [Cut]. The zero value cuts calendar years.
type Options struct {
	Rule Rule `json:"rule,omitempty"`
	// StartAbove and StartBelow, if set, keep only the finished cycles whose first
	// value lies strictly beyond them.
	StartAbove *float64 `json:"start_above,omitempty"`
	StartBelow *float64 `json:"start_below,omitempty"`
	// Reach is how many days away from a day its smoothed value draws on. If
	// nil, it grows with the noise. Monthly series are never smoothed.
	Reach *int `json:"reach,omitempty"`
	// Forecasting smooths each day from the days up to it alone, so that the
	// observed part of a cycle holds none of its future.
	Forecasting bool `json:"forecasting,omitempty"`
	// YearStarts is the month, from 1 to 12, in which years begin. Zero is January.
	YearStarts int `json:"year_starts,omitempty"`
	// MaxGap, if set, is the most days in a row that may lack a value. It replaces
	// the default of 31 days, or 2 months.
	MaxGap *int `json:"max_gap,omitempty"`
}

// Validate reports the first setting that is out of range.
func (o Options) Validate() error {
	switch {
	case o.Rule != "" && o.Rule != Year && o.Rule != Trough && o.Rule != Peak && o.Rule != Day:
		return fda.Invalidf("cycles are cut by trough, peak, year or day, not by %q", o.Rule)
	case o.YearStarts < 0 || o.YearStarts > 12:
		return fda.Invalidf("years start in a month from 1 to 12, not %d", o.YearStarts)
	case o.YearStarts != 0 && o.Rule != "" && o.Rule != Year:
		return fda.Invalidf("cycles that are cut by %s start in no fixed month", o.Rule)
	case o.MaxGap != nil && (*o.MaxGap < 0 || *o.MaxGap > 365):
		return fda.Invalidf("the longest gap is from 0 to 365 days, not %d", *o.MaxGap)
	case o.Reach != nil && (*o.Reach < 0 || *o.Reach > 183):
		return fda.Invalidf("smoothing reaches from 0 to 183 days, not %d", *o.Reach)
	case o.StartAbove != nil && o.StartBelow != nil && !(*o.StartAbove < *o.StartBelow):
		return fda.Invalidf("no cycle can start above %v and below %v", *o.StartAbove, *o.StartBelow)
	}
	return nil
}

// longestGap returns the most steps of a series' lattice that may lack a value.
func (o Options) longestGap(s Series) int {
	switch {
	case o.MaxGap != nil && s.Monthly:
		return *o.MaxGap / 30
	case o.MaxGap != nil:
		return max(*o.MaxGap, s.Step()-1) // the days between two dates are no gap
	case s.Monthly:
		return maxGapMonths
	}
	return maxGapDays
}

func (o Options) keeps(first float64) bool {
	return (o.StartAbove == nil || first > *o.StartAbove) && (o.StartBelow == nil || first < *o.StartBelow)
}

// Result is a series as curves. Times start at 0, in the unit of the Layout.
type Result struct {
	Curves     []fda.Curve
	Unfinished *fda.Curve // the part after the last boundary, or nil
	Layout     Layout
	Gaps       []Gap // the long gaps for which cycles were left out
	Filtered   int   // cycles left out for their first value
	Reach      int   // of the smoothing, in days; 0 if there was none
}

// Gap is a run of missing values that is too long to bridge.
type Gap struct {
	From, To string
	Years    []int // of the cycles that it spoils
}

// String names the years that were left out, and why.
func (g Gap) String() string {
	years := fmt.Sprint(g.Years[0])
	if last := len(g.Years) - 1; last > 0 {
		years = fmt.Sprintf("%d to %d", g.Years[0], g.Years[last])
	}
	return fmt.Sprintf("%s (no values from %s to %s)", years, g.From, g.To)
}

// Cut divides a series into yearly cycles, of which there may be none.
//
// Monthly cycles hold the values as they are. Other series are smoothed and
// sampled every 5 days, or every 7 if they are weekly or coarser. Gaps of up to
// 2 months or 31 days are bridged, and a cycle with a longer one is left out.
func Cut(s Series, o Options) (*Result, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	if err := s.validate(); err != nil {
		return nil, err
	}
	if o.Rule == Day {
		return nil, fda.Invalidf("it has no times of day, so it cannot be cut into days")
	}
	step := s.Step()
	if step > 31*(maxGapMonths+1) || !s.Monthly && step > maxGapDays+1 {
		return nil, fda.Invalidf("the values are %d days apart, too far to show the course of a year", step)
	}
	l := newLattice(s, o.longestGap(s))
	r := &Result{Layout: Layout{Unit: Months, Calendar: s.Calendar, Rule: o.Rule}}
	// Turns are always sought in the fully smoothed series, or weather would set them.
	guide, spacing := *l, 1
	if s.Monthly {
		step = 1
	} else {
		r.Layout.Unit, spacing = Days, 5
		if step >= 7 {
			spacing = 7
		}
		guide.values, l.values, r.Reach = l.smoothed(o)
	}
	switch o.Rule {
	case Trough:
		r.gather(l, guide.turnSpans(1), spacing, o)
	case Peak:
		r.gather(l, guide.turnSpans(-1), spacing, o)
	default:
		r.Layout.Rule = Year
		r.gather(l, l.yearSpans(max(step, 1), max(o.YearStarts, 1)), spacing, o)
	}
	return r, nil
}

// smoothed returns the values in which turns are sought, those that the curves
// take, and the reach of the latter.
func (l *lattice) smoothed(o Options) (guide, values []float64, reach int) {
	full := l.reach()
	guide = smooth(l.values, full, full)
	switch {
	case o.Reach != nil:
		reach = *o.Reach
	case o.Forecasting:
		reach = min(full, maxTrailingReach)
	default:
		return guide, guide, full
	}
	if o.Forecasting {
		return guide, smooth(l.values, reach, 0), reach
	}
	return guide, smooth(l.values, reach, reach), reach
}

func (r *Result) gather(l *lattice, spans []span, spacing int, o Options) {
	meanLate := 0.0
	for _, s := range spans {
		if first, last, found := l.gap(s.start, s.end); found {
			r.leaveOut(s.year, l.label(first), l.label(last))
			continue
		}
		curve := l.curve(s, spacing)
		switch {
		case s.unfinished:
			r.Unfinished = &curve
		case o.keeps(curve.Y[0]):
			r.Curves = append(r.Curves, curve)
			meanLate += (float64(s.late) - meanLate) / float64(len(r.Curves))
		default:
			r.Filtered++
			continue
		}
		r.Layout.Cycles = append(r.Layout.Cycles, Cycle{Name: curve.Name, Start: l.date(s.start), Year: s.year, Offset: float64(s.late)})
	}
	for i := range r.Layout.Cycles {
		c := &r.Layout.Cycles[i]
		c.Offset = (c.Offset - meanLate) * r.Layout.DaysPerUnit()
	}
}

func (r *Result) leaveOut(year int, from, to string) {
	if n := len(r.Gaps); n == 0 || r.Gaps[n-1].From != from {
		r.Gaps = append(r.Gaps, Gap{From: from, To: to})
	}
	gap := &r.Gaps[len(r.Gaps)-1]
	gap.Years = append(gap.Years, year)
}

// curve samples a span at every spacing steps and at its end. A missing month
// inside the span stays missing, so that no forecast is scored against a bridge.
func (l *lattice) curve(s span, spacing int) fda.Curve {
	length := s.end - s.start
	c := fda.Curve{Name: l.label(s.start), T: make([]float64, 0, length/spacing+2), Y: make([]float64, 0, length/spacing+2)}
	add := func(t int) {
		i := min(max(s.start+t, 0), len(l.values)-1)
		y := l.values[i]
		if l.monthly && !l.observed[i] && t > 0 && t < length {
			y = math.NaN()
		}
		c.T, c.Y = append(c.T, float64(t)), append(c.Y, y)
	}
	for t := 0; t < length && (t == 0 || 2*(length-t) > spacing); t += spacing {
		add(t)
	}
	add(length)
	return c
}
