// Package cycles cuts a dated series into one curve a year, and turns the warps
// of those curves back into days early or late.
package cycles

import (
	"math"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/median"
)

// maxYears bounds the memory that a mistyped date can claim.
const maxYears = 12_000

// Series is one variable at one place, with at most one value a day. Series may
// share one Days slice.
type Series struct {
	Name     string
	Calendar Calendar
	Monthly  bool      // each value stands for the month that its day lies in
	Days     []int     // increasing, as [Calendar.Number] counts them
	Values   []float64 // NaN marks a missing value
}

// Label spells the date of value i: 2002-09 if the series is monthly, and
// 2002-09-16 otherwise.
func (s Series) Label(i int) string { return s.Calendar.Date(s.Days[i]).label(s.Monthly) }

// Observations counts the values that are not missing.
func (s Series) Observations() int {
	n := 0
	for _, v := range s.Values {
		if !math.IsNaN(v) {
			n++
		}
	}
	return n
}

// Step returns the median number of days between neighbouring dates, or 0 if
// there is only one.
func (s Series) Step() int {
	if len(s.Days) < 2 {
		return 0
	}
	steps := make([]int, len(s.Days)-1)
	for i := range steps {
		steps[i] = s.Days[i+1] - s.Days[i]
	}
	return median.Of(steps)
}

// Curve returns the whole series as one curve, whose times are the months or
// days since its first date.
func (s Series) Curve() fda.Curve {
	t := make([]float64, len(s.Days))
	for i, day := range s.Days {
		t[i] = float64(s.position(day) - s.position(s.Days[0]))
	}
	return fda.Curve{Name: s.Name, T: t, Y: s.Values}
}

// position counts in the series' own unit: months if it is monthly, else days.
func (s Series) position(day int) int {
	if s.Monthly {
		return s.Calendar.Date(day).months()
	}
	return day
}

func (s Series) validate() error {
	if len(s.Days) != len(s.Values) {
		return fda.Invalidf("the series has %d dates but %d values", len(s.Days), len(s.Values))
	}
	for i, v := range s.Values {
		switch {
		case math.IsInf(v, 0):
			return fda.Invalidf("the value of %s is infinite", s.Label(i))
		case i > 0 && s.position(s.Days[i]) <= s.position(s.Days[i-1]):
			return fda.Invalidf("%s follows %s, but dates must increase", s.Label(i), s.Label(i-1))
		}
	}
	if s.Observations() == 0 {
		return fda.Invalidf("every value is missing")
	}
	if last := len(s.Days) - 1; s.Days[last]-s.Days[0] > 366*maxYears {
		return fda.Invalidf("the series runs from %s to %s, over the limit of %d years", s.Label(0), s.Label(last), maxYears)
	}
	return nil
}
