package spline_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/internal/testkit"
)

func TestLocalReproducesCubicsAndHasATranspose(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	cubic := func(times []float64) []float64 {
		y := make([]float64, len(times))
		for j, t := range times {
			y[j] = 1 - 2*t + 5*t*t*t
		}
		return y
	}
	for _, n := range []int{4, 5, 20} {
		knots, times := testkit.UnevenGrid(rng, n), testkit.UnevenGrid(rng, 33)
		local, rows, byRows := spline.NewLocal(knots), make(spline.Rows, len(times)), make([]float64, len(times))
		var c spline.Cubic
		local.Interpolate(cubic(knots), &c)
		if got := c.At(times); !floats.EqualApprox(got, cubic(times), 1e-12) {
			t.Errorf("%d knots: got %v, want %v", n, got, cubic(times))
		}
		x, y, back := testkit.Normals(rng, n), testkit.Normals(rng, len(times)), make([]float64, n)
		local.Interpolate(x, &c)
		local.Rows(times, rows)
		rows.Apply(0, 1, x, byRows)
		rows.AddTransposed(1, y, back)
		if !floats.EqualApprox(byRows, c.At(times), 1e-12) || math.Abs(floats.Dot(byRows, y)-floats.Dot(x, back)) > 1e-12 {
			t.Errorf("%d knots: the rows disagree with the interpolant or with their transpose", n)
		}
	}
}
