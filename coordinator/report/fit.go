package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/warpline/warpline/coordinator/report/internal/chart"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

// fitSections shows a registration. What concerns the warps alone is drawn from
// the first channel.
func fitSections(s *source) []section {
	var registration, timing, variation []section
	var quality section
	all := s.table("parameters", "curve", "channel", "shift", "amplitude", "amplitude_se", "lag", "lag_se", "misfit", "pinched", "fits_badly")
	for _, ch := range readChannels(s) {
		parameters := ch.of(all)
		curves := readDrawnCurves(s, ch, parameters)
		registration = append(registration, ch.section("Registration", registrationFigures(s, ch, curves)))
		variation = append(variation, ch.section("Amplitude and phase", variationFigures(s, ch, parameters)))
		if ch.index == 0 {
			timing = []section{{Title: "Timing", Figures: slices.Concat(warpFigures(s, curves), lagFigures(s, parameters), yearFigures(s))}}
			quality = section{Title: "Quality of the fit", Figures: qualityFigures(s, parameters), Listings: worstCurves(all)}
		}
	}
	return slices.Concat(registration, timing, variation, []section{quality})
}

func (s *source) registeredAxis() chart.Axis { return axis(s.inTime("registered time")) }

func (s *source) observedAxis() chart.Axis { return axis(s.inTime("observed time")) }

func registrationFigures(s *source, ch channel, curves drawnCurves) []Figure {
	target := ch.of(s.table("target"))
	time := axis(s.timeLabel())
	value := axis(ch.label(s))
	figures := []Figure{{
		Name: "before", Title: "Curves before registration",
		Caption: "The curves as they were read, with any gaps bridged. Colour marks the earliest, middle and latest third by mean lag, " +
			"here and below. A flagged curve fits badly or is pinched." + curves.selection(),
		chart: newChart(time, value, curves.layers(func(c drawnCurve) chart.XY { return c.observed })...),
	}}
	if slices.ContainsFunc(curves.curves, func(c drawnCurve) bool { return c.smoothed.Len() > 0 }) {
		figures = append(figures, Figure{
			Name: "smoothed", Title: "Smoothed curves",
			Caption: "The model's estimate of each curve without its noise, in the curve's own time.",
			chart:   newChart(time, value, curves.layers(func(c drawnCurve) chart.XY { return c.smoothed })...),
		})
	}
	targetLine := chart.Line("target", chart.Stroke{Colour: chart.Black}, target.floats("t"), target.floats("estimate"))
	mean := pointwiseMean(ch.input(s), target.xy("t", "estimate").Thin(200).X)
	return append(figures, Figure{
		Name: "after", Title: "Curves after registration",
		Caption: "The same curves on a common clock. Peaks and troughs should now line up; what still differs is height and shape. " +
			"A line breaks off where its curve was not observed.",
		chart: newChart(s.registeredAxis(), value, append(curves.layers(func(c drawnCurve) chart.XY { return c.registered }), targetLine)...),
	}, Figure{
		Name: "target", Title: "The target",
		Caption: "The shape that the curves share, with its pointwise band. The plain mean of the unregistered curves " +
			"flattens any feature whose timing varies.",
		chart: newChart(s.registeredAxis(), value,
			band("95% band", target, "t", "lower", "upper"), line("target", target, "t", "estimate"),
			chart.Line("unregistered mean", chart.Stroke{Colour: chart.Vermillion, Width: 1.2, Dash: chart.Dashed}, mean.X, mean.Y)),
	})
}

// pointwiseMean interpolates the curves at increasing times, and averages them
// where at least half have a value.
func pointwiseMean(curves []fda.Curve, times []float64) chart.XY {
	sums := make([]float64, len(times))
	counts := make([]int, len(times))
	for _, c := range curves {
		c = c.Present()
		j := 0
		for k, t := range times {
			for j+2 < len(c.T) && c.T[j+1] < t {
				j++
			}
			if j+1 < len(c.T) && c.T[j] <= t && t <= c.T[j+1] {
				sums[k] += c.Y[j] + (c.Y[j+1]-c.Y[j])*(t-c.T[j])/(c.T[j+1]-c.T[j])
				counts[k]++
			}
		}
	}
	for k, n := range counts {
		sums[k] /= float64(n)
		if 2*n < len(curves) {
			sums[k] = math.NaN()
		}
	}
	return chart.XY{X: times, Y: sums}
}

func warpFigures(s *source, curves drawnCurves) []Figure {
	if len(curves.curves) == 0 {
		return nil
	}
	t := curves.curves[0].warp.X
	ends := []float64{t[0], t[len(t)-1]}
	return []Figure{{
		Name: "warps", Title: "Warps",
		Caption: "Each line gives the time at which a curve reaches each point of the target. Above the diagonal it runs late.",
		chart: newChart(s.registeredAxis(), s.observedAxis(),
			append(curves.layers(func(c drawnCurve) chart.XY { return c.warp }), chart.Line("no warp", guide(), ends, ends))...),
	}, {
		Name: "lag", Title: "Lead and lag",
		Caption: "The warps minus the diagonal: how far each curve is behind the target (above zero) or ahead of it (below).",
		chart: newChart(s.registeredAxis(), axis(s.inTime("lag")),
			append(curves.layers(func(c drawnCurve) chart.XY { return c.lag }), level("", 0))...),
	}}
}

// normal975 is the normal quantile of 95% limits.
const normal975 = 1.96

// lagFigures shows each curve's lag with its error, if the model gives one.
func lagFigures(s *source, parameters rows) []Figure {
	parameters = parameters.known("lag_se")
	if parameters.len() < 2 {
		return nil
	}
	ranked := parameters.ranked("lag")
	stride := (ranked.len()-1)/mostCurves + 1
	shown := ranked.filter(func(i int) bool { return i%stride == 0 })
	ranks := shown.floats("rank")
	errors := shown.floats("lag_se")
	bars := chart.Lines{Label: "95% limits", Stroke: thin(chart.Blue, 0.5, 1)}
	for i, lag := range shown.floats("lag") {
		halfWidth := normal975 * errors[i]
		bars.Paths = append(bars.Paths, chart.XY{X: []float64{ranks[i], ranks[i]}, Y: []float64{lag - halfWidth, lag + halfWidth}})
	}
	caption := "Each curve's mean lag with its 95% limits. Where they include zero, the curve is not shown to be early or late."
	if layout := s.layout(); layout != nil && (layout.Rule == cycles.Trough || layout.Rule == cycles.Peak) {
		caption = "Each cycle's mean lag with its 95% limits. It counts from the cycle's own start, so a cycle that was cut early lags. " +
			"Timing by year counts by the calendar."
	}
	return []Figure{{
		Name: "lag-errors", Title: "How sure the timing is",
		Caption: caption + selection(shown.len(), ranked.len()),
		chart: newChart(countAxis("curves, latest first"), axis(s.inTime("mean lag")),
			level("", 0), bars, chart.Points{Colour: chart.Blue, XY: shown.xy("rank", "lag")}),
	}}
}

func variationFigures(s *source, ch channel, parameters rows) []Figure {
	if parameters.len() == 0 {
		return nil
	}
	figures := []Figure{{
		Name: "amplitude-phase", Title: "Amplitude against phase",
		Caption: "A point for each curve: its size relative to the target against its mean lag. " +
			"A tilted cloud means that late curves tend to be larger, or smaller." + chart.Selection(parameters.len()),
		chart: newChart(axis(s.inTime("mean lag")), axis("amplitude"), level("", 1), moment("", 0),
			chart.Points{Colour: chart.Faded(chart.Blue, 0.75), XY: parameters.xy("lag", "amplitude")},
			flaggedPoints(suspects(parameters).xy("lag", "amplitude"))),
	}}
	components := ch.of(s.table("components"))
	for _, part := range []struct{ name, of, unit string }{
		{"amplitude", "registered curves", ch.label(s)},
		{"phase", "warps", s.inTime("lag")},
	} {
		if layers := componentLayers(components.where("part", part.name)); len(layers) > 0 && (ch.index == 0 || part.name == "amplitude") {
			figures = append(figures, Figure{
				Name: part.name + "-components", Title: "Main modes of " + part.name,
				Caption: "The principal components of the " + part.of + ", each as the change for one standard deviation, " +
					"with its share of their variance.",
				chart: newChart(s.registeredAxis(), axis(part.unit), append(layers, level("", 0))...),
			})
		}
	}
	return figures
}

func flaggedPoints(points chart.XY) chart.Points {
	return chart.Points{Label: "flagged", Colour: chart.Vermillion, Shape: chart.Diamond, XY: points}
}

func componentLayers(components rows) []chart.Layer {
	var layers []chart.Layer
	for k, number := range components.distinct("component") {
		c := components.equal("component", number)
		label := fmt.Sprintf("PC%.0f, %.0f%%", number, 100*c.first("share"))
		layers = append(layers, chart.Line(label, chart.Stroke{Colour: chart.Nth(k), Dash: chart.NthDash(k)}, c.floats("t"), c.floats("loading")))
	}
	return layers
}

func qualityFigures(s *source, parameters rows) []Figure {
	var figures []Figure
	if bound := s.table("bound"); bound.len() > 0 {
		name, caption := "lower bound", "The variational bound, up to a constant. It should level off. It may dip on the way, "+
			"when the warps are centred or a penalty changes."
		if lookUp(s.run.Result.Summary, "model", "") == "mixed" {
			name, caption = "log likelihood", "The mixed model's log likelihood, up to a constant. It should level off. "+
				"It may jump on the way, when the target's knots or the warps' terms change."
		}
		figures = append(figures, Figure{
			Name: "bound", Title: "The " + name, Caption: caption,
			chart: newChart(countAxis("iteration"), axis(name),
				line("", bound, "iteration", "bound"), chart.Points{Colour: chart.Blue, XY: bound.xy("iteration", "bound")}),
		})
	}
	if parameters.len() > 1 {
		ranked := parameters.ranked("misfit")
		figures = append(figures, Figure{
			Name: "misfit", Title: "Misfit of each curve",
			Caption: "What shifting and scaling the target leaves unexplained. An average curve has about 1 before the fit.",
			chart: newChart(countAxis("curves, worst first"), fromZero("misfit"),
				chart.Points{Colour: chart.Blue, XY: ranked.xy("rank", "misfit")},
				flaggedPoints(suspects(ranked).xy("rank", "misfit"))),
		})
	}
	return figures
}

func worstCurves(parameters rows) []listing {
	const most = 10
	if parameters.len() == 0 {
		return nil
	}
	return []listing{newListing("The curves that fit least well",
		"A registered curve is shift + amplitude × target, plus what misfit measures. The table parameters has every curve.",
		parameters.top("misfit", most))}
}
