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

// sheaf is the curves of a fit that are drawn: an even selection in the input's
// order, and the worst of those that the fit flagged.
type sheaf struct {
	strands []strand
	total   int // the curves of the fit
}

// strand is one curve, thinned.
type strand struct {
	observed, smoothed, registered, warp, lag chart.XY

	meanLag float64
	flagged bool
}

func readSheaf(s *source, parameters rows) sheaf {
	flagged := map[string]bool{}
	for _, name := range suspects(parameters).top("misfit", mostFlagged).strings("curve") {
		flagged[name] = true
	}
	raw := s.input().Curves
	stride := max(len(raw)-1, 0)/mostCurves + 1
	points := mostPoints / min(len(raw)+1, mostCurves)

	var sh sheaf
	for name, curve := range s.each("curves", "curve", "t", "registered", "warp", "smoothed", "smoothed_t") {
		// The fit keeps the input's order, but may leave curves out.
		next := slices.IndexFunc(raw, func(c fda.Curve) bool { return c.Name == name })
		if sh.total%stride == 0 || flagged[name] {
			st := newStrand(curve, points)
			if st.flagged = flagged[name]; next >= 0 {
				present := raw[next].Present()
				st.observed = chart.XY{X: present.T, Y: present.Y}.Thin(points)
			}
			sh.strands = append(sh.strands, st)
		}
		raw = raw[next+1:]
		sh.total++
	}
	return sh
}

// suspects returns the rows of the curves that fit badly or are pinched.
func suspects(parameters rows) rows {
	badly, pinched := parameters.bools("fits_badly"), parameters.bools("pinched")
	return parameters.filter(func(i int) bool { return badly[i] || pinched[i] })
}

func newStrand(curve rows, points int) strand {
	t := curve.floats("t")
	lag := lagOf(t, curve.floats("warp"))
	st := strand{
		registered: curve.xy("t", "registered").Thin(points), warp: curve.xy("t", "warp").Thin(points),
		lag: chart.XY{X: t, Y: lag}.Thin(points), meanLag: floats.Sum(lag) / float64(len(lag)),
	}
	if curve.has("smoothed") {
		st.smoothed = curve.xy(smoothedTime(curve), "smoothed").Thin(points)
	}
	return st
}

// lagOf returns h(t) − t. What rounding leaves of an identity warp becomes zero,
// lest it fill the axis.
func lagOf(t, warp []float64) []float64 {
	lag := make([]float64, len(t))
	for j := range t {
		if lag[j] = warp[j] - t[j]; math.Abs(lag[j]) < 1e-9*(t[len(t)-1]-t[0]) {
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

// layers draws one function of every strand. A curve has the same colour in
// each figure, by how early or late it runs, so the eye can follow it.
func (sh sheaf) layers(function func(strand) chart.XY) []chart.Layer {
	opacity, width := min(max(4/math.Sqrt(float64(len(sh.strands))), 0.45), 1), 0.8
	if len(sh.strands) < 10 {
		width = 1.3
	}
	groups := []chart.Lines{
		{Label: "early", Stroke: thin(chart.Blue, opacity, width)},
		{Label: "middle", Stroke: thin(chart.Grey, opacity, width)},
		{Label: "late", Stroke: thin(chart.Orange, opacity, width)},
		{Label: "flagged", Stroke: chart.Stroke{Colour: chart.Vermillion, Width: 1, Dash: chart.Dotted}},
	}
	lags := make([]float64, len(sh.strands))
	for i, st := range sh.strands {
		lags[i] = st.meanLag
	}
	for rank, i := range largest(lags, len(lags)) {
		group := 1
		switch st := sh.strands[i]; {
		case st.flagged:
			group = 3
		case 3*rank < len(lags) && st.meanLag > 0:
			group = 2
		case 3*(rank+1) > 2*len(lags) && st.meanLag < 0:
			group = 0
		}
		groups[group].Paths = append(groups[group].Paths, function(sh.strands[i]))
	}
	return []chart.Layer{groups[0], groups[1], groups[2], groups[3]}
}

// selection is a caption's sentence on the curves that are left out, if any are.
func (sh sheaf) selection() string {
	if len(sh.strands) == sh.total {
		return ""
	}
	return fmt.Sprintf(" %d of the %s curves are drawn.", len(sh.strands), spellCount(sh.total))
}
