package spline_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"

	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/internal/testkit"
)

func TestCubicMatchesGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{3, 4, 40} {
		knots, y, times := testkit.UnevenGrid(rng, n), testkit.Normals(rng, n), testkit.UnevenGrid(rng, 97)
		var want interp.NaturalCubic
		if err := want.Fit(knots, y); err != nil {
			t.Fatal(err)
		}
		c := spline.New(knots, y)
		values, slopes, second := make([]float64, len(times)), make([]float64, len(times)), make([]float64, len(times))
		c.Eval(times, values, slopes)
		c.SecondDerivatives(times, second)
		for j, at := range times[:len(times)-1] {
			const step = 1e-9
			bend := (want.PredictDerivative(at+step) - want.PredictDerivative(at)) / step
			if math.Abs(values[j]-want.Predict(at)) > 1e-10 || math.Abs(slopes[j]-want.PredictDerivative(at)) > 1e-8 || math.Abs(second[j]-bend) > 0.01 {
				t.Fatalf("%d knots, at %v: got %v, %v and %v", n, at, values[j], slopes[j], second[j])
			}
		}
		if ends := c.At([]float64{-1, 2}); ends[0] != y[0] || ends[1] != y[n-1] {
			t.Errorf("outside the knots: got %v", ends)
		}
	}
}

func TestLinearInvertsAWarpExactly(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	grid, h, times := testkit.UnevenGrid(rng, 20), testkit.UnevenGrid(rng, 20), testkit.UnevenGrid(rng, 50)
	if back := spline.LinearAt(h, grid, spline.LinearAt(grid, h, times)); !floats.EqualApprox(back, times, 1e-14) {
		t.Errorf("got %v, want %v", back, times)
	}
}

func TestCoarsenKeepsALineAndAveragesARipple(t *testing.T) {
	fine, coarse := spline.Uniform(10_001), spline.Uniform(11)
	y := make([]float64, len(fine))
	for j, at := range fine {
		y[j] = 3*at + math.Cos(2*math.Pi*100*at) // every coarse point falls on a crest
	}
	for j, v := range spline.Coarsen(fine, y, coarse)[1:10] {
		if want := 3 * coarse[j+1]; math.Abs(v-want) > 1e-9 {
			t.Errorf("point %d: got %v, want %v", j+1, v, want)
		}
	}
}
