package chain

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/warpline/warpline/fda/internal/warp"
)

// anchor is a normal prior on the sum of the warps at some knots.
//
// The data hardly see a warp common to all curves. Left free it creeps for
// thousands of iterations, and takes the residuals' metric and the mass matrices'
// worth with it. The paper fixes the mean warp exactly, but then no warp could move
// alone. The anchor lets the sum vary as much as one iteration moves it, so that
// it mixes at once, and a curve feels an N-th of its own curvature.
type anchor struct {
	knots     []int     // indexes of the grid
	centre    []float64 // of the sum
	precision [][]float64
}

// Anchor ties the common warp to that of a fit, at up to that many knots.
func (m *Model) Anchor(fit Parameters, knots int) error {
	interior := len(m.Space.Grid) - 2
	knots = min(knots, interior)
	a := anchor{centre: make([]float64, knots)}
	for k := range knots {
		a.knots = append(a.knots, 1+(2*k+1)*interior/(2*knots))
	}
	masses, err := m.massesAt(fit)
	if err != nil {
		return err
	}
	covariance := mat.NewSymDense(knots, nil)
	column := make([]float64, interior)
	for i, h := range fit.Warps {
		a.add(1, h, a.centre)
		for _, mass := range masses[i] {
			for k, knot := range a.knots {
				clear(column)
				column[knot-1] = 1
				mass.Solve(column)
				for l := k; l < knots; l++ {
					covariance.SetSym(k, l, covariance.At(k, l)+column[a.knots[l]-1])
				}
			}
		}
	}
	a.precision = invert(covariance)
	if a.precision == nil {
		return errBreakdown()
	}
	m.anchor = a
	return nil
}

// invert returns the rows of a covariance's inverse, or nil, and overwrites it. It
// goes by the correlations, with a ridge: neighbouring knots are nearly dependent,
// and on an uneven grid their variances are many powers of ten apart.
func invert(covariance *mat.SymDense) [][]float64 {
	const ridge = 1e-6
	scales := make([]float64, covariance.SymmetricDim())
	for k := range scales {
		scales[k] = 1 / math.Sqrt(covariance.At(k, k))
		covariance.SetSym(k, k, 1+ridge)
		for l := range k {
			covariance.SetSym(k, l, covariance.At(k, l)*scales[k]*scales[l])
		}
	}
	var factor mat.Cholesky
	if !factor.Factorize(covariance) || factor.InverseTo(covariance) != nil {
		return nil
	}
	rows := make([][]float64, len(scales))
	for k := range rows {
		rows[k] = mat.Row(nil, k, covariance)
		floats.Mul(rows[k], scales)
		floats.Scale(scales[k], rows[k])
	}
	return rows
}

// add adds a multiple of a warp's values at the knots to a sum.
func (a *anchor) add(scale float64, h, sum []float64) {
	for k, knot := range a.knots {
		sum[k] += scale * h[knot]
	}
}

// addTo adds the anchor's ½·d'·precision·d to one warp's potential. d is that warp
// plus others, which is the other warps' sum less the centre.
func (a *anchor) addTo(energy potential, others, scratch []float64) potential {
	return func(c *warp.Curve, gradient []float64) float64 {
		e := energy(c, gradient)
		copy(scratch, others)
		a.add(1, c.Warp, scratch)
		for k, knot := range a.knots {
			slope := floats.Dot(a.precision[k], scratch)
			gradient[knot-1] += slope
			e += slope * scratch[k] / 2
		}
		return e
	}
}
