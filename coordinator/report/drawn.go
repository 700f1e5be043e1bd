package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/coordinator/report/internal/chart"
	"github.com/warpline/warpline/fda"
)

// A figure of many curves is bounded in curves, so that it can be read, and in
// points, so that the page stays small.
const (
	mostCurves  = 120
	mostFlagged = 10
	mostPoints  = 24_000
)

// drawnCurves are the curves of a fit that its figures show: an even selection in the input's
// order, and the worst of those that the fit flagged.
type drawnCurves struct {
	curves []drawnCurve
	total  int // the curves of the fit
}

// drawnCurve is one curve, thinned.
type drawnCurve struct {
	observed, smoothed, registered, warp, lag chart.XY

	meanLag float64
	flagged bool
}

func readDrawnCurves(s *source, ch channel, parameters rows) drawnCurves {
	flagged := map[string]bool{}
	for _, name := range suspects(parameters).top("misfit", mostFlagged).strings("curve") {
		flagged[name] = true
	}
	raw := ch.input(s)
	stride := max(len(raw)-1, 0)/mostCurves + 1
	points := mostPoints / (min(len(raw)+1, mostCurves) * max(ch.among, 1))

	var drawn drawnCurves
	for name, curve := range s.each("curves", "curve", "channel", "t", "registered", "warp", "smoothed", "smoothed_t") {
		curve = ch.of(curve)
		if curve.len() == 0 {
			continue
		}
		// The fit keeps the input's order, but may leave curves out.
		next := slices.IndexFunc(raw, func(c fda.Curve) bool { return c.Name == name })
		if drawn.total%stride == 0 || flagged[name] {
			c := newDrawnCurve(curve, points)
			c.flagged = flagged[name]
			if next >= 0 {
				present := raw[next].Present()
				c.observed = chart.XY{X: present.T, Y: present.Y}.Thin(points)
			}
			drawn.curves = append(drawn.curves, c)
		}
		raw = raw[next+1:]
		drawn.total++
	}
	return drawn
}

// suspects returns the rows of the curves that fit badly or are pinched.
func suspects(parameters rows) rows {
	badly := parameters.bools("fits_badly")
	pinched := parameters.bools("pinched")
	return parameters.filter(func(i int) bool { return badly[i] || pinched[i] })
}

func newDrawnCurve(curve rows, points int) drawnCurve {
	t := curve.floats("t")
	lag := lagOf(t, curve.floats("warp"))
	c := drawnCurve{
		registered: curve.xy("t", "registered").Thin(points), warp: curve.xy("t", "warp").Thin(points),
		lag: chart.XY{X: t, Y: lag}.Thin(points), meanLag: floats.Sum(lag) / float64(len(lag)),
	}
	if curve.has("smoothed") {
		c.smoothed = curve.xy(smoothedTime(curve), "smoothed").Thin(points)
	}
	return c
}

// lagOf returns h(t) − t. What rounding leaves of an identity warp becomes zero,
// lest it fill the axis.
func lagOf(t, warp []float64) []float64 {
	lag := make([]float64, len(t))
	for j := range t {
		lag[j] = warp[j] - t[j]
		if math.Abs(lag[j]) < 1e-9*(t[len(t)-1]-t[0]) {
			lag[j] = 0
		}
	}
	return lag
}

// smoothedTime names the column that holds the times of a smoothed curve.
func smoothedTime(curve rows) string {
	if curve.has("smoothed_t") {
		return "smoothed_t"
	}
	return "t"
}

// layers draws one function of every curve. A curve has the same colour in
// each figure, by how early or late it runs, so the eye can follow it.
func (drawn drawnCurves) layers(function func(drawnCurve) chart.XY) []chart.Layer {
	// The more curves, the fainter and finer their lines. The numbers were set by eye.
	opacity := min(max(4/math.Sqrt(float64(len(drawn.curves))), 0.45), 1)
	width := 0.8
	if len(drawn.curves) < 10 {
		width = 1.3
	}
	const (
		early = iota
		middle
		late
		flagged
	)
	groups := []chart.Lines{
		{Label: "early", Stroke: thin(chart.Blue, opacity, width)},
		{Label: "middle", Stroke: thin(chart.Grey, opacity, width)},
		{Label: "late", Stroke: thin(chart.Orange, opacity, width)},
		{Label: "flagged", Stroke: chart.Stroke{Colour: chart.Vermillion, Width: 1, Dash: chart.Dotted}},
	}
	lags := make([]float64, len(drawn.curves))
	for i, c := range drawn.curves {
		lags[i] = c.meanLag
	}
	for rank, i := range largest(lags, len(lags)) {
		group := middle
		switch c := drawn.curves[i]; {
		case c.flagged:
			group = flagged
		case 3*rank < len(lags) && c.meanLag > 0:
			group = late
		case 3*(rank+1) > 2*len(lags) && c.meanLag < 0:
			group = early
		}
		groups[group].Paths = append(groups[group].Paths, function(drawn.curves[i]))
	}
	return []chart.Layer{groups[early], groups[middle], groups[late], groups[flagged]}
}

// selection is a caption's sentence on the curves that are left out, if any are.
func (drawn drawnCurves) selection() string { return selection(len(drawn.curves), drawn.total) }

func selection(shown, total int) string {
	if shown == total {
		return ""
	}
	return fmt.Sprintf(" %d of the %s curves are drawn.", shown, spellCount(total))
}
