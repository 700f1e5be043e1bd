package report

import (
	"fmt"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/coordinator/report/internal/chart"
)

// forecastSections shows the completion of one partly seen curve.
func forecastSections(s *source) []section {
	figures := append(forecastPanels(s), cutPointFigure(s))
	intervals := s.table("intervals")
	if ends := s.table("end_time"); ends.len() > 1 {
		figures = append(figures, endFigure(s, ends, intervals.where("quantity", "end")))
	}
	return []section{{Title: "Forecast", Figures: figures, Listings: []listing{
		forecastListing(s),
		newListing("The end and the peak", "Each estimate with its "+s.bandLabel("interval")+", in the curve's own time.", intervals),
	}}}
}

// ownTime returns the axis of the forecast curve's own time and, if that curve is
// a dated cycle, the function that spells its dates.
func (s *source) ownTime() (chart.Axis, func(t float64) string) {
	if layout := s.layout(); layout != nil && lookUp(s.run.Settings, "dated", false) {
		if cycle, ok := layout.Cycle(lookUp(s.run.Result.Summary, "curve", "")); ok {
			return dateAxis(monthsOfCycle(layout, cycle)), func(t float64) string { return layout.Label(cycle, t) }
		}
	}
	return axis(s.timeLabel()), nil
}

// forecastPanels are the paper's three: the curve, its registered form and its warp.
func forecastPanels(s *source) []Figure {
	forecast := s.table("forecast")
	observed := s.table("observed")
	target := s.table("target")
	banded := func(table rows, label string, more ...chart.Layer) []chart.Layer {
		whole := band("simultaneous", table, "t", "simultaneous_lower", "simultaneous_upper")
		whole.Colour = chart.Faded(chart.Blue, 0.1)
		return append([]chart.Layer{line(label, table, "t", "estimate"), band(s.bandLabel("band"), table, "t", "lower", "upper"), whole}, more...)
	}
	unregistered := forecast.where("function", "unregistered")
	times := unregistered.floats("t")
	future := unregistered.filter(func(i int) bool { return times[i] >= s.number("observed") })
	seen := observed.flagged("seen", true).xy("t", "value")

	grid := target.floats("t")
	var ends []float64
	cut := moment("cut point", s.number("cut_point"))
	if len(grid) > 0 {
		ends = []float64{grid[0], grid[len(grid)-1]}
		cut.At = ends[0] + cut.At*(ends[1]-ends[0])
	}
	cut.Dash = chart.Dotted
	time, _ := s.ownTime()
	value := axis(s.valueLabel())
	return []Figure{{
		Name: "forecast", Title: fmt.Sprintf("Forecast of %s", clip(lookUp(s.run.Result.Summary, "curve", "the curve"))),
		Caption: fmt.Sprintf("The curve in its own time. The darker band should hold each true value with a chance of %.4g%%; "+
			"the paler, simultaneous one should hold all of them at once.", 100*s.bandLevel()),
		chart: newChart(time, value, banded(future, "forecast",
			chart.Line("", chart.Stroke{Colour: chart.Black, Width: 1}, seen.X, seen.Y),
			chart.Points{Label: "observed", Colour: chart.Black, XY: seen},
			truth(observed.flagged("seen", false).xy("t", "value")))...),
	}, {
		Name: "forecast-registered", Title: "Its registered form",
		Caption: "The same curve on the common clock, beside the target. What has been seen lies left of the cut point.",
		chart: newChart(s.registeredAxis(), value, banded(forecast.where("function", "registered"), "forecast",
			chart.Line("target", chart.Stroke{Colour: chart.Black, Width: 1.1, Dash: chart.Dashed}, grid, target.floats("estimate")), cut)...),
	}, {
		Name: "forecast-warp", Title: "Its warp",
		Caption: "When the curve reaches each point of the target. Above the diagonal it runs late; the warp's last value is its end.",
		chart: newChart(s.registeredAxis(), s.observedAxis(), banded(forecast.where("function", "warp"), "forecast",
			chart.Line("no warp", guide(), ends, ends), cut)...),
	}}
}

func cutPointFigure(s *source) Figure {
	cuts := s.table("cutpoints")
	return Figure{
		Name: "cut-points", Title: "Distance by cut point",
		Caption: "How badly the seen part matches the target when it is taken to end at each fraction of the way. " +
			"A flat or double valley means that the curve's stage is uncertain.",
		chart: newChart(axis("cut point (fraction of registered time)"), fromZero("distance"),
			line("", cuts, "cut_point", "distance"), chart.Points{Label: "tried", Colour: chart.Blue, XY: cuts.xy("cut_point", "distance")},
			moment("estimate", s.number("cut_point"))),
	}
}

// endFigure draws the distribution of the end time, which is stored cumulatively.
func endFigure(s *source, ends, interval rows) Figure {
	chance := percent(ends.floats("probability"))
	x := axis(s.timeLabel())
	if _, date := s.ownTime(); date != nil {
		x.Label = s.layout().Unit + " since " + date(0)
	}
	return Figure{
		Name: "end-time", Title: "When it will end",
		Caption: "The chance that the curve has ended by each time. The steeper the rise, the surer the end.",
		chart: newChart(x, chart.Axis{Label: "chance of having ended (%)", Include: []float64{0, 100}},
			chart.Band{
				Label: s.bandLabel("interval"), Colour: chart.Faded(chart.Blue, 0.15),
				X: []float64{interval.first("lower"), interval.first("upper")}, Lower: []float64{0, 0}, Upper: []float64{100, 100},
			},
			chart.Line("", chart.Stroke{Colour: chart.Blue}, ends.floats("t"), chance), moment("estimate", interval.first("estimate"))),
	}
}

func forecastListing(s *source) listing {
	const most = 24
	unregistered := s.table("forecast").where("function", "unregistered")
	times := unregistered.floats("t")
	now := s.number("observed")
	future := unregistered.filter(func(i int) bool { return times[i] > now })
	caption := "The curve's future, with its " + s.bandLabel("band") + "."
	if stride := (future.len()-1)/most + 1; stride > 1 {
		future = future.filter(func(i int) bool { return i%stride == 0 })
		caption += " The table forecast has the times between these."
	}
	if _, date := s.ownTime(); date != nil {
		future = append(future, codec.Strings("date", codec.Map(future.floats("t"), date)))
	}
	held := s.table("observed").flagged("seen", false)
	future = append(future, codec.Floats("truth", codec.Map(future.floats("t"), func(t float64) float64 {
		return held.equal("t", t).first("value")
	})))
	return newListing("Values", caption, future.withoutEmpty(), "date", "t", "estimate", "lower", "upper", "truth")
}
