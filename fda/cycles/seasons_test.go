package cycles_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/warpline/warpline/fda/cycles"
)

const year = 365.2425

// pulse peaks once a year, on a day.
func pulse(peak, width float64) func(float64) float64 {
	return func(day float64) float64 {
		return math.Exp(-math.Pow(math.Remainder(day-peak, year)/width, 2) / 2)
	}
}

// without makes a function missing from one time to another.
func without(from, to float64, value func(float64) float64) func(float64) float64 {
	return func(t float64) float64 {
		if t >= from && t <= to {
			return math.NaN()
		}
		return value(t)
	}
}

func TestWaterYearsAreNamedByTheirEnd(t *testing.T) {
	r := cut(t, monthly(40, wave(8, 12)), cycles.Options{YearStarts: 10})
	if got := starts(r); got != "2000-10 2001-10 | 2002-10" || r.Layout.Cycles[0].Year != 2001 || r.QuietMonth != 0 {
		t.Errorf("the cycles are %s, the first of %d", got, r.Layout.Cycles[0].Year)
	}
	if r := cut(t, monthly(40, wave(8, 12)), cycles.Options{YearStarts: 4}); r.Layout.Cycles[0].Year != 2000 {
		t.Errorf("the year from April 2000 is %d", r.Layout.Cycles[0].Year)
	}
}

func TestYearsStartAtTheQuietTimeOnlyIfNewYearSplitsTheSeason(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		value func(day float64) float64
		month int
	}{
		"northern temperature": {wave(20, year), 0},
		"spring flood":         {pulse(135, 18), 0},
		"two rainy seasons":    {func(d float64) float64 { return pulse(110, 22)(d) + 0.7*pulse(305, 20)(d) }, 0},
		"no season":            {func(float64) float64 { return 0 }, 0},
		"a trend alone":        {func(d float64) float64 { return d / 100 }, 0},
		"southern temperature": {wave(185, year), 7},
		"a peak in April":      {wave(275, year), 10},
		"snow":                 {pulse(30, 40), 8},
		"a steep trend":        {func(d float64) float64 { return wave(275, year)(d) + d/100 }, 10},
	} {
		for _, step := range []int{1, 7, 16} {
			s := daily(cycles.Standard, 20*365, step, func(d float64) float64 { return c.value(d) + 0.05*random.NormFloat64() })
			r := cut(t, s, cycles.Options{Observed: true, FindStart: true})
			if r.Layout.YearStarts != c.month || r.QuietMonth != c.month || r.Layout.Cycles[0].Start.Month != max(c.month, 1) {
				t.Errorf("%s every %d days: years start in month %d, not %d", name, step, r.Layout.YearStarts, c.month)
			}
		}
	}
}

func TestCalendarYearsStayUnlessTheStartMayBeFound(t *testing.T) {
	s := monthly(120, wave(8.5, 12))
	for _, o := range []cycles.Options{{}, {Forecasting: true}, {FindStart: true, Rule: cycles.Year}, {FindStart: true, StartAbove: new(-5.0)}} {
		if r := cut(t, s, o); r.Curves[0].Name != "2000-01" || r.QuietMonth != 10 {
			t.Errorf("with %+v the first cycle is %s, and the quiet month %d", o, r.Curves[0].Name, r.QuietMonth)
		}
	}
}

func TestTwoCalendarYearsStayTwoCycles(t *testing.T) {
	if r := cut(t, monthly(24, wave(8.5, 12)), cycles.Options{FindStart: true}); starts(r) != "2000-01 2001-01 " || r.QuietMonth != 10 {
		t.Errorf("the cycles are %s", starts(r))
	}
}

func TestObservedCyclesHoldTheObservations(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		step := rapid.SampledFrom([]int{1, 2, 7, 8, 16, 30}).Draw(t, "step")
		calendar := rapid.SampledFrom([]cycles.Calendar{cycles.Standard, cycles.NoLeap, cycles.Day360}).Draw(t, "calendar")
		from := rapid.Float64Range(0, 2000).Draw(t, "gap")
		s := daily(calendar, 2200, step, without(from, from+rapid.Float64Range(0, 900).Draw(t, "length"), wave(100, year)))
		o := cycles.Options{Observed: true, FindStart: true, Rule: rapid.SampledFrom([]cycles.Rule{"", cycles.Year, cycles.Trough, cycles.Peak}).Draw(t, "rule")}
		r, err := cycles.Cut(s, o)
		if err != nil {
			t.Fatal(err)
		}
		for i, c := range r.Curves {
			if len(c.Present().T) == 0 {
				t.Fatalf("%s is empty", c.Name)
			}
			for j, time := range c.T {
				k, found := slices.BinarySearch(s.Days, calendar.Number(r.Layout.Cycles[i].Start)+int(time))
				if !found || !floats.Same(s.Values[k:k+1], c.Y[j:j+1]) {
					t.Fatalf("day %v of %s has %v, which was not observed", time, c.Name, c.Y[j])
				}
			}
		}
	})
}

func TestWintersThatAreAlwaysMissingAreNoGap(t *testing.T) {
	for _, c := range []struct {
		peak         float64
		whole, start int
	}{{195, 8, 0}, {12, 7, 7}} {
		summers := func(day float64) float64 {
			if edge := 110 + 15*math.Sin(day/200); math.Abs(math.Remainder(day-c.peak, year)) > edge {
				return math.NaN()
			}
			return pulse(c.peak, 50)(day)
		}
		o := cycles.Options{Observed: true, FindStart: true}
		r := cut(t, daily(cycles.Standard, 8*365, 16, summers), o)
		if len(r.Curves) != c.whole || len(r.Gaps) > 0 || r.OffSeason < 130 || r.OffSeason > 180 || r.Layout.YearStarts != c.start && r.Layout.YearStarts != c.start+1 {
			t.Errorf("peak on day %v: cycles %s, gaps %v, %d days out of season", c.peak, starts(r), r.Gaps, r.OffSeason)
		}
		lost := 3*year + c.peak
		r = cut(t, daily(cycles.Standard, 8*365, 16, without(lost-150, lost+150, summers)), o)
		if len(r.Curves) != c.whole-1 || len(r.Gaps) != 1 || !slices.Equal(r.Gaps[0].Years, []int{2003}) {
			t.Errorf("peak on day %v, and one summer lost: cycles %s, gaps %v", c.peak, starts(r), r.Gaps)
		}
	}
}

func TestMaxGapDecidesWhichYearsStay(t *testing.T) {
	s := daily(cycles.NoLeap, 3*365, 1, without(500, 544, wave(0, 365)))
	for _, observed := range []bool{false, true} {
		for days, whole := range map[int]int{44: 2, 45: 3} {
			if r := cut(t, s, cycles.Options{MaxGap: &days, Observed: observed}); len(r.Curves) != whole {
				t.Errorf("a limit of %d days leaves %s", days, starts(r))
			}
		}
	}
}

func TestYearsWithoutLeapDaysAreAlike(t *testing.T) {
	s := daily(cycles.NoLeap, 9*365, 1, wave(0, 365))
	for i, day := range s.Days {
		s.Days[i] = cycles.Standard.Number(cycles.NoLeap.Date(day))
	}
	s.Calendar = cycles.Standard
	r := cut(t, s, cycles.Options{Observed: true})
	if leap, other := r.Curves[4], r.Curves[5]; !slices.Equal(leap.T, other.T) || !floats.EqualApprox(leap.Y, other.Y, 1e-9) {
		t.Errorf("%s differs from %s", leap.Name, other.Name)
	}
}

func TestACutCanBeRepeatedOnOtherData(t *testing.T) {
	first := cut(t, monthly(120, wave(8.5, 12)), cycles.Options{Observed: true, FindStart: true})
	again := cut(t, monthly(40, wave(3, 12)), cycles.Options{Like: &first.Layout})
	if got := starts(again); got != "2000-10 2001-10 | 2002-10" || !again.Layout.Observed {
		t.Errorf("the cycles are %s", got)
	}
}
