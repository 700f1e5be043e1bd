package penalty_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/warpline/warpline/fda/internal/densetest"
	"github.com/warpline/warpline/fda/internal/penalty"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/internal/testkit"
)

func TestFormsApproachTheirIntegrals(t *testing.T) {
	grid := testkit.UnevenGrid(rand.New(rand.NewPCG(1, 1)), 2000)
	square := make([]float64, len(grid))
	floats.MulTo(square, grid, grid)
	// t² projects on 1/3 or on t − 1/6, and its derivatives are 2t and 2.
	for order, want := range map[int][2]float64{1: {1.0 / 9, 4.0 / 3}, 2: {7.0 / 36, 4}} {
		polynomial, rough := penalty.ForCurves(grid, order, 1).Forms(square)
		if !floats.EqualApprox([]float64{polynomial, rough}, want[:], 1e-3) {
			t.Errorf("order %d: got %v and %v, want %v", order, polynomial, rough, want)
		}
	}
}

func TestClosedFormsMatchDenseAlgebra(t *testing.T) {
	const n, scale, alpha, beta = 12, 0.03, 2.5, 0.7
	rng := rand.New(rand.NewPCG(2, 2))
	for order := 1; order <= 2; order++ {
		grid, x := testkit.UnevenGrid(rng, n), testkit.Normals(rng, n)
		p := penalty.ForCurves(grid, order, scale/2).Times(2)
		p1, p2 := densetest.Precisions(grid, spline.Trapezoid(grid), order, scale)
		precision := densetest.Combine(alpha, p1, beta, p2)
		covariance := densetest.Inverse(t, precision)
		check := func(what string, got, want []float64) {
			if !floats.EqualApprox(got, want, 1e-8) {
				t.Errorf("order %d, %s: got %v, want %v", order, what, got, want)
			}
		}

		applied := make([]float64, n)
		p.Apply(alpha, beta, x, applied)
		check("Apply", applied, densetest.Times(precision, x))
		polynomial, rough := p.Forms(x)
		check("Forms", []float64{polynomial, rough}, []float64{floats.Dot(x, densetest.Times(p1, x)), floats.Dot(x, densetest.Times(p2, x))})
		scaled := slices.Clone(x)
		p.Scale(1/alpha, 1/beta, scaled)
		check("Scale", scaled, densetest.Times(covariance, densetest.Times(densetest.Combine(1, p1, 1, p2), x)))
		for j, variance := range p.Variances(alpha, beta) {
			check("Variances", []float64{variance}, []float64{covariance.At(j, j)})
			for d := range min(3, j+1) {
				check("Band", []float64{p.Band[j][d]}, []float64{p2.At(j, j-d)})
			}
		}
	}
}

func TestDrawsHaveThePrecision(t *testing.T) {
	const n, draws, alpha, beta = 6, 50_000, 2.0, 0.05
	rng := rand.New(rand.NewPCG(3, 3))
	for order := 1; order <= 2; order++ {
		grid := testkit.UnevenGrid(rng, n)
		p := penalty.ForCurves(grid, order, 1)
		p1, p2 := densetest.Precisions(grid, spline.Trapezoid(grid), order, 1)
		want := densetest.Inverse(t, densetest.Combine(alpha, p1, beta, p2))
		got, x := mat.NewSymDense(n, nil), make([]float64, n)
		for range draws {
			p.Draw(rng, alpha, beta, x)
			got.SymRankOne(got, 1.0/draws, mat.NewVecDense(n, x))
		}
		for i := range n {
			for j := range n {
				if math.Abs(got.At(i, j)-want.At(i, j)) > 0.03*math.Sqrt(want.At(i, i)*want.At(j, j)) {
					t.Errorf("order %d, entry %d,%d: got %v, want %v", order, i, j, got.At(i, j), want.At(i, j))
				}
			}
		}
	}
}
