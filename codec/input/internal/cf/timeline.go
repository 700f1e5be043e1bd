package cf

import (
	"cmp"
	"slices"
	"sort"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

// timeline is the time steps that are read.
type timeline struct {
	dim      int // the place of time among the variable's dimensions, or -1 if it has one date
	first    int // the file's first step to read
	calendar cycles.Calendar
	moments  []source.Moment
	axis     *source.Axis
}

// isTime reports whether a variable holds dates: by its units or, if they name
// no epoch, by its name.
func isTime(v *Variable) bool {
	if !v.Kind.Numeric() || len(v.Dims) > 1 {
		return false
	}
	units := strings.ToLower(v.text("units"))
	if strings.Contains(units, " since ") || strings.Contains(units, " as %y") || epochUnits.MatchString(units) && hasTimeUnit(units) {
		return true
	}
	named := slices.Contains([]string{"time", "date", "year", "valid_time"}, strings.ToLower(v.Name)) || v.text("axis") == "T"
	return named && (v.isCoordinate() || len(v.Dims) == 0) && bareUnits.MatchString(units)
}

// timeOf returns the variable that dates v, or nil.
func (f *file) timeOf(v *Variable) *Variable {
	var found *Variable
	var best []int
	for _, t := range f.times {
		along := len(t.Dims) == 1 && slices.Contains(v.Dims, t.Dims[0])
		if t == v || !along && t.size() != 1 {
			continue
		}
		// A time along a dimension beats one for the whole file, units with an epoch
		// those without, a long axis a short one, and a dimension's own coordinate
		// another along it. A forecast counts when it is valid, not when it was made.
		rank := []int{
			count(along), count(!bareUnits.MatchString(strings.ToLower(t.text("units")))), int(t.size()), count(t.isCoordinate()),
			count(t.text("standard_name") == "time"), count(v.mentions("coordinates", t)), count(t.Name == "time"),
		}
		if found == nil || slices.Compare(rank, best) > 0 {
			found, best = t, rank
		}
	}
	return found
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

// readTimeline dates the chosen variable, and narrows it to the chosen period.
func (f *file) readTimeline(options source.Options) (*timeline, error) {
	v := f.timeOf(f.data)
	if n := v.size(); n == 0 || n > source.MaxDates {
		return nil, fda.Invalidf("the time axis has %.0f steps, but must have from 1 to %d", n, source.MaxDates)
	}
	times, err := f.readAll(v)
	if err != nil {
		return nil, err
	}
	c, err := newClock(v.text("units"), v.text("calendar"), times)
	if err != nil {
		return nil, inVariable(v, err)
	}
	if err := f.centre(v, times); err != nil {
		return nil, err
	}
	t := &timeline{dim: -1, calendar: c.calendar, moments: make([]source.Moment, len(times))}
	if len(v.Dims) > 0 {
		t.dim = slices.Index(f.data.Dims, v.Dims[0])
	}
	for i, time := range times {
		var ok bool
		if t.moments[i], ok = c.moment(time); !ok {
			return nil, fda.Invalidf("step %d of %s is %v, which is no date", i+1, source.Quote(v.Name), time)
		}
	}
	f.contents.Detail("Dates come from %s, in %s, on the %s calendar.", source.Quote(v.Name), c.units, cmp.Or(v.text("calendar"), "standard"))
	t.axis = source.NewAxis(t.calendar, t.moments)
	if t.axis.Subdaily {
		f.contents.Note("The values of each day were averaged.")
	}
	period, err := options.Period()
	t.narrow(period)
	return t, err
}

// narrow drops the steps outside a period, if they are in order. It keeps two
// dates at least, since it takes two to tell months from days.
func (t *timeline) narrow(period source.Period) {
	days := t.axis.Dates.Days
	first, end := period.Range(t.axis.Dates)
	if end-first < 2 {
		first = max(0, min(first, len(days)-2))
		end = min(first+2, len(days))
	}
	if end-first == len(days) || !slices.IsSortedFunc(t.moments, func(a, b source.Moment) int { return cmp.Compare(a.Day, b.Day) }) {
		return
	}
	step := func(date int) int {
		return sort.Search(len(t.moments), func(i int) bool { return date < len(days) && t.moments[i].Day >= days[date] })
	}
	moments := t.moments[step(first):step(end)]
	if axis := source.NewAxis(t.calendar, moments); axis.Dates.Monthly == t.axis.Dates.Monthly {
		t.first, t.moments, t.axis = step(first), moments, axis
	}
}

// centre moves times to the middle of their bounds if all lie at the upper one:
// some models stamp January's mean with 1 February.
func (f *file) centre(v *Variable, times []float64) error {
	b := f.byName[v.text("bounds")]
	if b == nil || !b.Kind.Numeric() || len(b.Dims) != len(v.Dims)+1 || !slices.Equal(b.Dims[:len(v.Dims)], v.Dims) || b.Dims[len(v.Dims)].Length != 2 {
		return nil
	}
	bounds, err := f.readAll(b)
	if err != nil {
		return err
	}
	for k, t := range times {
		if t != bounds[2*k+1] || !(bounds[2*k] < t) {
			return nil
		}
	}
	for k := range times {
		times[k] = (bounds[2*k] + bounds[2*k+1]) / 2
	}
	f.contents.Detail("Each time ends the period that it stands for, so the period's middle was taken.")
	return nil
}
