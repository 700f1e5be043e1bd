package report

import (
	"fmt"
	"math"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/coordinator/report/internal/chart"
)

// tuneSections shows a sweep of the penalties.
func tuneSections(s *source) []section {
	trials := s.table("tune")
	trials = append(trials, codec.Floats("log_lambda_w", codec.Map(trials.floats("lambda_w"), math.Log10)))
	pinched := trials.floats("pinched")
	sweep := func(x, y string) []chart.Layer {
		var layers []chart.Layer
		for k, gamma := range trials.distinct("gamma_w") {
			path := trials.equal("gamma_w", gamma).xy(x, y)
			stroke := chart.Stroke{Colour: chart.Nth(k), Width: 1.2, Dash: chart.NthDash(k)}
			layers = append(layers, chart.Line(fmt.Sprintf("γw = %g", gamma), stroke, path.X, path.Y),
				chart.Points{Colour: chart.Nth(k), Radius: 1.8, XY: path})
		}
		pinching := flaggedPoints(trials.filter(func(i int) bool { return pinched[i] > 0 }).xy(x, y))
		pinching.Label = "pinches"
		return append(layers, pinching,
			chart.Points{Label: "recommended", Colour: chart.Black, Shape: chart.Ring, Radius: 6, XY: trials.flagged("recommended", true).xy(x, y)})
	}
	return []section{{
		Title: "Choice of penalties",
		Figures: []Figure{{
			Name: "trade-off", Title: "Alignment against warping",
			Caption: "Each point is a fit, and λw falls from left to right along each line. A lower sls is closer alignment. " +
				"Where the lines flatten, more warping buys little and starts to distort shapes.",
			chart: newChart(fromZero("warping (RMS log slope)"), fromZero("sls"), sweep("warping", "sls")...),
		}, {
			Name: "shape-error", Title: "What the choice minimises",
			Caption: "The shape error of each setting. Stiff warps (right) leave features unaligned; loose ones (left) bend them.",
			chart:   newChart(chart.Axis{Label: "roughness penalty λw", Scales: chart.PowersOfTen}, axis("shape error"), sweep("log_lambda_w", "shape_error")...),
		}},
		Listings: []listing{newListing("Every setting tried", "The sections below show the fit at the recommended setting.", trials,
			"gamma_r", "gamma_w", "lambda_w", "sls", "warping", "shape_error", "pinched", "recommended")},
	}}
}
