package mixed

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/fda"
)

// setCovariates gives the curves their covariates, centred and scaled.
func (m *Model) setCovariates(curves []Curve, all []observed) error {
	terms := len(curves[0].Covariates)
	if terms == 0 {
		return nil
	}
	if len(curves) < terms+2 {
		return fda.Invalidf("%d curves are too few for %d effects of groups and covariates", len(curves), terms)
	}
	column := make([]float64, len(curves))
	for j := range terms {
		for i, c := range curves {
			column[i] = c.Covariates[j]
		}
		mean, sd := stat.PopMeanStdDev(column, nil)
		if !(sd > 1e-12*math.Abs(mean)) || math.IsInf(sd, 0) {
			return fda.Invalidf("covariate %d must be finite, and differ between curves", j+1)
		}
		m.CovariateSpreads = append(m.CovariateSpreads, sd)
		for i, x := range column {
			all[i].covariates = append(all[i].covariates, (x-mean)/sd)
		}
	}
	design := covariateGram(all)
	for j := range terms {
		if pivot := 1 / design.lower[j*terms+j]; pivot*pivot < 1e-8*float64(len(all)) {
			return fda.Invalidf("covariate %d follows from those before it, so their effects cannot be told apart", j+1)
		}
	}
	return nil
}

// covariateGram returns X′X, factored.
func covariateGram(curves []observed) *cholesky {
	terms := len(curves[0].covariates)
	gram := make([]float64, terms*terms)
	for _, curve := range curves {
		addGram(gram, curve.covariates, terms)
	}
	factor := &cholesky{}
	factor.factor(gram, terms, terms, 0)
	return factor
}

// slopeSums are the normal equations of the slopes Γ, where the prior mean of a
// curve's effects is Γx: the sums of xx′ ⊗ Z′V⁻¹Z and of x ⊗ Z′V⁻¹(y − mean).
type slopeSums struct{ matrix, gradient []float64 }

func carveSlopes(c *carver, unknowns int) slopeSums {
	return slopeSums{matrix: c.take(unknowns * unknowns), gradient: c.take(unknowns)}
}

// add adds the solver's curve, once it is complete.
func (s slopeSums) add(w *solver) {
	q, n, x := len(w.sds), len(s.gradient), w.curve.covariates
	if n == 0 {
		return
	}
	// In scaled effects Z′V⁻¹Z is H⁻¹(H − I), a form that does not cancel.
	mirror(w.gram, q+1)
	row := resize(w.scratch[0], q)
	w.scratch[0] = row
	for k, sd := range w.sds {
		copy(row, w.gram[k*(q+1):])
		w.hessian.solve(row)
		for j := range row {
			row[j] /= sd * w.sds[j]
		}
		for a := range x {
			s.gradient[a*q+k] += x[a] * w.linear.mode[k] / sd
			for b := range a + 1 {
				addScaled(s.matrix[(a*q+k)*n+b*q:], x[a]*x[b], row)
			}
		}
	}
}

// slopePrecisions returns the prior precision of each effect's slopes. The prior
// is vague (for a standard deviation of a covariate, about 0.3 in log g′, in the shift or
// in m, and several in the level and the amplitude), and only keeps a warp still where
// no feature shows it. Years get no
// slope in m, which could pass for an earlier spring and a later autumn.
func (m *Model) slopePrecisions() []float64 {
	const never = 1e20
	precisions := make([]float64, 0, m.Effects())
	slope := 10.0 // the precision of a change in log g′
	if m.Season > 0 {
		slope = 50 // a season grows by weeks at most
	}
	for k := range m.Terms {
		precisions = append(precisions, slope*square(m.Ends.halfWaves(k)))
	}
	precisions = append(precisions, []float64{10, 2 * slope}[:m.WarpEffects()-m.Terms]...)
	for _, channel := range m.Channels {
		precisions = append(precisions, 0.01, 0.1)
		for k := range channel.Heights {
			precision := 30 * float64(k+1)
			if m.Season > 0 {
				precision = never
			}
			precisions = append(precisions, precision)
		}
	}
	return precisions
}

// updateSlopes fits the slopes, and leaves their posterior precision in precision.
func (m *Model) updateSlopes(sums slopeSums, precision *cholesky, r *relaxation) progress {
	n, q := len(sums.gradient), m.Effects()
	if n == 0 {
		return progress{}
	}
	priors := m.slopePrecisions()
	for j := range n {
		sums.matrix[j*n+j] += priors[j%q]
		sums.gradient[j] -= priors[j%q] * m.Slopes[j/q][j%q]
	}
	precision.factor(sums.matrix, n, n, 0)
	precision.forward(sums.gradient)
	made := r.shorten(sums.gradient)
	precision.backward(sums.gradient)
	for j, slopes := range m.Slopes {
		addScaled(slopes, 1, sums.gradient[j*q:][:q])
	}
	return made
}
