package report

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/coordinator/report/internal/chart"
	"github.com/warpline/warpline/internal/trend"
)

// seasonYears returns the label that the seasons of all series share. Runs stored
// without it have only each series' own.
func seasonYears(timing rows) []float64 {
	if timing.has("season_year") {
		return timing.floats("season_year")
	}
	return timing.floats("year")
}

// recentYear returns the last year that has over half as many series as the fullest.
func recentYear(s *source) float64 {
	counts := map[float64]int{}
	fullest := 0
	for part := range s.scan("timing", "year", "season_year") {
		for _, year := range seasonYears(part) {
			if !math.IsNaN(year) {
				counts[year]++
				fullest = max(fullest, counts[year])
			}
		}
	}
	recent := math.Inf(-1)
	for year, n := range counts {
		if 2*n > fullest {
			recent = max(recent, year)
		}
	}
	return recent
}

// readTrends returns a row for each series. A series' mean shift is not among its
// columns, since registration makes that about zero. Its least-squares trend serves
// only where the table series has none.
func readTrends(s *source, recent float64) rows {
	var table rows
	for name, cycles := range s.each("timing", "series", "year", "season_year", "shift_days", "amplitude") {
		years := seasonYears(cycles)
		shifts := cycles.floats("shift_days")
		slope, standardError := trend.LeastSquares(years, shifts)
		growth, _ := trend.LeastSquares(years, cycles.floats("amplitude"))
		latest := math.NaN()
		if i := slices.Index(years, recent); i >= 0 {
			latest = shifts[i]
		}
		table = table.append(rows{
			codec.Strings("series", []string{name}), one("latest", latest), one("spread", stat.StdDev(shifts, nil)),
			one("trend", 10*slope), one("trend_se", 10*standardError),
			one("amplitude_trend", 10*100*growth),
		})
	}
	return table
}

func one(name string, value float64) codec.Column { return codec.Floats(name, []float64{value}) }

// yearly sums the weighted shifts of some series, by year.
type yearly map[float64]moments

type moments struct{ weight, sum, squares float64 }

// readYearly returns the sums of each panel.
func readYearly(s *source, panels []panel) []yearly {
	type member struct {
		sums   yearly
		weight float64
	}
	sums := make([]yearly, len(panels))
	members := map[string]member{}
	for k, p := range panels {
		sums[k] = yearly{}
		names := p.series.strings("series")
		for i, weight := range p.weights() {
			members[names[i]] = member{sums[k], weight}
		}
	}
	for name, cycles := range s.each("timing", "series", "year", "season_year", "shift_days") {
		own := members[name]
		shifts := cycles.floats("shift_days")
		for i, year := range seasonYears(cycles) {
			if m, v, w := own.sums[year], shifts[i], own.weight; w > 0 && !math.IsNaN(v+year) {
				own.sums[year] = moments{m.weight + w, m.sum + w*v, m.squares + w*v*v}
			}
		}
	}
	return sums
}

// table returns each year's mean, and the limits of one standard deviation.
func (y yearly) table() rows {
	var x, means, lower, upper []float64
	for _, year := range slices.Sorted(maps.Keys(y)) {
		m := y[year]
		mean := m.sum / m.weight
		sd := math.Sqrt(max(m.squares/m.weight-mean*mean, 0))
		x = append(x, year)
		means = append(means, mean)
		lower = append(lower, mean-sd)
		upper = append(upper, mean+sd)
	}
	return withYearGaps(rows{codec.Floats("year", x), codec.Floats("mean", means), codec.Floats("lower", lower), codec.Floats("upper", upper)})
}

// withYearGaps puts an empty row where years are missing, so that no line crosses them.
func withYearGaps(table rows) rows {
	years := table.floats("year")
	return codec.Map(table, func(c codec.Column) codec.Column {
		var values []float64
		for i, v := range table.floats(c.Name) {
			if i > 0 && years[i] > years[i-1]+1 {
				values = append(values, math.NaN())
			}
			values = append(values, v)
		}
		return codec.Floats(c.Name, values)
	})
}

func yearlyFigures(s *source, panels []panel) []Figure {
	const mostLines = 8
	shown := panels[:min(len(panels), mostLines)]
	var layers []chart.Layer
	for k, sums := range readYearly(s, shown) {
		switch table := sums.table(); {
		case table.len() == 0:
		case len(shown) == 1:
			layers = append(layers, line("mean of the series", table, "year", "mean"), band("± 1 standard deviation", table, "year", "lower", "upper"))
		default:
			stroke := chart.Stroke{Colour: chart.Nth(k), Dash: chart.NthDash(k)}
			layers = append(layers, chart.Line(shown[k].label, stroke, table.floats("year"), table.floats("mean")))
		}
	}
	if layers == nil {
		return nil
	}
	caption := "How many days late (above zero) or early the series ran each year, against their own averages."
	if shown[0].places.IsGrid() {
		caption += " Each cell counts by its area."
	} else {
		caption += " Every series counts the same."
	}
	if len(shown) < len(panels) {
		caption += fmt.Sprintf(" These are the first %d of %s layers.", len(shown), spellCount(len(panels)))
	}
	return []Figure{{
		Name: "timing", Title: "Timing by year", Caption: caption,
		chart: newChart(yearAxis(), axis("shift (days)"), append(layers, level("", 0))...),
	}}
}

func yearAxis() chart.Axis { return countAxis("year") }

func trendFigures(panels []panel) []Figure {
	var all rows
	for _, p := range panels {
		all = all.append(rows{
			codec.Floats("trend", p.series.floats("trend")),
			codec.Bools("significant", orZeros(significant(p.series, "trend"), p.series.len())),
		})
	}
	ranked := all.known("trend").ranked("trend")
	if ranked.len() < 2 {
		return nil
	}
	beyond := ranked.flagged("significant", true)
	return []Figure{{
		Name: "trends", Title: "Trend of each series",
		Caption: fmt.Sprintf("The trend is significant in %s of %s series, at a false discovery rate of %.0f%%.",
			spellCount(beyond.len()), spellCount(ranked.len()), 100*trend.FalseDiscoveryRate),
		chart: newChart(countAxis("series, by trend"), axis("trend (days a decade)"), level("", 0),
			chart.Points{Label: "not significant", Colour: chart.Grey, Shape: chart.Ring, XY: ranked.flagged("significant", false).xy("rank", "trend")},
			chart.Points{Label: "significant", Colour: chart.Blue, XY: beyond.xy("rank", "trend")}),
	}}
}
