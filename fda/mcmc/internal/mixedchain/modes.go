package mixedchain

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/mixed"
	"github.com/warpline/warpline/fda/internal/parallel"
)

// mode is a local maximum of a curve's density at the base: one way to align it.
type mode struct {
	departures []float64
	quadratic  mixed.Quadratic
	energy     float64
	logWeight  float64 // by Laplace's approximation
}

const (
	// Each curve's modes are sought from firstStarts. Where that shows several, more
	// starts follow, furtherWork over the number of effects, since a descent costs their
	// square. A chain is slow to leave a mode that the search missed, and on growth
	// velocities some with a tenth of the weight took a hundred starts.
	firstStarts, furtherWork = 16, 2400
	mostModes                = 8
	// A mode is kept if it has at least e^−lightest of the heaviest one's weight. Its
	// weight changes by a few powers of e as the targets move.
	lightest = 7
	// Maxima that are nearer than this, in standard deviations of both, are one mode.
	leastDistance = 2
)

// findModes descends from each curve's effects at the base, and from random starts.
func (m *Model) findModes(ctx context.Context, thorough bool) error {
	const work = 1000 // values that would cost as much as a search
	loop := parallel.NewLoop(ctx, m.Joint.Curves(), work, 0)
	evaluators := make([]*mixed.Evaluator, loop.Threads())
	for thread := range evaluators {
		evaluators[thread] = m.newEvaluator(m.base.Coefficients)
	}
	m.modes = make([][]mode, m.Joint.Curves())
	loop.Each(func(thread, i int) {
		m.descend(evaluators[thread], i, slices.Clone(m.base.Departures[i]))
		m.search(ctx, evaluators[thread], i, rand.New(fda.Stream(0, "first modes", i)), firstStarts)
	})
	if !thorough && m.isAmbiguous() { // a thorough search is to follow
		return loop.Err()
	}
	loop.Each(func(thread, i int) {
		if thorough || len(m.modes[i]) > 1 {
			m.search(ctx, evaluators[thread], i, rand.New(fda.Stream(0, "further modes", i)), furtherWork/len(m.baseSDs))
		}
	})
	return loop.Err()
}

// isAmbiguous reports whether so many curves have several modes that any may.
func (m *Model) isAmbiguous() bool {
	const share = 0.1
	ambiguous := 0.0
	for _, modes := range m.modes {
		if len(modes) > 1 {
			ambiguous++
		}
	}
	return ambiguous > share*float64(len(m.modes))
}

// search draws its starts by turns from the warps' prior, for distant modes, and
// widely about a known mode, for those that a chain could stray into.
func (m *Model) search(ctx context.Context, evaluator *mixed.Evaluator, curve int, rng *rand.Rand, starts int) {
	sds := m.baseSDs
	var about normal
	for start := 0; start < starts && ctx.Err() == nil; start++ {
		known := &m.modes[curve][rng.IntN(len(m.modes[curve]))]
		e := slices.Clone(known.departures)
		if dispersion := float64(start%3 + 1); dispersion == 1 {
			for k := range m.Joint.Model().WarpEffects() {
				e[k] = sds[k] * rng.NormFloat64()
			}
		} else {
			for k := range e {
				e[k] = dispersion * rng.NormFloat64()
			}
			about.set(&known.quadratic, sds, m.base.Coefficients)
			about.departures(e, e)
		}
		m.descend(evaluator, curve, e)
	}
}

// descend adds the mode below e to a curve's, unless it is known or too light.
func (m *Model) descend(evaluator *mixed.Evaluator, curve int, e []float64) {
	modes := m.modes[curve]
	found := mode{departures: e, energy: evaluator.Descend(curve, e, m.baseSDs)}
	if len(modes) > 0 && !(found.energy < modes[0].energy+2*lightest) {
		return
	}
	found.quadratic = evaluator.Linearise(curve, e, m.base.Coefficients, nil)
	var n normal
	n.set(&found.quadratic, m.baseSDs, m.base.Coefficients)
	found.logWeight = -found.energy - n.factor.LogDet()
	if same := slices.IndexFunc(modes, func(other mode) bool { return m.isNear(found, other) && m.isNear(other, found) }); same < 0 {
		modes = append(modes, found)
	} else if found.energy < modes[same].energy {
		modes[same] = found
	}
	slices.SortStableFunc(modes, func(a, b mode) int { return cmp.Compare(b.logWeight, a.logWeight) })
	heaviest := modes[0].logWeight
	modes = slices.DeleteFunc(modes, func(a mode) bool { return a.logWeight < heaviest-lightest })
	m.modes[curve] = modes[:min(len(modes), mostModes)]
}

// isNear reports whether b lies within a few standard deviations of a.
func (m *Model) isNear(a, b mode) bool {
	q := len(a.departures)
	gap := floats.SubTo(make([]float64, q), b.departures, a.departures)
	squares := 2 * priorEnergy(gap, m.baseSDs)
	for k, value := range gap {
		squares += value * floats.Dot(a.quadratic.Gram[k*q:][:q], gap)
	}
	return squares < leastDistance*leastDistance
}

// scatter returns departures about one of a curve's modes, twice as widely as its
// curvature suggests. It draws them nearer where the density falls much faster
// than that, lest a chain start behind a barrier.
func (m *Model) scatter(rng *rand.Rand, evaluator *mixed.Evaluator, curve int) []float64 {
	const mostTries = 20
	from := &m.modes[curve][rng.IntN(len(m.modes[curve]))]
	var n normal
	n.set(&from.quadratic, m.baseSDs, m.base.Coefficients)
	z := make([]float64, len(n.sds))
	e := make([]float64, len(n.sds))
	for k := range z {
		z[k] = 2 * rng.NormFloat64()
	}
	allowed := from.energy + floats.Dot(z, z) // twice the normal's rise
	for range mostTries {
		n.departures(e, z)
		if evaluator.Misfit(curve, e)+priorEnergy(e, n.sds) < allowed {
			return e
		}
		floats.Scale(0.7, z)
	}
	return slices.Clone(from.departures)
}
