package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/coordinator/report/internal/chart"
)

// field is a column to be mapped.
type field struct {
	name, title, caption string
	column, label        string
	signed               bool // whether zero parts its colours
}

func timingMaps(timing rows, year float64) []Figure {
	return drawMaps(timing, []field{{
		name: "map-latest", title: fmt.Sprintf("Timing in %.0f", year), column: "latest", label: "shift (days)", signed: true,
		caption: "How late (red) or early (blue) the cycle of that year ran, against each place's own average.",
	}, {
		name: "map-trend", title: "Trend in timing", column: "trend", label: "trend (days a decade)", signed: true,
		caption: "The least-squares slope of the yearly shifts. Blue places have been coming earlier.",
	}, {
		name: "map-spread", title: "Variability of timing", column: "spread", label: "standard deviation (days)",
		caption: "How much the shift varies from year to year. Where it is large, the yearly cycle is often weak.",
	}, {
		name: "map-amplitude-trend", title: "Trend in amplitude", column: "amplitude_trend", label: "trend (% a decade)", signed: true,
		caption: "The least-squares slope of the yearly swing, relative to its average. In red places it has been growing.",
	}})
}

// drawMaps maps the fields that have values. A few stations are better read in a table.
func drawMaps(table rows, fields []field) []Figure {
	const fewestStations = 5
	located, places := locate(table)
	if located.len() < fewestStations && !places.IsGrid() {
		return nil
	}
	var figures []Figure
	for _, f := range fields {
		if located.known(f.column).len() == 0 {
			continue
		}
		m := chart.Map{Label: f.label, Places: places, Values: located.floats(f.column)}
		if f.signed {
			m.Scale = chart.Diverging(m.Values)
		} else {
			m.Scale = chart.Sequential(m.Values)
		}
		if places.IsGrid() && len(figures) == 0 {
			f.caption += " Grey cells have no value."
		}
		figures = append(figures, Figure{
			Name: f.name, Title: f.title, Caption: f.caption,
			chart: newChart(degrees("longitude", "E", "W"), degrees("latitude", "N", "S"), m),
		})
	}
	return figures
}

// locate returns the rows that have coordinates, and their places on a map.
func locate(table rows) (rows, chart.Places) {
	lat, lon := table.floats("lat"), table.floats("lon")
	located := table.filter(func(i int) bool { return math.Abs(lat[i]) <= 90 && math.Abs(lon[i]) <= 720 })
	return located, chart.NewPlaces(unwrap(located.floats("lon")), located.floats("lat"))
}

// unwrap moves longitudes by a full turn where that joins a region which the date
// line or the prime meridian has split.
func unwrap(longitudes []float64) []float64 {
	sorted := slices.Sorted(slices.Values(longitudes))
	if len(sorted) == 0 {
		return nil
	}
	// A global grid keeps its own edges unless another gap is clearly wider.
	widest, west := 1.5*(sorted[0]+360-sorted[len(sorted)-1]), sorted[0]
	for i := 1; i < len(sorted); i++ {
		if gap := sorted[i] - sorted[i-1]; gap > max(widest, 90) {
			widest, west = gap, sorted[i]
		}
	}
	return codec.Map(longitudes, func(lon float64) float64 {
		if lon < west {
			return lon + 360
		}
		return lon
	})
}

// degrees is an axis whose ticks read 30°N or 120°W.
func degrees(label, positive, negative string) chart.Axis {
	spell := func(v float64) string {
		v = math.Remainder(v, 360)
		text := strings.TrimSuffix(strings.TrimRight(fmt.Sprintf("%.5f", math.Abs(v)), "0"), ".") + "°"
		switch {
		case text == "0°" || text == "180°":
			return text
		case v > 0:
			return text + positive
		}
		return text + negative
	}
	return chart.Axis{Label: label, Scales: func(low, high float64) [][]plot.Tick {
		scales := chart.Numbers(low, high)
		if high-low > 75 { // multiples of 50 would not be round beyond the date line
			scales = codec.Map([]float64{15, 30, 60, 90, 180}, func(step float64) (ticks []plot.Tick) {
				for v := step * math.Ceil(low/step); v <= high; v += step {
					ticks = append(ticks, plot.Tick{Value: v})
				}
				return ticks
			})
		}
		for _, ticks := range scales {
			for i := range ticks {
				ticks[i].Label = spell(ticks[i].Value)
			}
		}
		return scales
	}}
}
