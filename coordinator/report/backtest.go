package report

import (
	"fmt"
	"math"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/coordinator/report/internal/chart"
)

// backtestSections scores forecasts against the baselines.
func backtestSections(s *source) []section {
	scores := s.table("scores")
	leads, omission := wellTested(s.table("leads"))
	leads = append(leads, codec.Floats("percent", percent(leads.floats("coverage"))))
	byLead := func(y chart.Axis, column string, more ...chart.Layer) chart.Chart {
		return newChart(axis(s.inTime("lead time")), y, append(methodLayers(scores, leads, column), more...)...)
	}
	return []section{{
		Title: "Skill by lead time",
		Figures: []Figure{{
			Name: "error", Title: "Error",
			Caption: "The root mean square error; lower is better. The baselines are the other curves' mean, that mean plus " +
				"the last departure from it, the same kind of forecast without registration and, for a dated series, " +
				"a regression on the last three months' anomalies." + omission,
			chart: byLead(fromZero(s.inValue("RMSE")), "rmse"),
		}, {
			Name: "coverage", Title: "Coverage",
			Caption: "The share of true values inside the bands. Well below the dashed line, the bands are too narrow.",
			chart:   byLead(chart.Axis{Label: "coverage (%)", Include: []float64{50, 100}}, "percent", level("", 100*s.bandLevel())),
		}, {
			Name: "width", Title: "Width of the bands",
			Caption: "Of two methods with the right coverage, the one with narrower bands says more.",
			chart:   byLead(fromZero(s.inValue("mean width")), "width"),
		}, {
			Name: "crps", Title: "Error of the whole distribution",
			Caption: "The continuous ranked probability score, which rewards both a close estimate and an honest band. Lower is better.",
			chart:   byLead(fromZero(s.inValue("CRPS")), "crps"),
		}},
		Listings: []listing{newListing("Scores over all lead times", "Coverage is a fraction; the other scores are in the curves' units.", scores)},
	}, {Title: "Single forecasts", Figures: foldFigures(s)}}
}

// wellTested leaves out the leads that few curves reach, whose scores are mostly
// chance. If there are any, it also returns a sentence that says so.
func wellTested(leads rows) (rows, string) {
	counts := leads.floats("values")
	most := leads.top("values", 1).first("values")
	rare := func(i int) bool { return counts[i] < most/5 }
	if kept := leads.filter(func(i int) bool { return !rare(i) }); kept.len() < leads.len() {
		return kept, " Leads that under a fifth of the curves reach are not drawn."
	}
	return leads, ""
}

func percent(shares []float64) []float64 {
	return codec.Map(shares, func(share float64) float64 { return 100 * share })
}

// methodLayers draws a column of leads for each method. The first is the
// forecast, which is drawn strongest.
func methodLayers(scores, leads rows, column string) []chart.Layer {
	var layers []chart.Layer
	for k, method := range scores.strings("method") {
		stroke := chart.Stroke{Colour: chart.Nth(k), Dash: chart.NthDash(k)}
		if k == 0 {
			stroke.Width = 2.2
		}
		own := leads.where("method", method)
		layers = append(layers, chart.Line(method, stroke, own.floats("lead"), own.floats(column)))
	}
	return layers
}

// foldFigures shows the best, the median and the worst of the forecasts.
func foldFigures(s *source) []Figure {
	var names []string
	var rmse []float64
	for name, fold := range s.each("backtest", "curve", "truth", "estimate") {
		squares := 0.0
		estimates := fold.floats("estimate")
		for j, y := range fold.floats("truth") {
			squares += (y - estimates[j]) * (y - estimates[j])
		}
		names = append(names, name)
		rmse = append(rmse, math.Sqrt(squares/float64(fold.len())))
	}
	if len(names) == 0 {
		return nil
	}
	order := largest(rmse, len(rmse))
	chosen := []int{order[len(order)-1], order[len(order)/2], order[0]}
	folds := s.some("backtest", "curve", at(names, chosen))
	var figures []Figure
	for k, kind := range []string{"best", "median", "worst"} {
		name := names[chosen[k]]
		fold := folds[name]
		seen := s.rawCurve(name).Until(s.number("observed"))
		figures = append(figures, Figure{
			Name: "forecast-" + kind, Title: "The " + kind + ": " + clip(name),
			Caption: fmt.Sprintf("Of %s forecasts, the %s by RMSE, which is %.3g.", spellCount(len(names)), kind, rmse[chosen[k]]),
			chart: newChart(s.timeOf(name), axis(s.valueLabel()),
				line("forecast", fold, "t", "estimate"), band(s.bandLabel("band"), fold, "t", "lower", "upper"),
				seenLine(chart.XY{X: seen.T, Y: seen.Y}), truth(fold.xy("t", "truth"))),
		})
	}
	return figures
}
