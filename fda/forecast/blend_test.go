package forecast_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/register"
)

// calendarYears cuts a series of some values a year into dated curves.
func calendarYears(years, period int, value func(year int, phase float64) float64) ([]fda.Curve, *forecast.Dates) {
	curves, dates := make([]fda.Curve, years), &forecast.Dates{Period: float64(period), Starts: map[string]float64{}}
	for year := range curves {
		c := &curves[year]
		c.Name = fmt.Sprint(1950 + year)
		dates.Starts[c.Name] = float64(year * period)
		for t := range period {
			c.T, c.Y = append(c.T, float64(t)), append(c.Y, value(year, float64(t)/float64(period)))
		}
	}
	return curves, dates
}

// errorOverAutoregressions returns the ratio of the RMSEs in a rolling backtest of the last years.
func errorOverAutoregressions(t *testing.T, curves []fda.Curve, dates *forecast.Dates, observed float64) float64 {
	t.Helper()
	var own, rival float64
	for i := len(curves) - 12; i < len(curves); i++ {
		c, err := forecast.Backtest(t.Context(), curves[:i], curves[i], observed, math.Inf(1), register.Options{}, forecast.Options{Dates: dates, Replicates: 1}, 1)
		if err != nil {
			t.Fatal(err)
		}
		own = math.Hypot(own, floats.Distance(c.Truth, c.Forecast.Estimate, 2))
		rival = math.Hypot(rival, floats.Distance(c.Truth, c.Autoregression.Estimate, 2))
	}
	return own / rival
}

func TestBlendKeepsUpWithTheAutoregressionOnItsOwnGround(t *testing.T) {
	rng, anomaly := rand.New(rand.NewPCG(1, 4)), 0.0
	curves, dates := calendarYears(40, 12, func(_ int, phase float64) float64 {
		anomaly = 0.75*anomaly + 0.5*rng.NormFloat64()
		return 3*math.Sin(2*math.Pi*phase) + anomaly
	})
	if ratio := errorOverAutoregressions(t, curves, dates, 5); ratio > 1.05 {
		t.Errorf("the error is %.2f of the autoregression's", ratio)
	}
}

func TestBlendBeatsTheAutoregressionWhereTimingVaries(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 5))
	curves, dates := calendarYears(32, 52, func(year int, phase float64) float64 {
		late := 0.04 * rand.New(rand.NewPCG(uint64(year), 6)).NormFloat64()
		z := (phase - 0.45 - late) / 0.09
		return 2 + 30*math.Exp(-z*z) + 0.1*rng.NormFloat64()
	})
	if ratio := errorOverAutoregressions(t, curves, dates, 20); ratio > 0.8 {
		t.Errorf("the error is %.2f of the autoregression's", ratio)
	}
}

// A target in the curves' own units gives flat priors that hardly differ from the estimated ones.
func TestPapersMethodSearchesFromAFitToATarget(t *testing.T) {
	curves := peaks(20, 61).Curves
	partial, options := curves[0].Until(0.6), forecast.Options{Method: forecast.Paper, Replicates: 5}
	got, err := forecast.Complete(t.Context(), curves[1:], partial, register.Options{Target: &curves[1]}, options, 1)
	if err != nil {
		t.Fatal(err)
	}
	checkShape(t, got, partial)
	distances := make([]float64, len(got.CutPoints))
	for k, c := range got.CutPoints {
		distances[k] = c.Distance
	}
	if best := floats.MinIdx(distances); floats.HasNaN(distances) || best == 0 || best == len(distances)-1 || slices.Max(distances) < 2*distances[best] {
		t.Errorf("the distances are %v", distances)
	}
}
