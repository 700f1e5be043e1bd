package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/coordinator/report/internal/chart"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
)

// rhatLimit is the R-hat above which chains count as disagreeing.
const rhatLimit = 1.01

// sampleSections shows a posterior sample: whether its chains agree, then what it says.
func sampleSections(s *source) []section {
	var (
		d      diagnostics
		traces []Figure
	)
	// The draws may be gigabytes, so they are fetched once.
	s.open("draws", func(draws *pipeline.Table) {
		d = readDiagnostics(s, draws.Header())
		traces = traceFigures(s, draws, d.traced)
	})
	channels := readChannels(s)
	comparison := s.table("comparison")
	listings := []listing{newListing("Summary, worst first",
		fmt.Sprintf("Of %s variables, those with the highest R-hat, and only the worst point of any one function. "+
			"Indices count channels, if there are several, curves and points from 1.", spellCount(d.variables)),
		d.worst, "variable", "rhat", "ess_bulk", "ess_tail", "mean", "sd", "q5", "median", "q95", "mcse_mean")}
	if chains := s.table("chains"); chains.len() > 0 {
		listings = append(listings, newListing("Chains", "The Hamiltonian warp step after warm-up. Divergences mark places that it could not explore.", chains))
	}
	sections := []section{
		{Title: "Convergence", Figures: convergenceFigures(d, channels[0].of(comparison)), Listings: listings},
		{Title: "Traces and ranks", Figures: traces},
	}
	for _, ch := range channels {
		sections = append(sections, ch.section("Credible bands", bandFigures(s, ch, ch.of(comparison))))
	}
	return append(sections, channels[0].section("Against the fit", comparisonFigures(s, channels[0], channels[0].of(comparison))))
}

// diagnostics is what the page keeps of a summary, which may have millions of rows.
type diagnostics struct {
	variables     int
	worst, spread rows // those with the highest R-hat, and an even selection of all
	traced        []string
}

func readDiagnostics(s *source, stored codec.Table) diagnostics {
	const listed, plotted = 15, 600
	var d diagnostics
	worst := newWorstOfKinds(stored)
	s.open("summary", func(table *pipeline.Table) {
		stride := table.Rows()/plotted + 1
		for part := range s.groups(table, nil) {
			d.worst = worstFunctions(d.worst.append(part), listed)
			d.spread = d.spread.append(part.filter(func(i int) bool { return (d.variables+i)%stride == 0 }))
			d.variables += part.len()
			worst.add(part)
		}
	})
	d.traced = worst.variables()
	return d
}

// worstFunctions returns n rows by R-hat, with one for all of warp[3,·] or target[·]:
// neighbouring points fail together, and would crowd out the rest.
func worstFunctions(summary rows, n int) rows {
	names := summary.strings("variable")
	seen := map[string]bool{}
	var kept []int
	for _, i := range largest(summary.floats("rhat"), summary.len()) {
		function := names[i][:max(strings.LastIndexAny(names[i], "[,"), 0)]
		if len(kept) < n && (function == "" || !seen[function]) {
			kept = append(kept, i)
			seen[function] = true
		}
	}
	return summary.pick(kept)
}

func convergenceFigures(d diagnostics, comparison rows) []Figure {
	limit := level(fmt.Sprint("limit of ", rhatLimit), rhatLimit)
	rhat := chart.Axis{Label: "R-hat", Include: []float64{1}}
	figures := []Figure{{
		Name: "diagnostics", Title: "R-hat against effective size",
		Caption: "A point for each variable, or for an even selection and the worst. Those that have converged lie below the dashed line, " +
			"with at least 100 effective draws for each chain.",
		chart: newChart(fromZero("bulk effective sample size"), rhat,
			chart.Points{Label: "variable", Colour: chart.Faded(chart.Blue, 0.6), XY: d.spread.xy("ess_bulk", "rhat")},
			chart.Points{Label: "listed below", Colour: chart.Vermillion, Shape: chart.Diamond, Radius: 2, XY: d.worst.xy("ess_bulk", "rhat")}, limit),
	}}
	if comparison.len() > 0 {
		const most = 600 // thinning keeps the highest, where an even selection would not
		worst := chart.XY{X: counting(comparison.len()), Y: comparison.floats("max_rhat")}.Thin(most)
		figures = append(figures, Figure{
			Name: "rhat-by-curve", Title: "Worst R-hat of each curve",
			Caption: "A curve far above the others may have two ways to match the target. If all lie above the line, the chains are too short.",
			chart:   newChart(countAxis("curve, in the input's order"), rhat, chart.Points{Colour: chart.Blue, XY: worst}, limit),
		})
	}
	return figures
}

// bandFigures shows the bands of a typical curve, and of the one that mixes worst.
func bandFigures(s *source, ch channel, comparison rows) []Figure {
	names := comparison.ranked("max_rhat").strings("curve")
	if len(names) == 0 {
		return nil
	}
	chosen := slices.Compact([]string{names[len(names)/2], names[0]})
	curves := map[string]rows{}
	for name, curve := range s.each("curves", "curve") {
		if own := ch.of(curve); slices.Contains(chosen, name) && own.len() > 0 {
			curves[name] = rows{}.append(own) // a copy, which lets go of the row group
		}
		if len(curves) == len(chosen) {
			break
		}
	}
	var figures []Figure
	for k, name := range chosen {
		suffix := "-typical"
		which := " This curve has the median R-hat."
		if k > 0 {
			suffix = "-worst"
			which = " This curve has the highest R-hat."
		}
		for _, f := range curveBands(s, ch, name, curves[name]) {
			f.Name += suffix
			f.Title = f.Title + ": " + clip(name)
			f.Caption += which
			figures = append(figures, f)
		}
	}
	return figures
}

func curveBands(s *source, ch channel, name string, curve rows) []Figure {
	t := curve.floats("t")
	for _, edge := range []string{"", "_lower", "_upper"} {
		curve = append(curve, codec.Floats("lag"+edge, lagOf(t, curve.floats("warp"+edge))))
	}
	banded := func(x, y string, more ...chart.Layer) []chart.Layer {
		return append([]chart.Layer{line("posterior mean", curve, x, y), band("95% band", curve, x, y+"_lower", y+"_upper")}, more...)
	}
	value := axis(ch.label(s))
	figures := []Figure{{
		Name: "band-registered", Title: "Registered curve", Caption: "The band is widest where the curve is steep and its timing unsure.",
		chart: newChart(s.registeredAxis(), value, banded("t", "registered")...),
	}, {
		Name: "band-lag", Title: "Lead and lag", Caption: "The warp minus the diagonal. Where the band clears zero, the curve is credibly late (above) or early.",
		chart: newChart(s.registeredAxis(), axis(s.inTime("lag")), banded("t", "lag", level("", 0))...),
	}}
	if ch.index > 0 { // the channels share the warp
		figures = figures[:1]
	}
	input := ch.input(s)
	if i := slices.IndexFunc(input, func(c fda.Curve) bool { return c.Name == name }); i >= 0 && curve.has("smoothed") {
		raw := input[i]
		figures = append(figures, Figure{
			Name: "band-smoothed", Title: "Smoothed curve", Caption: "The band is for the curve without its noise, so values may lie outside it.",
			chart: newChart(s.timeOf(name), value, banded(smoothedTime(curve), "smoothed",
				chart.Points{Label: "observed", Colour: chart.Black, Radius: 1.2, XY: chart.XY{X: raw.T, Y: raw.Y}})...),
		})
	}
	return figures
}

func comparisonFigures(s *source, ch channel, comparison rows) []Figure {
	fit := "variational"
	caption := "The variational band takes the warps as known, so it is usually the narrower, and too narrow."
	if lookUp(s.run.Result.Summary, "model", "") == "mixed" {
		fit = "fit"
		caption = "The fit's band takes the model as linear near its estimate. Where the two agree, that does no harm."
	}
	var figures []Figure
	if comparison.len() > 0 {
		ranked := comparison.ranked("distance")
		figures = append(figures, Figure{
			Name: "distances", Title: "Distance for each curve",
			Caption: "How far each registered curve of the fit lies from the posterior mean. The farthest is " + clip(ranked.strings("curve")[0]) + ".",
			chart: newChart(countAxis("curves, farthest first"), fromZero("squared L² distance"),
				chart.Points{Colour: chart.Blue, XY: ranked.xy("rank", "distance")}),
		})
	}
	if widths := ch.of(s.table("widths")); widths.len() > 0 {
		figures = append(figures, Figure{
			Name: "band-widths", Title: "Width of the target's band",
			Caption: caption,
			chart: newChart(s.registeredAxis(), fromZero(withUnit("width", ch.label(s))), line("MCMC", widths, "t", "mcmc"),
				chart.Line(fit, chart.Stroke{Colour: chart.Orange, Dash: chart.Dashed}, widths.floats("t"), widths.floats("variational"))),
		})
	}
	return figures
}
