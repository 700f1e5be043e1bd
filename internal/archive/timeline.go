package archive

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
)

const daySeconds = 86400

// member is a block that holds a part of a series.
type member struct {
	piece int // which of the series' pieces has the block
	*block
}

// timeline is how some blocks lie in time. It does not depend on their values, so
// all the cells of a grid share one.
type timeline struct {
	members []member // by their first moments
	files   int
	name    string      // that its files have in common
	unlike  []*timeline // if set, the members cannot be joined, and these take their place

	starts     []int // where each member's values start among all
	moments    []input.Moment
	axis       *input.Axis
	first, end int     // the axis's dates that were asked for
	overlaps   [][]int // the values that several files give for one moment
	notes      []Note

	separated [3][]*timeline // see [Joiner.separate]
}

func seconds(m input.Moment) int64 { return int64(m.Day)*daySeconds + int64(m.Clock) }

// bounds returns the times of a block's first and last moments.
func (b *block) bounds() (first, last int64) {
	first, last = math.MaxInt64, math.MinInt64
	for i := range b.Days {
		first, last = min(first, seconds(b.moment(i))), max(last, seconds(b.moment(i)))
	}
	return first, last
}

func (j *Joiner) newTimeline(members []member) *timeline {
	t := &timeline{members: members}
	if t.unlike = j.splitUnlike(members); t.unlike != nil {
		return t
	}
	files := map[string]bool{}
	firsts := make(map[*block]int64, len(members))
	for _, m := range members {
		files[m.File] = true
		firsts[m.block], _ = m.bounds()
	}
	slices.SortStableFunc(members, func(a, b member) int { return cmp.Compare(firsts[a.block], firsts[b.block]) })
	t.files, t.name = len(files), commonName(members)
	for _, m := range members {
		t.starts = append(t.starts, len(t.moments))
		for i := range m.Days {
			t.moments = append(t.moments, m.moment(i))
		}
	}
	t.starts = append(t.starts, len(t.moments))
	if t.files > 1 {
		t.alignStamps()
	}
	t.axis = input.NewAxis(members[0].Calendar, t.moments)
	period, _ := input.Options{From: j.About.First.From, To: j.About.First.To}.Period() // checked when the files were read
	t.first, t.end = period.Range(t.axis.Dates)
	t.end = max(t.first, t.end)
	if t.files > 1 && t.first < t.end {
		t.compareFiles()
	}
	return t
}

// spacing is what the steps within one block say about its series.
type spacing struct {
	steps    int
	shortest int64 // of the steps, in seconds
	longest  int64
	daily    bool // every step is a whole number of days
}

func (b *block) spacing() spacing {
	s := spacing{shortest: math.MaxInt64, daily: true}
	for i := 1; i < len(b.Days); i++ {
		step := seconds(b.moment(i)) - seconds(b.moment(i-1))
		if step = max(step, -step); step > 0 {
			s.steps++
			s.shortest, s.longest = min(s.shortest, step), max(s.longest, step)
			s.daily = s.daily && step%daySeconds == 0
		}
	}
	return s
}

// The bounds on a monthly step allow for stamps that fall a day early or late.
const (
	shortestMonth = 27 * daySeconds
	longestMonth  = 32 * daySeconds
)

func (s spacing) monthly() bool {
	return s.steps > 0 && s.shortest >= shortestMonth && s.longest <= longestMonth
}

// splitUnlike keeps pieces apart whose values cannot stand in one series. It
// returns nil if all can.
func (j *Joiner) splitUnlike(members []member) []*timeline {
	if slices.ContainsFunc(members, func(m member) bool { return m.Failure != "" }) {
		return nil
	}
	const leastSteps = 2 // one step may be a gap
	finer := slices.ContainsFunc(members, func(m member) bool {
		s := m.spacing()
		return s.steps >= leastSteps && s.shortest < shortestMonth
	})
	stated := "" // a file that gives no unit is taken to have the first that is given
	for _, m := range members {
		stated = cmp.Or(stated, unitOf(m.Variable))
	}
	calendar := func(m member) string { return cmp.Or(string(m.Calendar), "standard") }
	step := func(m member) string {
		if s := m.spacing(); finer && s.steps >= leastSteps && s.monthly() {
			return "months"
		}
		return "shorter ones"
	}
	for _, test := range []struct {
		what         string
		class, shown func(member) string
	}{
		{"units", func(m member) string { return cmp.Or(unitOf(m.Variable), stated) }, func(m member) string { return m.Variable }},
		{"calendars", calendar, calendar},
		{"steps", step, step},
	} {
		first := members[0]
		class := test.class(first)
		if i := slices.IndexFunc(members, func(m member) bool { return m.File != first.File && test.class(m) != class }); i >= 0 {
			j.note("%s and %s were kept apart, since their %s differ: %s and %s.", first.File, members[i].File, test.what, test.shown(first), test.shown(members[i]))
			return j.split(members, test.class)
		}
	}
	return nil
}

// alignStamps gives one moment to a month or a day that files stamp differently,
// as with 00:00 and 12:00, so that an overlap is seen to be one.
func (t *timeline) alignStamps() {
	monthly, daily, known := true, true, false
	for _, m := range t.members {
		if s := m.spacing(); s.steps > 0 {
			known = known || s.monthly() || s.daily
			monthly = monthly && s.monthly()
			daily = daily && s.daily
		}
	}
	for i, m := range t.moments {
		switch {
		case known && monthly:
			t.moments[i] = input.Moment{Day: m.Day - t.members[0].Calendar.Date(m.Day).Day + 1}
		case known && daily:
			t.moments[i].Clock = 0
		}
	}
}

// memberAt returns the member that value i comes from.
func (t *timeline) memberAt(i int) member { return t.members[sort.SearchInts(t.starts, i+1)-1] }

// position says where value i stands.
func (t *timeline) position(i int) string {
	return fmt.Sprintf("%s, at %s", t.memberAt(i).File, t.label(t.moments[i].Day))
}

func (t *timeline) label(day int) string {
	dates := t.axis.Dates
	dates.Days = []int{day}
	return dates.Label(0)
}

// asked reports whether a day lies in the period that was asked for.
func (t *timeline) asked(day int) bool {
	days := t.axis.Dates.Days
	return day >= days[t.first] && (t.end == len(days) || day < days[t.end])
}

// compareFiles finds the overlaps, and notes what is amiss between the files.
func (t *timeline) compareFiles() {
	order := make([]int, len(t.moments))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(seconds(t.moments[a]), seconds(t.moments[b])) })
	var steps []int64
	for rest := order; len(rest) > 0; {
		n := 1
		for n < len(rest) && t.moments[rest[n]] == t.moments[rest[0]] {
			n++
		}
		if n > 1 && t.memberAt(rest[0]).File != t.memberAt(rest[n-1]).File {
			t.overlaps = append(t.overlaps, rest[:n])
		}
		if n < len(rest) {
			steps = append(steps, seconds(t.moments[rest[n]])-seconds(t.moments[rest[0]]))
		}
		rest = rest[n:]
	}
	if t.axis.Subdaily {
		t.notes = append(t.notes, Note{Text: "The values of each day were averaged."})
	}
	if len(steps) > 0 {
		slices.Sort(steps)
		t.noteMissingPieces(order, steps[(len(steps)-1)/2])
	}
	t.noteOrigins()
	t.noteCoverage()
}

// noteMissingPieces reports each step from one file to the next that is over half
// as long again as the usual step. A step up to four times the usual one passes if
// those files have such steps within them, as where weekends are left out.
func (t *timeline) noteMissingPieces(order []int, usual int64) {
	for k := 1; k < len(order); k++ {
		from, to := t.moments[order[k-1]], t.moments[order[k]]
		step := seconds(to) - seconds(from)
		if 2*step <= 3*usual || !t.asked(from.Day) || !t.asked(to.Day) {
			continue
		}
		before, after := t.memberAt(order[k-1]), t.memberAt(order[k])
		if before.File == after.File || step <= min(4*usual, max(before.spacing().longest, after.spacing().longest)) {
			continue
		}
		t.notes = AddNotes(t.notes, Note{Text: fmt.Sprintf("A piece seems to be missing: no file has the dates between %s, in %s, and %s, in %s.",
			t.label(from.Day), before.File, t.label(to.Day), after.File)})
	}
}

func (t *timeline) noteOrigins() {
	first := t.members[0]
	if i := slices.IndexFunc(t.members, func(m member) bool { return m.Origin != first.Origin }); i >= 0 {
		t.notes = append(t.notes, Note{Text: fmt.Sprintf("--join yes has joined files of different models, members, scenarios or levels, such as %s and %s.",
			first.File, t.members[i].File)})
	}
}

// coveredShare is the least share of its area that a mean may cover without a warning.
// The readers hold the dates within one file to the same.
const coveredShare = 0.98

// noteCoverage warns of a mean that is taken over different cells in different files.
func (t *timeline) noteCoverage() {
	means := slices.DeleteFunc(slices.Clone(t.members), func(m member) bool { return m.Area == 0 })
	if len(means) == 0 {
		return
	}
	byArea := func(a, b member) int { return cmp.Compare(a.Area, b.Area) }
	if least, most := slices.MinFunc(means, byArea), slices.MaxFunc(means, byArea); least.Area < coveredShare*most.Area {
		t.notes = append(t.notes, Note{Text: fmt.Sprintf("Cells or stations drop out of the mean: in %s it covers only %.0f%% of the area that it covers in %s. "+
			"If they are missing in one season, that distorts the mean's season; choose a --box that has values all year, or leave out --mean.",
			least.File, math.Floor(100*least.Area/most.Area), most.File)})
	}
}

// periodOf returns the times of the first and last moments of a file.
func (t *timeline) periodOf(file string) [2]int64 {
	period := [2]int64{math.MaxInt64, math.MinInt64}
	for _, m := range t.members {
		if m.File == file {
			first, last := m.bounds()
			period = [2]int64{min(period[0], first), max(period[1], last)}
		}
	}
	return period
}

// describe returns a series without its dates and values.
func (t *timeline) describe(pieces []piece) Series {
	first := t.members[0]
	h := pieces[first.piece].head()
	s := Series{Position: h.Position, File: first.File, Files: t.files, Stem: t.name, Curves: first.Curves}
	s.Name, s.Anonymous, s.Station, s.Place = h.Name, h.Anonymous, h.Station, h.place()
	for _, m := range t.members {
		if m.Failure != "" && s.Err == nil {
			s.Err = fda.Invalidf("%s", m.Failure)
		}
		if m.Flagged != nil {
			s.Flagged += m.Flagged[pieces[m.piece].row]
		}
	}
	return s
}

// gather returns a series' value at each moment.
func (t *timeline) gather(pieces []piece) []float64 {
	values := make([]float64, 0, len(t.moments))
	for _, m := range t.members {
		values = append(values, m.row(pieces[m.piece].row)...)
	}
	return values
}

// conflict is a moment at which two files disagree.
type conflict struct {
	first, second member
	date          string
	values        [2]float64
}

// singlePrecision is a few units in the last place of a float32, relative to its size.
const singlePrecision = 1e-6

// settleOverlaps leaves one value at each moment that several files have: that of
// the file that starts first, unless it is missing there. Two values agree if they
// differ by no more than their rounding.
func (t *timeline) settleOverlaps(values []float64) *conflict {
	for _, same := range t.overlaps {
		kept := -1
		for _, i := range same {
			if math.IsNaN(values[i]) {
				continue
			}
			if kept < 0 {
				kept = i
				continue
			}
			a, b := t.memberAt(kept), t.memberAt(i)
			rounding := (a.Resolution+b.Resolution)/2 + singlePrecision*math.Abs(values[kept])
			if day := t.moments[i].Day; math.Abs(values[i]-values[kept]) > rounding && t.asked(day) {
				return &conflict{first: a, second: b, date: t.label(day), values: [2]float64{values[kept], values[i]}}
			}
			values[i] = math.NaN()
		}
	}
	return nil
}
