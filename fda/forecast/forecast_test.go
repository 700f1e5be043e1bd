package forecast_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
)

var (
	methods = []forecast.Method{forecast.Blend, forecast.Joint, forecast.Paper}
	bands   = []forecast.Bands{forecast.Calibrated, forecast.Bootstrap, forecast.StudentT}
)

func peaks(curves, points int) testkit.Family {
	return testkit.Peaks{Curves: curves, Points: points, Warping: 0.5, Heights: 0.05, Seed: 7}.Simulate()
}

// seasons simulates cycles of whole months, each with a length, a level, a height
// and a skew of its own, under persistent weather.
func seasons(n int, seed uint64) []fda.Curve {
	rng := rand.New(rand.NewPCG(seed, 2))
	curves := make([]fda.Curve, n)
	for i := range curves {
		length := math.Round(12 + min(max(1.2*rng.NormFloat64(), -3), 3))
		level, height, skew, weather := 0.5*rng.NormFloat64(), 5+0.7*rng.NormFloat64(), math.Exp(0.12*rng.NormFloat64()), 0.0
		curves[i].Name = fmt.Sprint("year", i+1)
		for t := 0.0; t <= length; t++ {
			weather = 0.7*weather + 0.15*rng.NormFloat64()
			season := math.Sin(math.Pi * math.Pow(t/length, skew))
			curves[i].T, curves[i].Y = append(curves[i].T, t), append(curves[i].Y, 20+level+height*season*season+weather)
		}
	}
	return curves
}

func complete(t testing.TB, curves []fda.Curve, partial fda.Curve, options forecast.Options) *forecast.Result {
	t.Helper()
	r, err := forecast.Complete(t.Context(), curves, partial, register.Options{}, options, 1)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// checkShape asserts what holds for every forecast. No NaN passes it.
func checkShape(t *testing.T, r *forecast.Result, partial fda.Curve) {
	t.Helper()
	ordered := func(what string, x ...float64) {
		t.Helper()
		if floats.HasNaN(x) || !slices.IsSorted(x) || math.IsInf(x[0], 0) || math.IsInf(x[len(x)-1], 0) {
			t.Fatalf("%s are not in order: %v", what, x)
		}
	}
	for _, b := range []forecast.Band{r.Unregistered, r.Registered, r.Warp} {
		for j := range b.T {
			ordered("the limits", b.SimultaneousLower[j], b.Lower[j], b.Estimate[j], b.Upper[j], b.SimultaneousUpper[j])
		}
	}
	for _, i := range []forecast.Interval{r.End, r.PeakTime, r.PeakHeight} {
		ordered("an interval's ends", i.Lower, i.Estimate, i.Upper)
	}
	ordered("the warp's values", r.Warp.Estimate...)
	ordered("the times", r.Unregistered.T...)
	ordered("0, the cut point and 1", 0, r.CutPoint, 1)
	ordered("the last observed time and the ends", append([]float64{r.Unregistered.T[r.Seen-1]}, r.EndTimes...)...)
	if seen := partial.Present().Y; !slices.Equal(r.Unregistered.Lower[:r.Seen], seen) || len(r.Unregistered.T) <= r.Seen {
		t.Errorf("the forecast %v does not continue the observed part %v", r.Unregistered.Lower, seen)
	}
}

func TestEveryMethodGivesOrderedBands(t *testing.T) {
	for name, c := range map[string]struct {
		curves   []fda.Curve
		observed float64
	}{"fixed": {peaks(16, 41).Curves, 0.6}, "free": {seasons(20, 1), 5}} {
		for _, method := range methods {
			for _, band := range bands {
				t.Run(fmt.Sprint(name, "/", method, "/", band), func(t *testing.T) {
					partial := c.curves[0].Until(c.observed)
					r := complete(t, c.curves[1:], partial, forecast.Options{Method: method, Bands: band, Replicates: 20})
					checkShape(t, r, partial)
					if free := name == "free"; free != (r.End.Lower < r.End.Upper) || free != (len(r.EndTimes) == 99) {
						t.Errorf("the end is %+v, with %d percentiles", r.End, len(r.EndTimes))
					}
				})
			}
		}
	}
}

func TestCutPointAndPeakAreTheTrueOnes(t *testing.T) {
	family := peaks(40, 81)
	for _, method := range methods {
		for i := range 3 {
			curve, warp := family.Curves[i], family.Warps[i]
			r := complete(t, slices.Delete(slices.Clone(family.Curves), i, i+1), curve.Until(0.6), forecast.Options{Method: method, Replicates: 10})
			if want := spline.LinearAt(warp.Y, warp.T, []float64{0.6})[0]; math.Abs(r.CutPoint-want) > 0.02 {
				t.Errorf("%s, curve %d: the cut point is %.3f, want %.3f", method, i, r.CutPoint, want)
			}
			if want := curve.T[floats.MaxIdx(curve.Y)]; math.Abs(r.PeakTime.Estimate-want) > 0.04 {
				t.Errorf("%s, curve %d: the peak is at %+v, want %v", method, i, r.PeakTime, want)
			}
		}
	}
}

// The curve ends off its family by a tenth of a peak, which a plain conditional
// mean would jump back from.
func TestForecastJoinsTheLastObservation(t *testing.T) {
	curves := peaks(20, 401).Curves
	partial := curves[0].Until(0.62)
	partial.Y = slices.Clone(partial.Y)
	for j, at := range partial.T {
		partial.Y[j] += 0.1 * math.Exp((at-0.62)/0.03)
	}
	for _, method := range methods {
		r := complete(t, curves[1:], partial, forecast.Options{Method: method, Replicates: 5})
		y, last := r.Unregistered.Estimate, r.Seen-1
		if jump := y[last+1] - 2*y[last] + y[last-1]; math.Abs(jump) > 0.025 {
			t.Errorf("%s: the forecast jumps by %.3f", method, jump)
		}
	}
}

func TestUnitsAndOrderDoNotMatter(t *testing.T) {
	curves, options := seasons(20, 2), forecast.Options{Replicates: 10}
	want := complete(t, curves[1:], curves[0].Until(6), options)
	for i, c := range curves {
		curves[i].T, curves[i].Y = floats.ScaleTo(slices.Clone(c.T), 30, c.T), floats.ScaleTo(slices.Clone(c.Y), 1e6, c.Y)
		floats.AddConst(float64(1000*i), curves[i].T) // a cycle's origin is its own
	}
	slices.Reverse(curves[1:])
	got := complete(t, curves[1:], curves[0].Until(180), options)
	floats.Scale(1e-6, got.Unregistered.Upper)
	if diff := cmp.Diff(want.Unregistered.Upper, got.Unregistered.Upper, cmpopts.EquateApprox(0, 0.01)); diff != "" {
		t.Error(diff)
	}
	if math.Abs(got.End.Estimate/30-want.End.Estimate) > 0.01 {
		t.Errorf("the end is %v days, and was %v months", got.End.Estimate, want.End.Estimate)
	}
}

func TestSharingTheReplicatesChangesNoBit(t *testing.T) {
	curves := seasons(15, 3)
	fit, err := register.Fit(t.Context(), curves[1:], register.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, method := range methods {
		options := forecast.Options{Method: method, Replicates: 12, Draws: 10}
		p, err := forecast.NewProblem(fit, curves[1:], curves[0].Until(6), options)
		if err != nil {
			t.Fatal(err)
		}
		search, err := p.Search(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		got, err := p.Merge(search, func(yield func([]byte, error) bool) {
			for _, shard := range [][2]int{{11, 12}, {0, 4}, {4, 11}} {
				yield(p.Bootstrap(t.Context(), search, 1, shard[0], shard[1]))
			}
		})
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(complete(t, curves[1:], curves[0].Until(6), options), got); diff != "" {
			t.Errorf("%s: %s", method, diff)
		}
	}
}

func TestWarnings(t *testing.T) {
	curves := seasons(20, 4)
	partial := curves[0].Until(6)
	far := fda.Curve{Name: "kelvin", T: partial.T, Y: slices.Clone(partial.Y)}
	floats.AddConst(273, far.Y)
	for _, method := range methods {
		if r := complete(t, curves[1:], partial, forecast.Options{Method: method}); len(r.Warnings) > 0 {
			t.Errorf("%s: an ordinary curve gave %q", method, r.Warnings)
		}
		for want, r := range map[string]*forecast.Result{
			"edge of the range searched, 0.800 to 0.900": complete(t, curves[1:], partial, forecast.Options{Method: method, CutFrom: 0.8, CutTo: 0.9}),
			"far outside the training curves":            complete(t, curves[1:], far, forecast.Options{Method: method}),
			"may be whole already":                       complete(t, curves[1:], slices.MaxFunc(curves, func(a, b fda.Curve) int { return len(a.T) - len(b.T) }).Until(13), forecast.Options{Method: method}),
			"Only 4 curves":                              complete(t, curves[1:5], partial, forecast.Options{Method: method}),
		} {
			if !strings.Contains(strings.Join(r.Warnings, " "), want) {
				t.Errorf("%s: the warnings %q lack %q", method, r.Warnings, want)
			}
		}
	}
}

func TestAwkwardCurvesGiveFiniteForecasts(t *testing.T) {
	curves, years := peaks(8, 21).Curves, seasons(12, 5)
	with := func(c fda.Curve, value func(j int, y float64) float64) fda.Curve {
		c.Y = slices.Clone(c.Y)
		for j, y := range c.Y {
			c.Y[j] = value(j, y)
		}
		return c
	}
	flat := with(curves[0], func(int, float64) float64 { return 1 })
	holes := with(curves[0], func(j int, y float64) float64 { return []float64{math.NaN(), y, y}[j%3] })
	longest := slices.MaxFunc(years, func(a, b fda.Curve) int { return len(a.T) - len(b.T) })
	for name, c := range map[string]struct {
		curves  []fda.Curve
		partial fda.Curve
	}{
		"identical curves":       {slices.Repeat(curves[:1], 5), curves[0].Until(0.5)},
		"unlike identical ones":  {slices.Repeat(curves[:1], 5), curves[1].Until(0.5)},
		"three curves":           {curves[1:4], curves[0].Until(0.5)},
		"a flat part":            {curves[1:], flat.Until(0.5)},
		"a flat training curve":  {append([]fda.Curve{flat}, curves[2:]...), curves[1].Until(0.5)},
		"missing values":         {append([]fda.Curve{holes}, curves[2:]...), holes.Until(0.6)},
		"three values":           {curves[1:], curves[0].Until(0.1)},
		"all but one value":      {curves[1:], curves[0].Until(0.95)},
		"a thousand times over":  {curves[1:], with(curves[0], func(_ int, y float64) float64 { return 1e3 * y }).Until(0.5)},
		"off the grid":           {curves[1:], fda.Curve{T: []float64{0.13, 0.21, 0.33, 0.4499999}, Y: []float64{0.1, 0.8, 0.4, 0.5}}},
		"longer than most years": {years, longest.Until(float64(len(longest.T) - 2))},
	} {
		for _, method := range methods {
			t.Run(name+"/"+string(method), func(t *testing.T) {
				checkShape(t, complete(t, c.curves, c.partial, forecast.Options{Method: method, Replicates: 10}), c.partial)
			})
		}
	}
}

func TestLongCurvesKeepTheirGridAndAccuracy(t *testing.T) {
	curves := peaks(20, 3001).Curves
	r := complete(t, curves[1:], curves[0].Until(0.6), forecast.Options{Replicates: 5})
	checkShape(t, r, curves[0].Until(0.6))
	if !slices.Equal(r.Unregistered.T, curves[0].T) {
		t.Fatalf("the forecast has %d times, want the curve's %d", len(r.Unregistered.T), len(curves[0].T))
	}
	if rmse := floats.Distance(r.Unregistered.Estimate, curves[0].Y, 2) / math.Sqrt(1200); rmse > 0.15 {
		t.Errorf("the RMSE is %.3f", rmse)
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	curves, years := peaks(6, 21).Curves, seasons(6, 1)
	partial := curves[0].Until(0.5)
	decade := fda.Curve{T: floats.Span(make([]float64, 121), 0, 120), Y: make([]float64, 121)}
	for _, c := range []struct {
		want    string
		curves  []fda.Curve
		partial fda.Curve
		options forecast.Options
	}{
		{want: "too short: it has 2 of the 3", curves: curves, partial: curves[0].Until(0.05)},
		{want: "too short: it has 0", curves: curves, partial: curves[0].Until(-1)},
		{want: "already whole", curves: curves, partial: curves[0]},
		{want: "no training curve lasts longer", curves: years, partial: decade},
		{want: "at least 3 whole curves", curves: curves[:2], partial: partial},
		{want: "is repeated", curves: curves, partial: fda.Curve{T: []float64{0, 0.1, 0.1}, Y: []float64{1, 2, 3}}},
		{want: "before the training curves", curves: curves, partial: fda.Curve{T: []float64{-3, -2, -1}, Y: []float64{1, 2, 3}}},
		{want: "check its units", curves: curves, partial: fda.Curve{T: []float64{0, 0.1, 0.2}, Y: []float64{1, 1e200, 3}}},
		{"the level is 95", curves, partial, forecast.Options{Level: 95}},
		{"the method is", curves, partial, forecast.Options{Method: "best"}},
		{"two increasing fractions", curves, partial, forecast.Options{CutFrom: 6.5, CutTo: 7.5}},
	} {
		_, err := forecast.Complete(t.Context(), c.curves, c.partial, register.Options{}, c.options, 1)
		if !errors.Is(err, fda.ErrInvalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want an invalid input: %s", err, c.want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := forecast.Complete(ctx, curves, partial, register.Options{}, forecast.Options{}, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled forecast gave %v", err)
	}
}
