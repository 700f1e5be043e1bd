package report

import (
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/plot"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/pipeline"
)

func want[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-6, 1e-12), cmpopts.EquateNaNs()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func TestTrendsMatchLeastSquares(t *testing.T) {
	// By hand: the slope is 8/10, and its standard error √(3.6/3/10).
	shifts, years := []float64{1, 3, 2, 5, 4}, []int64{2001, 2002, 2003, 2004, 2005}
	s := &source{ctx: t.Context(), run: finish(t, pipeline.Draft{}, nil, func(write func(string, ...codec.Column), _ *pipeline.Output) {
		write("timing", repeated("series", "a", 5), codec.Ints("year", years), codec.Floats("shift_days", shifts))
		write("timing", repeated("series", "b", 2), codec.Ints("year", years[2:4]), codec.Floats("shift_days", shifts[:2]))
	})}
	recent := recentYear(s)
	want(t, "the last year that most series have", recent, 2004)
	got := readTrends(s, recent)
	want(t, "latest", got.floats("latest"), []float64{5, 3})
	want(t, "spread", got.floats("spread"), []float64{math.Sqrt(2.5), math.Sqrt2})
	want(t, "trend", got.floats("trend"), []float64{8, math.NaN()})
	want(t, "standard error", got.floats("trend_se"), []float64{10 * math.Sqrt(0.12), math.NaN()})
}

func TestASeriesMaySpanRowGroups(t *testing.T) {
	const long = 600_000 // fills a row group
	s := &source{ctx: t.Context(), run: finish(t, pipeline.Draft{}, nil, func(write func(string, ...codec.Column), _ *pipeline.Output) {
		write("timing", repeated("series", "a", long), wholeNumbers("year", long))
		write("timing", codec.Strings("series", []string{"a", "b"}), wholeNumbers("year", 2))
	})}
	var lengths []int
	for _, part := range s.each("timing", "series") {
		lengths = append(lengths, part.len())
	}
	want(t, "rows of each series", lengths, []int{long + 1, 1})
}

func TestRankHistogramPutsLargeDrawsOnTheRight(t *testing.T) {
	steps := rankHistogram([]float64{1, 2, 3, 100}, 100)
	want(t, "the outer bins", []float64{steps.Y[0], steps.Y[len(steps.Y)-1]}, []float64{25, 75})
}

func TestTracesAreOfTheWorstStoredVariables(t *testing.T) {
	s := &source{ctx: t.Context(), run: finish(t, pipeline.Draft{}, nil, func(write func(string, ...codec.Column), _ *pipeline.Output) {
		names := []string{"target[1]", "target[2]", "target[3]", "shift[1]", "warp[1,1]"}
		write("summary", codec.Strings("variable", names), codec.Floats("rhat", []float64{math.NaN(), 1.2, 1.1, 1.3, 2}))
		write("draws", noise().with([]codec.Column{wholeNumbers(".iteration", 2)}, names[:4]...)...)
	})}
	d := readDiagnostics(s, codec.Table(s.table("draws")))
	want(t, "traced", d.traced, []string{"shift[1]", "target[2]"})
	want(t, "listed", d.worst.strings("variable"), []string{"warp[1,1]", "shift[1]", "target[2]"})
}

func TestPointwiseMeanNeedsHalfTheCurves(t *testing.T) {
	mean := pointwiseMean([]fda.Curve{
		{T: []float64{0, 2}, Y: []float64{0, 4}},
		{T: []float64{0, 1, 2}, Y: []float64{1, math.NaN(), 1}},
		{T: []float64{0, 3}, Y: []float64{5, 2}},
	}, []float64{0, 1, 3})
	want(t, "mean", mean.Y, []float64{2, 7.0 / 3, math.NaN()})
}

func TestDateTicksFollowTheCalendar(t *testing.T) {
	cycle := cycles.Cycle{Start: cycles.Date{Year: 2003, Month: 12, Day: 20}}
	for calendar, march := range map[cycles.Calendar]float64{cycles.Standard: 72, cycles.NoLeap: 71} {
		ticks := dateAxis(monthsOfCycle(&cycles.Layout{Unit: cycles.Days, Calendar: calendar}, cycle)).Scales(0, 80)[0]
		want(t, "daily", ticks, []plot.Tick{{Value: 12, Label: "Jan\n2004"}, {Value: 43, Label: "Feb"}, {Value: march, Label: "Mar"}})
	}
	ticks := dateAxis(monthsOfDates([]float64{0, 10, 15}, []string{"2003-12-20", "2003-12-30", "2004-01-04"})).Scales(0, 15)[0]
	want(t, "spelt dates", ticks, []plot.Tick{{Value: 12, Label: "Jan\n2004"}})
	ticks = dateAxis(monthsOfCycle(&cycles.Layout{Unit: cycles.Months}, cycle)).Scales(0, 1)[0]
	want(t, "monthly", ticks, []plot.Tick{{Value: 0, Label: "Dec\n2003"}, {Value: 1, Label: "Jan\n2004"}})
}

func TestMapsJoinRegionsAcrossTheEdge(t *testing.T) {
	want(t, "date line", unwrap([]float64{170, -170, -175}), []float64{170, 190, 185})
	want(t, "prime meridian", unwrap([]float64{0, 5, 355}), []float64{360, 365, 355})
	want(t, "globe", unwrap([]float64{0, 120, 240}), []float64{0, 120, 240})
	ticks := degrees("E", "W").Scales(140, 220)[1]
	want(t, "labels", codec.Map(ticks, func(t plot.Tick) string { return t.Label }), []string{"150°E", "180°", "150°W"})
}

func TestColumnsLineUp(t *testing.T) {
	for _, c := range []struct {
		values []float64
		texts  []string
	}{
		{[]float64{1.23456, -0.5, 12.34567, math.NaN()}, []string{"1.235", "-0.500", "12.346", "–"}},
		{[]float64{1e-6, 0.1, 1000}, []string{"1e-06", "0.1", "1000"}},
		{[]float64{123.456, 234.567, 1.23456e-5}, []string{"123.5", "234.6", "1.235e-05"}},
	} {
		if got := spellNumbers(c.values); !slices.Equal(got, c.texts) {
			t.Errorf("%v is spelt %q", c.values, got)
		}
	}
}
