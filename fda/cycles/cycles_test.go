package cycles_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

var newYear2000 = cycles.Date{Year: 2000, Month: 1, Day: 1}

// monthly returns a series from January 2000 on.
func monthly(months int, value func(m float64) float64) cycles.Series {
	s := cycles.Series{Monthly: true}
	for m := range months {
		s.Days, s.Values = append(s.Days, s.Calendar.Number(newYear2000.AddMonths(m))), append(s.Values, value(float64(m)))
	}
	return s
}

// daily returns a series with a value every step days from 1 January 2000 on.
func daily(calendar cycles.Calendar, days, step int, value func(day float64) float64) cycles.Series {
	s := cycles.Series{Calendar: calendar}
	for day := 0; day < days; day += step {
		s.Days, s.Values = append(s.Days, calendar.Number(newYear2000)+day), append(s.Values, value(float64(day)))
	}
	return s
}

// wave has its lows at low, low + period and so on.
func wave(low, period float64) func(float64) float64 {
	return func(t float64) float64 { return -math.Cos(2 * math.Pi * (t - low) / period) }
}

func cut(t *testing.T, s cycles.Series, o cycles.Options) *cycles.Result {
	t.Helper()
	r, err := cycles.Cut(s, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// starts lists the names of the whole cycles, and after a bar the unfinished one.
func starts(r *cycles.Result) (names string) {
	for _, c := range r.Curves {
		names += c.Name + " "
	}
	if r.Unfinished != nil {
		names += "| " + r.Unfinished.Name
	}
	return names
}

func ExampleCut() {
	// Three years whose low falls in September.
	r, err := cycles.Cut(monthly(36, wave(8, 12)), cycles.Options{Rule: cycles.Trough})
	if err != nil {
		panic(err)
	}
	for _, c := range r.Curves {
		fmt.Println(c.Name, "has", len(c.T), "values")
	}
	cycle, _ := r.Layout.Cycle(r.Unfinished.Name)
	fmt.Println("month 7 of the unfinished cycle is", r.Layout.Label(cycle, 7))
	// Output:
	// 2000-09 has 13 values
	// 2001-09 has 13 values
	// month 7 of the unfinished cycle is 2003-04
}

func TestCalendarsNumberEachDayOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := rapid.SampledFrom([]cycles.Calendar{cycles.Standard, cycles.NoLeap, cycles.AllLeap, cycles.Day360}).Draw(t, "calendar")
		day := rapid.IntRange(-800_000, 800_000).Draw(t, "day")
		date, next := c.Date(day), c.Date(day+1)
		following := cycles.Date{Year: date.Year, Month: date.Month, Day: date.Day + 1}
		if !c.Has(following) {
			following = date.AddMonths(1)
		}
		if c.Number(date) != day || next != following {
			t.Fatalf("day %d is %v, and the next %v", day, date, next)
		}
	})
}

func TestMonthlyBoundaries(t *testing.T) {
	coldJanuary := monthly(48, wave(8, 12))
	coldJanuary.Values[12] = -5
	straddling := monthly(60, wave(0, 12))
	straddling.Values[23] = -2
	gappy := func(from, to int) cycles.Series {
		s := monthly(60, wave(8, 12))
		for m := from; m <= to; m++ {
			s.Values[m] = math.NaN()
		}
		return s
	}
	for _, c := range []struct {
		name   string
		series cycles.Series
		rule   cycles.Rule
		want   string
	}{
		{"calendar years", monthly(30, wave(8, 12)), "", "2000-01 2001-01 | 2002-01"},
		{"whole years", monthly(24, wave(8, 12)), cycles.Year, "2000-01 2001-01 "},
		{"peaks", monthly(36, wave(10, 12)), cycles.Peak, "2000-05 2001-05 | 2002-05"},
		{"window not yet seen", monthly(35, wave(8, 12)), cycles.Trough, "2000-09 | 2001-09"},
		{"cold January", coldJanuary, cycles.Trough, "2000-09 2001-09 2002-09 | 2003-09"},
		{"lows about New Year", straddling, cycles.Trough, "2001-01 2001-12 2003-01 | 2004-01"},
		{"steep trend", monthly(36, func(m float64) float64 { return wave(8, 12)(m) + m }), cycles.Trough, "2000-09 2001-09 | 2002-09"},
		{"short gap", gappy(25, 26), cycles.Trough, "2000-09 2001-09 2002-09 2003-09 | 2004-09"},
		{"long gap", gappy(25, 27), cycles.Trough, "2000-09 2002-09 2003-09 | 2004-09"},
		{"gap over a low", gappy(31, 33), cycles.Trough, "2000-09 2003-09 | 2004-09"},
	} {
		if got := starts(cut(t, c.series, cycles.Options{Rule: c.rule})); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
	if gaps := cut(t, gappy(31, 33), cycles.Options{Rule: cycles.Trough}).Gaps; fmt.Sprint(gaps) != "[2001 to 2002 (no values from 2002-08 to 2002-10)]" {
		t.Errorf("the gaps are %v", gaps)
	}
	for i, c := range cut(t, straddling, cycles.Options{Rule: cycles.Trough}).Layout.Cycles {
		if c.Year != 2001+i || (c.Offset < 0) != (i == 1) {
			t.Errorf("cycle %d is %+v", i, c)
		}
	}
}

// Leap days and years of 53 weeks leave every calendar year on one grid, and true to the signal.
func TestYearsShareOneGrid(t *testing.T) {
	for _, c := range []struct {
		calendar cycles.Calendar
		year     float64
		step     int
	}{{cycles.Standard, 365.25, 1}, {cycles.Standard, 365.25, 2}, {cycles.Standard, 365.25, 7}, {cycles.NoLeap, 365, 1}, {cycles.Day360, 360, 1}} {
		r := cut(t, daily(c.calendar, int(8*c.year), c.step, wave(20, c.year)), cycles.Options{})
		if len(r.Curves) != 8 || r.Unfinished != nil {
			t.Fatalf("%+v: got %s", c, starts(r))
		}
		for _, curve := range r.Curves {
			for j, day := range curve.T {
				if day != r.Curves[0].T[j] || math.Abs(curve.Y[j]-wave(20, c.year)(day)) > 0.05 {
					t.Fatalf("%+v: %s is %v on day %v", c, curve.Name, curve.Y[j], day)
				}
			}
		}
	}
}

func TestSmoothingSuitsTheNoiseAndHidesTheFuture(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	s := daily(cycles.NoLeap, 3650, 1, func(day float64) float64 { return wave(20, 365)(day) + 0.3*random.NormFloat64() })
	for _, c := range cut(t, s, cycles.Options{}).Curves[1:9] {
		for j, day := range c.T {
			if math.Abs(c.Y[j]-wave(20, 365)(day)) > 0.2 {
				t.Fatalf("%s is %v on day %v", c.Name, c.Y[j], day)
			}
		}
	}
	before := cut(t, s, cycles.Options{Forecasting: true}).Curves[9].Until(200)
	for day := 9*365 + 201; day < len(s.Values); day++ {
		s.Values[day] += 3
	}
	if after := cut(t, s, cycles.Options{Forecasting: true}).Curves[9].Until(200); !slices.Equal(before.Y, after.Y) {
		t.Error("the observed part depends on values after it")
	}
}

func TestShift(t *testing.T) {
	layout := cycles.Layout{Unit: cycles.Months, Calendar: cycles.Day360}
	// The warp runs half a month late on average, and the cycle began 4 days early.
	if got := layout.Shift(cycles.Cycle{Offset: -4}, []float64{0, 4, 12}, []float64{0, 5, 12}); got != 11 {
		t.Errorf("got %v days", got)
	}
}

func TestRefusals(t *testing.T) {
	sound := monthly(36, wave(8, 12))
	for name, c := range map[string]struct {
		series  cycles.Series
		options cycles.Options
	}{
		"rule":     {sound, cycles.Options{Rule: "valley"}},
		"bounds":   {sound, cycles.Options{StartAbove: new(2.0), StartBelow: new(1.0)}},
		"missing":  {series: monthly(36, func(float64) float64 { return math.NaN() })},
		"infinite": {series: monthly(36, math.Log)},
		"yearly":   {series: daily(cycles.NoLeap, 3650, 365, math.Sin)},
		"unsorted": {series: cycles.Series{Days: []int{2, 1}, Values: []float64{1, 2}}},
	} {
		if _, err := cycles.Cut(c.series, c.options); !errors.Is(err, fda.ErrInvalid) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
