package report

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/coordinator/report/internal/chart"
)

// years sums the shifts of all series, by year.
type years map[float64]moments

type moments struct{ n, sum, squares float64 }

func readYears(s *source) years {
	y := years{}
	for part := range s.scan("timing", "year", "shift_days") {
		shifts := part.floats("shift_days")
		for i, year := range part.floats("year") {
			if m, v := y[year], shifts[i]; !math.IsNaN(v + year) {
				y[year] = moments{m.n + 1, m.sum + v, m.squares + v*v}
			}
		}
	}
	return y
}

// recent returns the last year that has over half as many series as the fullest.
func (y years) recent() float64 {
	fullest, recent := 0.0, math.Inf(-1)
	for _, m := range y {
		fullest = max(fullest, m.n)
	}
	for year, m := range y {
		if 2*m.n > fullest {
			recent = max(recent, year)
		}
	}
	return recent
}

func (y years) figures() []Figure {
	if len(y) == 0 {
		return nil
	}
	var x, means, lower, upper []float64
	for _, year := range slices.Sorted(maps.Keys(y)) {
		if len(x) > 0 && year > x[len(x)-1]+1 { // no line is drawn across missing years
			x, means, lower, upper = append(x, year-1), append(means, math.NaN()), append(lower, math.NaN()), append(upper, math.NaN())
		}
		m := y[year]
		mean := m.sum / m.n
		sd := math.Sqrt(max(m.squares-m.n*mean*mean, 0) / (m.n - 1))
		x, means, lower, upper = append(x, year), append(means, mean), append(lower, mean-sd), append(upper, mean+sd)
	}
	table := rows{codec.Floats("year", x), codec.Floats("mean", means), codec.Floats("lower", lower), codec.Floats("upper", upper)}
	return []Figure{{
		Name: "timing", Title: "Timing by year",
		Caption: "How many days late (above zero) or early the series ran each year, against their own averages. Every series counts the same.",
		chart: newChart(yearAxis(), axis("shift (days)"), line("mean of the series", table, "year", "mean"),
			band("± 1 standard deviation", table, "year", "lower", "upper"), level("", 0)),
	}}
}

func yearAxis() chart.Axis { return countAxis("year in which the cycle began") }

// readTrends returns a row for each series. A series' mean shift is not among its
// columns, since registration makes that about zero.
func readTrends(s *source, recent float64) rows {
	var table rows
	for name, cycles := range s.each("timing", "series", "lat", "lon", "year", "shift_days", "amplitude") {
		years, shifts := cycles.floats("year"), cycles.floats("shift_days")
		slope, standardError := trend(years, shifts)
		growth, _ := trend(years, cycles.floats("amplitude"))
		table = table.append(append(placeOf(name, cycles),
			one("latest", cycles.equal("year", recent).first("shift_days")), one("spread", stat.StdDev(shifts, nil)),
			one("trend", 10*slope), one("trend_se", 10*standardError), one("amplitude_trend", 10*100*growth)))
	}
	return table
}

func placeOf(name string, series rows) rows {
	return rows{codec.Strings("series", []string{name}), one("lat", series.first("lat")), one("lon", series.first("lon"))}
}

func one(name string, value float64) codec.Column { return codec.Floats(name, []float64{value}) }

// trend returns the least-squares slope of y on x, with the standard error that
// holds for independent residuals. Both are NaN for fewer than five points.
func trend(x, y []float64) (slope, standardError float64) {
	n := float64(len(x))
	if n < 5 {
		return math.NaN(), math.NaN()
	}
	variance := stat.Variance(x, nil)
	slope = stat.Covariance(x, y, nil) / variance
	return slope, math.Sqrt(max(stat.Variance(y, nil)/variance-slope*slope, 0) / (n - 2))
}

func trendFigures(timing rows) []Figure {
	ranked := timing.known("trend").ranked("trend")
	if ranked.len() < 2 {
		return nil
	}
	trends, standardErrors := ranked.floats("trend"), ranked.floats("trend_se")
	isBeyond := func(i int) bool { return math.Abs(trends[i]) > 2*standardErrors[i] }
	beyond := ranked.filter(isBeyond)
	return []Figure{{
		Name: "trends", Title: "Trend of each series",
		Caption: fmt.Sprintf("The trend is more than two standard errors from zero in %s of %s series. Chance alone would give about one "+
			"in twenty, and more if neighbouring years are alike.", spellCount(beyond.len()), spellCount(ranked.len())),
		chart: newChart(countAxis("series, by trend"), axis("trend (days a decade)"), level("", 0),
			chart.Points{Label: "within 2 standard errors", Colour: chart.Grey, Shape: chart.Ring, XY: ranked.filter(func(i int) bool { return !isBeyond(i) }).xy("rank", "trend")},
			chart.Points{Label: "beyond", Colour: chart.Blue, XY: beyond.xy("rank", "trend")}),
	}}
}
