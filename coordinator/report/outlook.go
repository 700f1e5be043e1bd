package report

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/codec"
)

// readOutlook returns a row for each series that a batch has forecast.
func readOutlook(s *source) rows {
	var table rows
	for name, series := range s.each("forecast", "series", "function", "date", "estimate", "lower", "upper") {
		curve := series.where("function", "unregistered")
		if curve.len() == 0 {
			continue
		}
		peak := curve.top("estimate", 1)
		future := curve.slice(seenRows(curve), curve.len())
		width := (floats.Sum(future.floats("upper")) - floats.Sum(future.floats("lower"))) / float64(future.len())
		table = table.append(rows{
			codec.Strings("series", []string{name}), one("peak", peak.first("estimate")),
			codec.Strings("peak_date", peak.strings("date")), one("band_width", width),
		})
	}
	return table
}

// seenRows counts a forecast's first rows, whose band has no width.
func seenRows(curve rows) int {
	lower, upper := curve.floats("lower"), curve.floats("upper")
	seen := 0
	for seen < curve.len() && lower[seen] == upper[seen] {
		seen++
	}
	return seen
}

func outlookMaps(s *source, panels []panel) []Figure {
	return drawMaps(panels, []field{{
		name: "map-peak", title: "Peak of the current cycle", column: "peak", label: s.valueLabel(),
		caption: "The highest value of each series' forecast, or of its seen part if the peak has passed.",
	}, {
		name: "map-band-width", title: "Uncertainty of the forecast", column: "band_width", label: s.inValue("mean width of the band"),
		caption: "How wide the " + s.bandLabel("band") + " is over the rest of the cycle.",
	}})
}

// outlookFigures shows the forecasts of the first few series.
func outlookFigures(s *source, outlook rows) []Figure {
	const most = 6
	names := outlook.head(most).strings("series")
	series := s.some("forecast", "series", names)
	var figures []Figure
	for k, name := range names {
		curve := series[name].where("function", "unregistered")
		seen := seenRows(curve)
		time := axis(s.timeLabel())
		if months := monthsOfDates(curve.floats("t"), curve.strings("date")); len(months) > 1 {
			time = dateAxis(months)
		}
		future := curve.slice(max(seen-1, 0), curve.len())
		past := curve.head(seen).xy("t", "estimate")
		figures = append(figures, Figure{
			Name: fmt.Sprint("forecast-", k+1), Title: "Forecast of " + clip(name),
			Caption: fmt.Sprintf("The current cycle of series %d of %s, with its pointwise band.", k+1, spellCount(outlook.len())),
			chart: newChart(time, axis(s.valueLabel()),
				line("forecast", future, "t", "estimate"), band(s.bandLabel("band"), future, "t", "lower", "upper"), seenLine(past)),
		})
	}
	return figures
}
