package cycles

import (
	"fmt"
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
)

// Result is a series as curves. Times start at 0, in the unit of the Layout.
type Result struct {
	Curves     []fda.Curve
	Unfinished *fda.Curve // the part after the last boundary, or nil
	Layout     Layout
	Gaps       []Gap // the long gaps for which cycles were left out
	Filtered   int   // cycles left out for their first value
	Reach      int   // of the smoothing, in days; 0 if there was none
	// QuietMonth is set if no month was given for years to start in, and New Year
	// splits the season. Years that start in this month keep the season whole.
	QuietMonth int
	// OffSeason is how many days of the year are missing in most years. It is
	// counted only for cycles of observations.
	OffSeason int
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
// [Options.Observed] gives the observations themselves instead.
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
	if s.Monthly || step == 0 {
		step = 1
	}
	o = o.resolved()
	if o.Observed {
		s = s.inOwnCalendar()
	}
	l := newLattice(s, o.longestGap(s.Monthly, step))
	r := &Result{Layout: Layout{Unit: Days, Calendar: s.Calendar, Rule: o.Rule, Observed: o.Observed, Reach: o.Reach, MaxGap: o.MaxGap}}
	if s.Monthly {
		r.Layout.Unit = Months
	}
	// Turns are always sought in the fully smoothed series, or weather would set them.
	guide := *l
	guideReach := 0
	atTurns := o.Rule == Trough || o.Rule == Peak
	if !s.Monthly && (!o.Observed || o.Reach != nil || atTurns || o.filters()) {
		guideReach = l.known(o).reach()
		guide.values = smooth(l.values, guideReach, guideReach)
		l.values, r.Reach = l.smoothed(o, guide.values, guideReach)
	}
	var from sampler = evenSampler{lattice: l, step: step, forecasting: o.Forecasting}
	if o.Observed {
		observations := newObservations(s, l, &guide, step)
		from = observations
		r.OffSeason = observations.offSeasonDays()
	}
	switch o.Rule {
	case Trough:
		r.gather(l, from, guide.turnSpans(1, guide.known(o), guideReach), o)
	case Peak:
		r.gather(l, from, guide.turnSpans(-1, guide.known(o), guideReach), o)
	default:
		r.Layout.Rule = Year
		r.gather(l, from, l.yearSpans(r.chooseStart(s, o), from.negligible), o)
	}
	if moved := o.YearStarts == 0 && r.Layout.YearStarts != 0; moved && len(r.Curves) < 2 {
		o.FindStart = false // two calendar years hold only one whole season, which has nothing to be timed against
		return Cut(s, o)
	}
	return r, nil
}

// chooseStart returns the month in which years begin, and notes it in the layout.
func (r *Result) chooseStart(s Series, o Options) int {
	month := o.YearStarts
	if month == 0 {
		r.QuietMonth = quietMonth(s)
		if o.FindStart && o.Rule == "" && !o.filters() {
			month = r.QuietMonth
		}
	}
	if month <= 1 {
		return 1
	}
	r.Layout.YearStarts = month
	return month
}

// known returns the part of a lattice from which the series' habits are learnt. A
// forecast leaves out the last 2.25 years, which hold the unfinished cycle and the
// last whole one, so that their values cannot move their own starts.
func (l *lattice) known(o Options) *lattice {
	if !o.Forecasting {
		return l
	}
	past := l.head(max(float64(len(l.values))/l.period()-2.25, 2))
	if slices.ContainsFunc(past.season(0), math.IsNaN) {
		return l
	}
	return past
}

// smoothed returns the values that the curves take, and the reach of their
// smoothing. The guide is the lattice smoothed as its noise calls for.
func (l *lattice) smoothed(o Options, guide []float64, guideReach int) (values []float64, reach int) {
	switch {
	case o.Reach != nil:
		reach = *o.Reach
	case o.Observed:
		reach = 0
	case o.Forecasting:
		reach = min(l.head(2).reach(), maxTrailingReach)
	default:
		return guide, guideReach
	}
	if o.Forecasting {
		return smooth(l.values, reach, 0), reach
	}
	return smooth(l.values, reach, reach), reach
}

// sampler makes curves of a lattice's spans.
type sampler interface {
	// longGap returns the gap, if any, for which a span is left out.
	longGap(s span) (first, last int, found bool)
	// negligible reports whether a cycle is whole although the series starts too
	// late, or stops too early, to hold the steps from first to last.
	negligible(first, last int) bool
	curve(s span) fda.Curve
	firstValue(s span) float64
}

func (r *Result) gather(l *lattice, from sampler, spans []span, o Options) {
	meanLate := 0.0
	for _, s := range spans {
		if first, last, found := from.longGap(s); found {
			r.leaveOut(s.year, l.label(first), l.label(last))
			continue
		}
		curve := from.curve(s)
		switch {
		case s.unfinished:
			r.Unfinished = &curve
		case o.keeps(from.firstValue(s)):
			r.Curves = append(r.Curves, curve)
			meanLate += (float64(s.late) - meanLate) / float64(len(r.Curves))
		default:
			r.Filtered++
			continue
		}
		r.Layout.Cycles = append(r.Layout.Cycles, Cycle{
			Name: curve.Name, Start: l.date(s.start), Year: s.year, Offset: float64(s.late), Settled: float64(s.settled),
		})
	}
	for i := range r.Layout.Cycles {
		c := &r.Layout.Cycles[i]
		c.Offset = (c.Offset - meanLate) * r.Layout.DaysPerUnit()
		if like := o.Like; like != nil && like.Observed && like.Rule == o.Rule && o.Rule != Year && len(like.Cycles) > 0 {
			c.Offset = like.lateness(c.Start)
		}
	}
}

func (r *Result) leaveOut(year int, from, to string) {
	if n := len(r.Gaps); n == 0 || r.Gaps[n-1].From != from {
		r.Gaps = append(r.Gaps, Gap{From: from, To: to})
	}
	gap := &r.Gaps[len(r.Gaps)-1]
	gap.Years = append(gap.Years, year)
}

// evenSampler reads a lattice, bridges and all, at even times.
type evenSampler struct {
	*lattice
	step        int // between the series' own dates
	forecasting bool
}

func (e evenSampler) longGap(s span) (first, last int, found bool) { return e.gap(s.start, s.end) }

func (e evenSampler) negligible(first, last int) bool { return last-first+1 < e.step }

func (e evenSampler) firstValue(s span) float64 { return e.values[max(s.start, 0)] }

func (e evenSampler) spacing() int {
	switch {
	case e.monthly:
		return 1
	case e.step >= 7:
		return 7
	}
	return 5
}

// lastObserved returns the value of the last observed one of n steps up to i, or NaN.
func (l *lattice) lastObserved(i, n int) float64 {
	for j := min(i, len(l.values)-1); j > i-n && j >= 0; j-- {
		if l.observed[j] {
			return l.values[j]
		}
	}
	return math.NaN()
}

// curve samples a span at even steps and at its end. Inside the span, monthly
// values and those of a forecast are never bridged: a bridge holds its far end.
func (e evenSampler) curve(s span) fda.Curve {
	length := s.end - s.start
	spacing := e.spacing()
	c := fda.Curve{Name: e.label(s.start), T: make([]float64, 0, length/spacing+2), Y: make([]float64, 0, length/spacing+2)}
	add := func(t int) {
		i := min(max(s.start+t, 0), len(e.values)-1)
		y := e.values[i]
		if (e.monthly || e.forecasting) && t > 0 && t < length {
			y = e.lastObserved(s.start+t, spacing)
		}
		c.T = append(c.T, float64(t))
		c.Y = append(c.Y, y)
	}
	for t := 0; t < length && (t == 0 || 2*(length-t) > spacing); t += spacing {
		add(t)
	}
	add(length)
	return c
}
