package report

import (
	"fmt"
	"slices"

	"github.com/warpline/warpline/coordinator/report/internal/chart"
)

// readOutlook returns a row for each series that a batch has forecast.
func readOutlook(s *source) rows {
	var table rows
	for name, series := range s.each("forecast", "series", "lat", "lon", "function", "t", "estimate") {
		if curve := series.where("function", "unregistered"); curve.len() > 0 {
			table = table.append(append(placeOf(name, curve),
				one("peak", slices.Max(curve.floats("estimate"))), one("end", slices.Max(curve.floats("t")))))
		}
	}
	return table
}

func outlookMaps(s *source, outlook rows) []Figure {
	return drawMaps(outlook, []field{{
		name: "map-peak", title: "Peak of the current cycle", column: "peak", label: s.valueLabel(),
		caption: "The highest value of each series' forecast, or of its seen part if the peak has passed.",
	}, {
		name: "map-end", title: "End of the current cycle", column: "end", label: s.timeLabel(),
		caption: "The last time of each series' forecast, counted from the start of its cycle.",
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
		lower, upper := curve.floats("lower"), curve.floats("upper")
		seen := 0 // a value that was seen has a band of no width
		for seen < curve.len() && lower[seen] == upper[seen] {
			seen++
		}
		future, past := curve.slice(max(seen-1, 0), curve.len()), curve.head(seen).xy("t", "estimate")
		figures = append(figures, Figure{
			Name: fmt.Sprint("forecast-", k+1), Title: "Forecast of " + clip(name),
			Caption: fmt.Sprintf("The current cycle of series %d of %s, with its pointwise band.", k+1, spellCount(outlook.len())),
			chart: newChart(axis(s.timeLabel()), axis(s.valueLabel()),
				line("forecast", future, "t", "estimate"), band(s.bandLabel("band"), future, "t", "lower", "upper"),
				chart.Line("observed", chart.Stroke{Colour: chart.Black, Width: 1.2}, past.X, past.Y)),
		})
	}
	return figures
}
