package mixed

import (
	"math"
	"slices"

	"github.com/warpline/warpline/fda/internal/median"
)

// tryFrom descends from a start, and moves u there if that is clearly better than
// the energy given. It returns the energy at u.
func (w *solver) tryFrom(start, u []float64, energy float64) float64 {
	const steps, tolerance, margin = 12, 0.3, 0.5
	if found := w.descend(start, steps, tolerance); found < energy-margin {
		copy(u, start)
		return found
	}
	return energy
}

// searchModes looks for a better mode than u's: from the prior's mean and, if it
// is to be thorough, from either side of it along the widest effects of the warp.
func (w *solver) searchModes(u []float64, thorough bool) {
	start := make([]float64, len(u))
	copy(start, w.mean)
	energy := w.tryFrom(start, u, w.descend(u, fullSteps, 0.1))
	if !thorough {
		return
	}
	widest := []int{0, 1}
	if w.Ends != Fixed {
		widest = append(widest, w.Terms)
	}
	for _, k := range widest {
		for _, sds := range []float64{-1.5, 1.5} {
			copy(start, w.mean)
			start[k] += sds * w.sds[k]
			energy = w.tryFrom(start, u, energy)
		}
	}
}

// searchModes gives the curves the chance of a better alignment than their starts led
// to. Those that fit far worse than most get a thorough search. The others try the
// prior's mean if all are to be searched, and otherwise stay.
func (f *fitter) searchModes(all bool) {
	misfits := make([]float64, len(f.curves))
	f.each(func(w *solver, i int) { misfits[i] = w.energyAt(f.effects[i]) / float64(max(w.curve.rows(), 1)) })
	usual := median.Of(slices.Clone(misfits))
	f.each(func(w *solver, i int) {
		// Twice the energy is about χ², with at most the curve's rows.
		bad := misfits[i] > usual*(1+3*math.Sqrt(2/float64(min(w.curve.rows(), 50))))
		if bad || all {
			w.searchModes(f.effects[i], bad)
		}
	})
}
