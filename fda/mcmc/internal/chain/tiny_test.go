package chain

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/warpline/warpline/fda/internal/densetest"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
)

// tiny is a model on a few points, with its penalties as dense matrices.
type tiny struct {
	*Model
	p1, p2 *mat.Dense // of curves
	b1, b2 *mat.Dense // of base functions
	widths []float64
}

func newTiny(grid []float64, curves, curveOrder int) tiny {
	m := tiny{Model: &Model{
		Space: model.NewSpace(grid, curveOrder, 2, 1, 1), GammaR: 3,
		Bases:  slices.Repeat([]warp.Precision{{Polynomial: 8, Rough: 0.05}}, curves),
		Priors: model.Priors{Variance: model.Gamma{Shape: 6, Rate: 1.5}, Smoothing: model.Gamma{Shape: 5, Rate: 10}},
	}}
	var middles []float64
	for j := 1; j < len(grid); j++ {
		middles, m.widths = append(middles, (grid[j]+grid[j-1])/2), append(m.widths, grid[j]-grid[j-1])
	}
	m.p1, m.p2 = densetest.Precisions(grid, spline.Trapezoid(grid), curveOrder, 1)
	m.b1, m.b2 = densetest.Precisions(middles, m.widths, 2, 1)
	return m
}

func form(precision *mat.Dense, x []float64) float64 {
	return floats.Dot(x, densetest.Times(precision, x))
}

// drawNormal draws with mean zero, by a dense Cholesky factor of the precision.
func drawNormal(rng *rand.Rand, precision *mat.Dense) []float64 {
	n, _ := precision.Dims()
	var factor mat.Cholesky
	if !factor.Factorize(mat.NewSymDense(n, precision.RawMatrix().Data)) {
		panic("the precision is not positive definite")
	}
	u, x := factor.RawU(), make([]float64, n)
	for j := n - 1; j >= 0; j-- {
		x[j] = rng.NormFloat64()
		for k := j + 1; k < n; k++ {
			x[j] -= u.At(j, k) * x[k]
		}
		x[j] /= u.At(j, j)
	}
	return x
}

func drawGamma(rng *rand.Rand, g model.Gamma) float64 {
	return distuv.Gamma{Alpha: g.Shape, Beta: g.Rate, Src: rng}.Rand()
}

// drawPrior draws all that both models share, with warps at the identity.
func (m tiny) drawPrior(rng *rand.Rand) Parameters {
	n := len(m.Bases)
	p := Parameters{
		Warps: cloneRows(slices.Repeat([][]float64{m.Space.Grid}, n)), Shifts: make([]float64, n), Scales: make([]float64, n),
		ShiftPrecision: drawGamma(rng, m.Priors.Variance), ScalePrecision: drawGamma(rng, m.Priors.Variance),
		TargetPrior: warp.Precision{Polynomial: drawGamma(rng, m.Priors.Smoothing), Rough: drawGamma(rng, m.Priors.Smoothing)},
	}
	p.Target = drawNormal(rng, densetest.Combine(p.TargetPrior.Polynomial, m.p1, p.TargetPrior.Rough, m.p2))
	for i := range n {
		p.Shifts[i], p.Scales[i] = rng.NormFloat64()/math.Sqrt(p.ShiftPrecision), 1+rng.NormFloat64()/math.Sqrt(p.ScalePrecision)
		if m.Dirichlet > 0 {
			p.Scales[i] = drawGamma(rng, model.Gamma{Shape: m.Dirichlet, Rate: 1})
		}
	}
	floats.AddConst(-floats.Sum(p.Shifts)/float64(n), p.Shifts)
	if m.Dirichlet > 0 {
		floats.Scale(float64(n)/floats.Sum(p.Scales), p.Scales)
		p.ScalePrecision = 1 // it has no part in this model
	}
	return p
}

// withoutJacobian is the mistake of taking the density of w for that of h.
type withoutJacobian struct{ steps }

func (s withoutJacobian) potential(curve int) potential {
	right := s.steps.potential(curve)
	jacobian := withJacobian(func(_ *warp.Curve, gradient []float64) float64 { clear(gradient); return 0 })
	return func(c *warp.Curve, gradient []float64) float64 {
		extra := make([]float64, len(gradient))
		energy := right(c, gradient) - jacobian(c, extra)
		floats.Sub(gradient, extra)
		return energy
	}
}
