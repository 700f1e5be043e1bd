package fitted

import (
	"context"
	"fmt"
	"math"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/trend"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

// WithModel returns the options with the model that suits a dataset, if they name none:
// the mixed model for a dated series' observations, and for sparse curves.
func WithModel(dataset *codec.Dataset, o register.Options) register.Options {
	observed := dataset.Cycles != nil && dataset.Cycles.Observed
	if o.Model == "" && !o.Noisy && (observed || dataset.Cycles == nil && register.Sparse(dataset.Curves)) {
		o.Model = register.MixedModel
	}
	if observed && o.Model == register.MixedModel && o.Ends == "" {
		o.Ends = register.OpenEnds
	}
	return o
}

// Seasonal reports whether a dataset's cycles are to be measured as seasons.
func Seasonal(dataset *codec.Dataset, o register.Options) bool {
	movesEnds := o.Ends == register.OpenEnds || o.Ends == register.PeriodicEnds
	return dataset.Cycles != nil && dataset.Cycles.Observed && dataset.Study.IsZero() && movesEnds && !o.Guided()
}

// SeasonStage is [Stage] for a job that measures the seasons of a dated series.
func SeasonStage(run *pipeline.Run, options register.Options) pipeline.Stage {
	return pipeline.NewStage(StageName, 1, func(ctx context.Context, _ int) (*register.Result, error) {
		dataset, err := run.Dataset(ctx, Input)
		if err != nil {
			return nil, err
		}
		return register.FitSeasons(ctx, dataset.Curves, Calendar(dataset), options)
	})
}

// Calendar places a dataset's cycles in their years.
func Calendar(dataset *codec.Dataset) register.Calendar {
	layout := dataset.Cycles
	o := register.Calendar{Period: layout.Period()}
	for _, c := range dataset.Curves {
		cycle, _ := layout.Cycle(c.Name)
		o.Years = append(o.Years, cycle.Year)
		o.Offsets = append(o.Offsets, cycle.Offset/layout.DaysPerUnit())
	}
	return o
}

// SeasonTiming returns the timing of seasons whose curves the layout dates.
func SeasonTiming(seasons *register.Seasons, layout *cycles.Layout) Timing {
	t := newTiming(codec.Map(seasons.Curves, func(s register.Season) string { return s.Name }), layout)
	t.Seasons = seasons
	for _, s := range seasons.Curves {
		t.Shifts = append(t.Shifts, s.Shift.Value*t.DaysPerUnit)
		t.Amplitude = append(t.Amplitude, s.Amplitude.Value)
		t.ShiftSE = append(t.ShiftSE, s.Shift.SE*t.DaysPerUnit)
		t.AmplitudeSE = append(t.AmplitudeSE, s.Amplitude.SE)
	}
	return t
}

// part is a quantity that each season has, and that has a trend.
type part struct {
	name        string // as its columns begin
	trendColumn string
	of          func(register.SeasonTiming) register.Estimate
}

var parts = []part{
	{"shift", "trend", func(t register.SeasonTiming) register.Estimate { return t.Shift }},
	{"rise", "rise_trend", func(t register.SeasonTiming) register.Estimate { return t.Rise }},
	{"peak", "peak_trend", func(t register.SeasonTiming) register.Estimate { return t.Peak }},
	{"fall", "fall_trend", func(t register.SeasonTiming) register.Estimate { return t.Fall }},
	{"length", "length_trend", func(t register.SeasonTiming) register.Estimate { return t.Length }},
}

// seasonColumns returns the columns of the table timing that only seasons fill.
func (t Timing) seasonColumns(rows int) codec.Table {
	column := func(name string, value func(register.Season) float64) codec.Column {
		values := make([]float64, rows)
		for i := range values {
			if values[i] = math.NaN(); t.Seasons != nil {
				values[i] = t.DaysPerUnit * value(t.Seasons.Curves[i])
			}
		}
		return codec.Floats(name, values)
	}
	var table codec.Table
	for _, p := range parts[1:] {
		table = append(table,
			column(p.name+"_days", func(s register.Season) float64 { return p.of(s.SeasonTiming).Value }),
			column(p.name+"_se", func(s register.Season) float64 { return p.of(s.SeasonTiming).SE }))
	}
	return append(table, column("harmonic_days", func(s register.Season) float64 { return s.Harmonic }))
}

var unknown = register.Estimate{Value: math.NaN(), SE: math.NaN()}

// inDaysADecade converts a trend from the curves' unit of time a year.
func (t Timing) inDaysADecade(e register.Estimate) register.Estimate {
	return register.Estimate{Value: 10 * t.DaysPerUnit * e.Value, SE: 10 * t.DaysPerUnit * e.SE}
}

// Trend returns the trend of the shifts, in days a decade. Unless seasons were
// measured, it is that of a least-squares line through them.
func (t Timing) Trend() register.Estimate { return t.trendOf(parts[0]) }

func (t Timing) trendOf(p part) register.Estimate {
	switch {
	case t.Seasons != nil:
		return t.inDaysADecade(p.of(t.Seasons.Trend))
	case p.name != "shift" || len(t.Years) == 0 || t.Years[0] == 0: // curves without dates have no years
		return unknown
	}
	slope, standardError := trend.LeastSquares(codec.Map(t.Years, func(year int64) float64 { return float64(year) }), t.Shifts)
	return register.Estimate{Value: 10 * slope, SE: 10 * standardError}
}

// Reason says why a series has no timing, or is "".
func (t Timing) Reason() string {
	if t.Seasons == nil {
		return ""
	}
	return t.Seasons.Reason
}

// SeriesColumns returns the columns of the table series that sum up each timing.
func SeriesColumns(timings []Timing) codec.Table {
	seasons := codec.Map(timings, func(t Timing) register.Seasons {
		if t.Seasons == nil {
			return register.Seasons{Strength: math.NaN(), HarmonicTrend: unknown}
		}
		return *t.Seasons
	})
	table := codec.Table{codec.Floats("season_strength", codec.Map(seasons, func(s register.Seasons) float64 { return s.Strength }))}
	add := func(name string, trends []register.Estimate) {
		table = append(table,
			codec.Floats(name, codec.Map(trends, func(e register.Estimate) float64 { return e.Value })),
			codec.Floats(name+"_se", codec.Map(trends, func(e register.Estimate) float64 { return e.SE })))
	}
	for _, p := range parts {
		add(p.trendColumn, codec.Map(timings, func(t Timing) register.Estimate { return t.trendOf(p) }))
	}
	harmonic := make([]register.Estimate, len(timings))
	for i, t := range timings {
		harmonic[i] = t.inDaysADecade(seasons[i].HarmonicTrend)
	}
	add("harmonic_trend", harmonic)
	return append(table,
		codec.Strings("transform", codec.Map(seasons, func(s register.Seasons) string { return string(s.Transform) })),
		codec.Ints("outliers", codec.Map(seasons, func(s register.Seasons) int64 { return int64(s.Outliers) })),
		codec.Ints("year_starts", codec.Map(timings, func(t Timing) int64 { return int64(t.YearStarts) })))
}

// TransformName says in words what a transform takes of the values, or "" for none.
func TransformName(t register.Transform) string {
	return map[register.Transform]string{register.SquareRoot: "square roots", register.Logarithm: "logarithms"}[t]
}

// describeSeasons writes the table series of a single series, with its findings.
func describeSeasons(out *pipeline.Output, name string, t Timing) error {
	s := t.Seasons
	if taken := TransformName(s.Transform); taken != "" {
		out.Find("The model was fitted to the values' %s; --transform changes that.", taken)
	}
	if s.Outliers > 0 {
		out.Find("Down-weighted as outliers: %s.", phrase.Count(s.Outliers, "value"))
	}
	if s.Reason != "" {
		out.Warn("The series gets no timing: %s.", s.Reason)
	} else if !math.IsNaN(s.Strength) {
		out.Find("The mean season explains %.0f%% of the variance that the slow trend leaves.", 100*s.Strength)
	}
	if !math.IsNaN(t.Trend().Value) {
		spell := func(e register.Estimate) string { return fmt.Sprintf("%+.2f ± %.2f", e.Value, e.SE) }
		out.Find("The season's trend is %s days a decade (one standard error; late is positive). The annual harmonic's phase gives %s.",
			spell(t.Trend()), spell(t.inDaysADecade(s.HarmonicTrend)))
		out.Find("That of its rise is %s, of its peak %s, of its fall %s, and of its length %s.",
			spell(t.trendOf(parts[1])), spell(t.trendOf(parts[2])), spell(t.trendOf(parts[3])), spell(t.trendOf(parts[4])))
	}
	keys := codec.Table{
		codec.Strings("series", []string{name}), codec.Strings("reason", []string{s.Reason}), codec.Ints("curves", []int64{int64(len(t.Curves))}),
	}
	return out.Write("series", append(keys, SeriesColumns([]Timing{t})...))
}
