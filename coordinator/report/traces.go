package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/coordinator/report/internal/chart"
	"github.com/warpline/warpline/pipeline"
)

const (
	mostTraced = 3      // variables
	mostChains = 8      // as many as there are colours
	mostDraws  = 40_000 // of all chains together
)

// worstOfKinds finds the stored variable with the highest R-hat among the warps,
// among the target's values, and so on. The worst overall would be neighbouring
// points of one warp, whose traces look alike.
type worstOfKinds struct {
	stored map[string]bool // large runs do not keep every variable's draws
	worst  map[string]variable
}

type variable struct {
	name string
	rhat float64
}

func newWorstOfKinds(stored codec.Table) worstOfKinds {
	w := worstOfKinds{stored: map[string]bool{}, worst: map[string]variable{}}
	for _, column := range stored {
		w.stored[column.Name] = true
	}
	return w
}

func (w worstOfKinds) add(summary rows) {
	rhats := summary.floats("rhat")
	for i, name := range summary.strings("variable") {
		kind, _, _ := strings.Cut(name, "[")
		if worst, seen := w.worst[kind]; w.stored[name] && (!seen || cmp.Less(worst.rhat, rhats[i])) {
			w.worst[kind] = variable{name, rhats[i]}
		}
	}
}

// variables returns the names to trace, the worst first.
func (w worstOfKinds) variables() []string {
	worst := slices.SortedFunc(maps.Values(w.worst), func(a, b variable) int {
		return cmp.Or(cmp.Compare(b.rhat, a.rhat), cmp.Compare(a.name, b.name))
	})
	return codec.Map(worst[:min(len(worst), mostTraced)], func(v variable) string { return v.name })
}

// readDraws returns some variables' draws, thinned if the chains are long.
func readDraws(s *source, table *pipeline.Table, variables []string) (draws rows, stride int) {
	stride = (table.Rows()-1)/mostDraws + 1
	for part := range s.groups(table, append([]string{".chain", ".iteration"}, variables...)) {
		iterations := part.floats(".iteration")
		draws = draws.append(part.filter(func(i int) bool { return int(iterations[i]-1)%stride == 0 }))
	}
	return draws, stride
}

func traceFigures(s *source, table *pipeline.Table, variables []string) []Figure {
	draws, stride := readDraws(s, table, variables)
	chains := draws.distinct(".chain")
	var selection string
	if len(chains) > mostChains {
		chains = chains[:mostChains]
		selection = fmt.Sprintf(" The first %d chains are drawn.", mostChains)
	}
	if stride > 1 {
		selection += fmt.Sprintf(" One draw in %d is used.", stride)
	}
	var traces, ranks []Figure
	for k, name := range variables {
		var trace, rank []chart.Layer
		ranked := draws.ranked(name)
		for c, chain := range chains {
			label := fmt.Sprint("chain ", chain)
			path := draws.equal(".chain", chain).xy(".iteration", name)
			trace = append(trace, chart.Line(label, thin(chart.Nth(c), 0.8, 0.7), path.X, path.Y))
			steps := rankHistogram(ranked.equal(".chain", chain).floats("rank"), draws.len())
			rank = append(rank, chart.Line(label, chart.Stroke{Colour: chart.Nth(c), Width: 1.2}, steps.X, steps.Y))
		}
		traces = append(traces, Figure{
			Name: fmt.Sprint("trace-", k+1), Title: "Trace of " + name,
			Caption: "The variable of its kind with the highest R-hat. Chains that agree overlap, and neither drift nor stick." + selection,
			chart:   newChart(countAxis("draw"), axis(name), trace...),
		})
		ranks = append(ranks, Figure{
			Name: fmt.Sprint("ranks-", k+1), Title: "Ranks of " + name,
			Caption: "Where each chain's draws rank among all draws. Chains that agree stay near the dashed line." + selection,
			chart:   newChart(axis("rank among all draws (%)"), fromZero("share of the chain's draws (%)"), append(rank, level("", 100.0/rankBins))...),
		})
	}
	return append(traces, ranks...)
}

const rankBins = 20

// rankHistogram returns the outline of a histogram, in percent on both axes. The
// largest of all total draws has rank 1, and goes on the right.
func rankHistogram(ranks []float64, total int) chart.XY {
	var shares [rankBins]float64
	for _, rank := range ranks {
		shares[(total-int(rank))*rankBins/total] += 100 / float64(len(ranks))
	}
	var steps chart.XY
	for bin, share := range shares {
		steps.X = append(steps.X, 100*float64(bin)/rankBins, 100*float64(bin+1)/rankBins)
		steps.Y = append(steps.Y, share, share)
	}
	return steps
}
