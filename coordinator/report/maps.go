package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/coordinator/report/internal/chart"
	"github.com/warpline/warpline/internal/trend"
)

// field is a column to be mapped.
type field struct {
	name, title, caption string
	column, label        string
	signed               bool // whether zero parts its colours
}

// timingMaps starts with the latest year, if there is room for it beside the trends.
func timingMaps(panels []panel, year float64) []Figure {
	var latest, others []Figure
	for _, f := range drawMaps(panels, timingFields(year)) {
		if strings.HasPrefix(f.Name, "map-latest") {
			latest = append(latest, f)
		} else {
			others = append(others, f)
		}
	}
	return append(latest, others...)
}

// timingFields are in order of importance, since a page may lack room for all.
func timingFields(year float64) []field {
	trendOf := func(part, caption string) field {
		return field{
			name: "map-" + part + "-trend", title: "Trend in the season's " + part, caption: caption,
			column: part + "_trend", label: "trend of the " + part + " (days a decade)", signed: true,
		}
	}
	return []field{{
		name: "map-trend", title: "Trend in timing", column: "trend", label: "trend (days a decade)", signed: true,
		caption: "The trend of the whole season's shift. Blue places have been coming earlier, and red ones later.",
	}, {
		name: "map-latest", title: fmt.Sprintf("Timing in %.0f", year), column: "latest", label: "shift (days)", signed: true,
		caption: "How late (red) or early (blue) the cycle of that year ran, against each place's own average.",
	},
		trendOf("rise", "In blue places the rise to the peak has been coming earlier."),
		trendOf("fall", "In red places the fall from the peak has been coming later."),
		trendOf("length", "The fall's trend less the rise's. In red places the season has been growing longer."),
		trendOf("peak", "In blue places the peak has been coming earlier."),
		{
			name: "map-strength", title: "Strength of the season", column: "season_strength", label: "share of the variance",
			caption: "How much of the variance that the slow trend leaves is the mean season.",
		}, {
			name: "map-spread", title: "Variability of timing", column: "spread", label: "standard deviation (days)",
			caption: "How much the shift varies from year to year.",
		}, {
			name: "map-amplitude-trend", title: "Trend in amplitude", column: "amplitude_trend", label: "trend (% a decade)", signed: true,
			caption: "The least-squares slope of the yearly swing, relative to its average. In red places it has been growing.",
		}}
}

// mostMaps is how many maps of timing, or of forecasts, keep a page under 5 MB.
const mostMaps = 12

// drawMaps maps the fields that have values, for each panel, on one scale. Beyond
// mostMaps only the first field is drawn, and only for files of figures.
func drawMaps(panels []panel, fields []field) []Figure {
	const fewestStations = 5 // fewer are better read in a table
	panels = slices.DeleteFunc(slices.Clone(panels), func(p panel) bool { return p.located.len() < fewestStations && !p.places.IsGrid() })
	var figures []Figure
	for _, f := range fields {
		var values []float64
		for _, p := range panels {
			values = append(values, p.located.floats(f.column)...)
		}
		values = slices.DeleteFunc(values, math.IsNaN)
		if len(values) == 0 || len(figures) > 0 && len(figures)+len(panels) > mostMaps {
			continue
		}
		scale := chart.Sequential(values)
		if f.signed {
			scale = chart.Diverging(values)
		}
		for k, p := range panels {
			figure := f.draw(p, scale)
			if k > 0 {
				figure.Name += fmt.Sprint("-", k+1)
			}
			figure.offPage = len(figures) >= mostMaps
			figures = append(figures, figure)
		}
	}
	if len(figures) > mostMaps {
		figures[mostMaps-1].Caption += fmt.Sprintf(" The flag --figures of warpline report writes all %d of these maps.", len(figures))
	}
	return figures
}

func (f field) draw(p panel, scale chart.Scale) Figure {
	m := chart.Map{Label: f.label, Places: p.places, Values: p.located.floats(f.column), Scale: scale}
	status := p.located.strings("status")
	reasons := p.located.strings("reason")
	m.Masked = chart.Subset{Label: "no season", Places: make([]bool, len(status))}
	for i := range status {
		m.Masked.Places[i] = status[i] == "done" && reasons[i] != "" && math.IsNaN(m.Values[i])
	}
	m.Marked = chart.Subset{Label: fmt.Sprintf("significant (FDR %.0f%%)", 100*trend.FalseDiscoveryRate), Places: significant(p.located, f.column)}
	figure := Figure{Name: f.name, Title: f.title, Caption: f.caption + f.summary(p, m.Marked.Places)}
	if p.label != "" {
		figure.Title += ", " + clip(p.label)
		m.Label = p.label + ": " + m.Label
	}
	figure.chart = newChart(degrees("E", "W"), degrees("N", "S"), m)
	return figure
}

// summary gives a map of trends its mean, and its count of significant places.
func (f field) summary(p panel, marked []bool) string {
	values := p.series.floats(f.column)
	var tested, passed int
	var sum, total float64
	for i, weight := range p.weights() {
		if !math.IsNaN(values[i] + weight) {
			tested++
			sum += weight * values[i]
			total += weight
		}
	}
	if marked == nil || tested == 0 {
		return ""
	}
	for _, mark := range marked {
		if mark {
			passed++
		}
	}
	mean, places := "mean", "stations"
	if p.places.IsGrid() {
		mean, places = "area-weighted mean", "cells"
	}
	return fmt.Sprintf(" The %s is %.2f. The trend is significant in %s of %s %s, with the false discovery rate (FDR) controlled.",
		mean, sum/total, spellCount(passed), spellCount(tested), places)
}

// unwrap moves longitudes by a full turn where that joins a region which the date
// line or the prime meridian has split.
func unwrap(longitudes []float64) []float64 {
	sorted := slices.Sorted(slices.Values(longitudes))
	if len(sorted) == 0 {
		return nil
	}
	// A global grid keeps its own edges unless another gap is clearly wider.
	widest := 1.5 * (sorted[0] + 360 - sorted[len(sorted)-1])
	west := sorted[0]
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
func degrees(positive, negative string) chart.Axis {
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
	return chart.Axis{Scales: func(low, high float64) [][]plot.Tick {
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
