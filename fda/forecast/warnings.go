package forecast

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// warnings returns the reasons to doubt a forecast, the gravest first.
func (o *outcome) warnings() []string {
	// Both are empirical, and decide only what is said.
	const (
		fewCurves = 10
		farOut    = 6 // times the training curves' own distance from their mean
	)
	var warnings []string
	cuts := o.search.CutPoints
	first, last := cuts[0], cuts[len(cuts)-1]
	best := slices.MinFunc(cuts, func(a, b CutPoint) int { return cmp.Compare(a.Distance, b.Distance) })
	if (best == first && first.At > earliestCut) || (best == last && last.At < latestCut) {
		warnings = append(warnings, fmt.Sprintf("The best cut point, %.3f, is at the edge of the range searched, %.3f to %.3f. "+
			"The curve may be further ahead or behind than that; try a wider range.", best.At, first.At, last.At))
	}
	if o.departure() > farOut {
		warnings = append(warnings, fmt.Sprintf("The observed part of %q lies far outside the training curves, so the bands may not hold.", o.partial.Name))
	}
	if longer := len(o.lasting()); 2*longer < len(o.examples) {
		warnings = append(warnings, fmt.Sprintf("Only %d of the %d training curves last longer than the observed part of %q, which may be whole already.",
			longer, len(o.examples), o.partial.Name))
	}
	if len(o.examples) < fewCurves {
		warnings = append(warnings, fmt.Sprintf("Only %d curves were trained on, so the bands are rough.", len(o.examples)))
	}
	return warnings
}

// departure returns the observed part's root mean square distance from the
// training curves' mean, over their own.
func (p *Problem) departure() float64 {
	var m moments
	for _, e := range p.examples {
		m.add(e.seen)
	}
	own, usual := 0.0, tiny
	for j, variance := range m.variances() {
		deviation := p.observed[j] - m.mean[j]
		own += deviation * deviation
		usual += variance
	}
	return math.Sqrt(own / usual)
}
