package report

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/coordinator/report/internal/chart"
)

// yearFigures shows the timing and amplitude of one series' cycles.
func yearFigures(s *source) []Figure {
	timing := s.table("timing").withoutEmpty()
	series := s.table("series")
	if timing.len() == 0 {
		return nil
	}
	shifts := Figure{
		Name: "timing", Title: "Timing by year",
		Caption: "How many days late (above zero) or early each cycle ran: its mean lag, plus how late in the year it began.",
		chart:   byYear(timing, "shift_days", "shift_se", "shift (days)", 0),
	}
	amplitudes := Figure{
		Name: "amplitude", Title: "Amplitude by year",
		Caption: "The size of each cycle's swing, where the target's is 1.",
		chart:   byYear(timing, "amplitude", "amplitude_se", "amplitude", 1),
	}
	if !timing.has("rise_days") {
		return []Figure{shifts, amplitudes}
	}
	shifts.Caption = "How many days late (above zero) or early each season ran. " +
		"A single year's estimate leans towards the trend, the more so the noisier it is."
	shifts.chart.Layers = append(shifts.chart.Layers,
		chart.Points{Label: "harmonic's phase", Colour: chart.Grey, Shape: chart.Ring, Radius: 1.8, XY: timing.xy("year", "harmonic_days")},
		trendLine("trend", timing, "shift_days", series, "trend", chart.Stroke{Colour: chart.Vermillion}))
	return []Figure{shifts, limbFigure(timing, series), amplitudes}
}

// byYear draws a value for each year: with its 95% interval if it has a standard
// error, and otherwise on a stem from its usual value.
func byYear(timing rows, column, errorColumn, label string, usual float64) chart.Chart {
	points := timing.xy("year", column)
	standardErrors := timing.floats(errorColumn)
	bars := chart.Lines{Stroke: thin(chart.Blue, 0.5, 0.8)}
	for i, year := range points.X {
		ends := []float64{usual, points.Y[i]}
		if half := normal975 * standardErrors[i]; !math.IsNaN(half) {
			bars.Label = "95% interval"
			ends = []float64{points.Y[i] - half, points.Y[i] + half}
		}
		bars.Paths = append(bars.Paths, chart.XY{X: []float64{year, year}, Y: ends})
	}
	return newChart(yearAxis(), axis(label), level("", usual), bars, chart.Points{Colour: chart.Blue, XY: points})
}

// trendLine draws a series' trend, in days a decade, through the mean of its seasons.
func trendLine(name string, timing rows, column string, series rows, trend string, stroke chart.Stroke) chart.Lines {
	years := timing.floats("year")
	slope := series.first(trend)
	centre := stat.Mean(years, nil)
	mean := stat.Mean(timing.floats(column), nil)
	ends := []float64{years[0], years[len(years)-1]}
	label := fmt.Sprintf("%s: %+.2f ± %.2f days a decade", name, slope, series.first(trend+"_se"))
	return chart.Line(strings.ReplaceAll(label, "-", "−"), stroke, ends, codec.Map(ends, func(year float64) float64 { return mean + slope*(year-centre)/10 }))
}

func limbFigure(timing, series rows) Figure {
	return Figure{
		Name: "rise-fall", Title: "The season's rise and fall",
		Caption: "How late the rise to the peak, and the fall from it, ran each year, with their trends and one standard error. " +
			"Where the fall lies above the rise, the season was long.",
		chart: newChart(yearAxis(), axis("shift (days)"), level("", 0),
			chart.Points{Label: "rise", Colour: chart.Blue, XY: timing.xy("year", "rise_days")},
			chart.Points{Label: "fall", Colour: chart.Orange, Shape: chart.Diamond, XY: timing.xy("year", "fall_days")},
			trendLine("rise", timing, "rise_days", series, "rise_trend", chart.Stroke{Colour: chart.Blue}),
			trendLine("fall", timing, "fall_days", series, "fall_trend", chart.Stroke{Colour: chart.Orange, Dash: chart.Dashed})),
	}
}
