// Package densetest builds the model's matrices in full, straight from their
// definitions, so that tests can check the banded and closed forms against them.
package densetest

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// Precisions returns P1⁻ = QV(V'QV)⁻¹V'Q, for quadrature weights Q and powers of
// time V, and P2⁻ = scale·D'WD, for divided differences D over widths W.
func Precisions(t, weights []float64, order int, scale float64) (p1, p2 *mat.Dense) {
	n := len(t)
	powers := mat.NewDense(n, order, nil)
	powers.Apply(func(j, k int, _ float64) float64 { return math.Pow(t[j], float64(k)) }, powers)
	var moments, gram, solved mat.Dense
	moments.Mul(mat.NewDiagDense(n, weights), powers)
	gram.Mul(powers.T(), &moments)
	if err := solved.Solve(&gram, moments.T()); err != nil {
		panic(err)
	}
	p1 = &mat.Dense{}
	p2 = &mat.Dense{}
	p1.Mul(&moments, &solved)

	differences := mat.NewDense(n, n, nil)
	for j := range n {
		differences.Set(j, j, 1)
	}
	var widths []float64
	for range order {
		step := mat.NewDense(len(t)-1, len(t), nil)
		middles := make([]float64, len(t)-1)
		widths = make([]float64, len(t)-1)
		for j := range widths {
			widths[j] = t[j+1] - t[j]
			middles[j] = (t[j] + t[j+1]) / 2
			step.Set(j, j, -1/widths[j])
			step.Set(j, j+1, 1/widths[j])
		}
		next := &mat.Dense{}
		next.Mul(step, differences)
		differences, t = next, middles
	}
	p2.Product(differences.T(), mat.NewDiagDense(len(widths), widths), differences)
	p2.Scale(scale, p2)
	return p1, p2
}

// Combine returns a·x + b·y.
func Combine(a float64, x *mat.Dense, b float64, y *mat.Dense) *mat.Dense {
	var sum mat.Dense
	sum.Apply(func(i, j int, v float64) float64 { return a*v + b*y.At(i, j) }, x)
	return &sum
}

// Inverse returns m⁻¹.
func Inverse(tb testing.TB, m mat.Matrix) *mat.Dense {
	tb.Helper()
	var inverse mat.Dense
	if err := inverse.Inverse(m); err != nil {
		tb.Fatal(err)
	}
	return &inverse
}

// Times returns m·x.
func Times(m mat.Matrix, x []float64) []float64 {
	var product mat.VecDense
	product.MulVec(m, mat.NewVecDense(len(x), x))
	return product.RawVector().Data
}
