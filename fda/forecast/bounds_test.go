package forecast_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/register"
)

// epidemics simulates weekly counts about a peak whose week and height vary.
func epidemics(n int, seed uint64) []fda.Curve {
	rng := rand.New(rand.NewPCG(seed, 3))
	curves := make([]fda.Curve, n)
	for i := range curves {
		week, height := 16+2*rng.NormFloat64(), 150*math.Exp(0.25*rng.NormFloat64())
		curves[i].Name = fmt.Sprint("season", i)
		for t := 1.0; t <= 32; t++ {
			mean := 0.4 + height*math.Exp(-(t-week)*(t-week)/24)
			curves[i].T, curves[i].Y = append(curves[i].T, t), append(curves[i].Y, distuv.Poisson{Lambda: mean, Src: rng}.Rand())
		}
	}
	return curves
}

func mapped(curves []fda.Curve, f func(float64) float64) []fda.Curve {
	curves = slices.Clone(curves)
	for i := range curves {
		curves[i].Y = slices.Clone(curves[i].Y)
		for j, y := range curves[i].Y {
			curves[i].Y[j] = f(y)
		}
	}
	return curves
}

func TestValuesStayWithinTheirBounds(t *testing.T) {
	counts, inf := epidemics(15, 1), math.Inf(1)
	for name, c := range map[string]struct {
		curves       []fda.Curve
		given        *forecast.Bounds
		lower, upper float64 // the extremes of the bands; infinite if they pass 0 and 100
	}{
		"counts":      {counts, nil, 0, inf},
		"percentages": {mapped(counts, func(y float64) float64 { return min(y, 100) }), nil, 0, 100},
		"saturating":  {mapped(counts, func(y float64) float64 { return 100 * math.Tanh(y/60) }), nil, 0, 100},
		"fractions":   {mapped(counts, func(y float64) float64 { return math.Tanh(y / 60) }), nil, 0, 1},
		"negative":    {mapped(counts, func(y float64) float64 { return y - 0.5 }), nil, -inf, inf},
		"lifted":      {mapped(counts, func(y float64) float64 { return min(y, 100) }), &forecast.Bounds{}, -inf, inf},
		"given":       {mapped(counts, func(y float64) float64 { return min(y, 70) - 5 }), &forecast.Bounds{Lower: new(-5.0), Upper: new(65.0)}, -5, 65},
	} {
		partial := c.curves[0].Until(10)
		r := complete(t, c.curves[1:], partial, forecast.Options{Bounds: c.given, Replicates: 10})
		checkShape(t, r, partial)
		all := slices.Concat(r.Unregistered.SimultaneousLower, r.Unregistered.SimultaneousUpper,
			r.Registered.SimultaneousLower, r.Registered.SimultaneousUpper, []float64{r.PeakHeight.Lower, r.PeakHeight.Upper})
		lower, upper := slices.Min(all), slices.Max(all)
		if lower != c.lower && (c.lower != -inf || lower > -1) || upper != c.upper && (c.upper != inf || upper < 101) {
			t.Errorf("%s: the bands run from %v to %v, want %v to %v", name, lower, upper, c.lower, c.upper)
		}
	}
}

func TestAnIndexThatRisesTowardsAHundredHasNoCeiling(t *testing.T) {
	curves := seasons(12, 1)
	for i := range curves {
		curves[i] = mapped(curves[i:i+1], func(y float64) float64 { return 60 + y + float64(i) })[0]
	}
	if r := complete(t, curves[:11], curves[11].Until(3), forecast.Options{Replicates: 1}); r.Bounds.Upper != nil {
		t.Errorf("found the ceiling %v", *r.Bounds.Upper)
	}
}

func TestBoundedBandsHoldCounts(t *testing.T) {
	var values rate
	for seed := range uint64(30) {
		curves := epidemics(16, seed)
		c, err := forecast.Backtest(t.Context(), curves[1:], curves[0], 14, math.Inf(1), register.Options{}, forecast.Options{Replicates: 5}, seed)
		if err != nil {
			t.Fatal(err)
		}
		for j, y := range c.Truth {
			values.add(c.Forecast.Lower[j], y, c.Forecast.Upper[j])
		}
		if least := slices.Min(slices.Concat(c.Forecast.Lower, c.Persistence.Lower)); least < 0 {
			t.Fatalf("a lower limit is %v", least)
		}
	}
	if held := values.held / values.tried; held < 0.9 || held > 0.995 {
		t.Errorf("95%% bands hold %.1f%% of the counts", 100*held)
	}
}

func TestBadBoundsAndDatesNameTheCause(t *testing.T) {
	curves := epidemics(5, 1)
	for want, options := range map[string]forecast.Options{
		"below the lower bound of 1":  {Bounds: &forecast.Bounds{Lower: new(1.0)}},
		"above the upper bound of 10": {Bounds: &forecast.Bounds{Upper: new(10.0)}},
		"must be less than the upper": {Bounds: &forecast.Bounds{Lower: new(1.0), Upper: new(1.0)}},
		"must be a finite number":     {Bounds: &forecast.Bounds{Lower: new(math.NaN())}},
		"period of the dates is 0":    {Dates: &forecast.Dates{}},
		`no start for curve "season1`: {Dates: &forecast.Dates{Period: 52}},
		"draws in all":                {Replicates: 1e8, Draws: 1e6},
	} {
		if err := forecast.Check(curves[1:], curves[0].Until(10), options); !errors.Is(err, fda.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an invalid input: %s", err, want)
		}
	}
}
