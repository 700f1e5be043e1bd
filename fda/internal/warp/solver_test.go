package warp_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/warpline/warpline/fda/internal/band"
	"github.com/warpline/warpline/fda/internal/densetest"
	"github.com/warpline/warpline/fda/internal/penalty"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
	"github.com/warpline/warpline/internal/testkit"
)

const roughScale = 0.02

var weights = warp.Weights{Data: warp.Precision{Polynomial: 30, Rough: 20}, Base: warp.Precision{Polynomial: 3, Rough: 0.01}}

type problem struct {
	*warp.Solver
	curve warp.Curve
	mean  []float64
}

func newProblem(rng *rand.Rand, points, curveOrder, baseOrder int) problem {
	grid := testkit.UnevenGrid(rng, points)
	space := warp.NewSpace(grid, penalty.ForCurves(grid, curveOrder, roughScale), baseOrder)
	x := spline.New(testkit.UnevenGrid(rng, 7), testkit.Normals(rng, 7))
	return problem{space.NewSolver(), space.NewCurve(x, testkit.UnevenGrid(rng, points)), testkit.Normals(rng, points)}
}

// at returns the problem's curve under a warp with other interior values.
func (p problem) at(interior []float64) *warp.Curve {
	c := p.NewCurve(p.curve.X, append(append([]float64{0}, interior...), 1))
	return &c
}

func (p problem) interior() []float64 { return p.curve.Warp[1 : len(p.Grid)-1] }

func eachOrder(do func(curveOrder, baseOrder int)) {
	for orders := range 4 {
		do(1+orders/2, 1+orders%2)
	}
}

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	eachOrder(func(curveOrder, baseOrder int) {
		for _, points := range []int{3, 4, 5, 14} {
			p := newProblem(rng, points, curveOrder, baseOrder)
			got := make([]float64, points-2)
			p.Gradient(&p.curve, p.mean, weights, got)
			want := fd.Gradient(nil, func(h []float64) float64 { return p.Energy(p.at(h), p.mean, weights) },
				p.interior(), &fd.Settings{Formula: fd.Central, Step: 1e-6})
			if floats.Distance(got, want, 2) > 1e-6*floats.Norm(want, 2) {
				t.Errorf("orders %d and %d: got %v, want %v", curveOrder, baseOrder, got, want)
			}
		}
	})
}

// denseCurvature returns J'PJ for a function of the warp, with J by finite differences.
func (p problem) denseCurvature(of func(*warp.Curve) []float64, precision *mat.Dense) *mat.Dense {
	jacobian := mat.NewDense(len(of(&p.curve)), len(p.interior()), nil)
	fd.Jacobian(jacobian, func(y, h []float64) { copy(y, of(p.at(h))) }, p.interior(), &fd.JacobianSettings{Formula: fd.Central, Step: 1e-6})
	var curvature mat.Dense
	curvature.Product(jacobian.T(), precision, jacobian)
	return &curvature
}

func TestCurvatureMatchesDenseGaussNewton(t *testing.T) {
	const points = 14
	rng := rand.New(rand.NewPCG(2, 2))
	eachOrder(func(curveOrder, baseOrder int) {
		p := newProblem(rng, points, curveOrder, baseOrder)
		middles, widths := make([]float64, points-1), make([]float64, points-1)
		floats.SubTo(widths, p.Grid[1:], p.Grid[:points-1])
		floats.AddScaledTo(middles, p.Grid[:points-1], 0.5, widths)
		d1, d2 := densetest.Precisions(p.Grid, spline.Trapezoid(p.Grid), curveOrder, roughScale)
		b1, b2 := densetest.Precisions(middles, widths, baseOrder, 1)
		dense := densetest.Combine(
			1, p.denseCurvature(func(c *warp.Curve) []float64 { return c.Registered }, densetest.Combine(weights.Data.Polynomial, d1, weights.Data.Rough, d2)),
			1, p.denseCurvature(func(c *warp.Curve) []float64 { return c.Base }, densetest.Combine(weights.Base.Polynomial, b1, weights.Base.Rough, b2)))

		system, x := band.New(points-2), testkit.Normals(rng, points-2)
		want := densetest.Times(densetest.Inverse(t, dense), x)
		p.Curvature(&p.curve, weights, system)
		if !system.Factor(0) {
			t.Fatal("the curvature is not positive definite")
		}
		if system.Solve(x); floats.Distance(x, want, 2) > 1e-6*floats.Norm(want, 2) {
			t.Errorf("orders %d and %d: got %v, want %v", curveOrder, baseOrder, x, want)
		}
	})
}

func TestStepsDescendToAStationaryWarp(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	eachOrder(func(curveOrder, baseOrder int) {
		p := newProblem(rng, 31, curveOrder, baseOrder)
		p.mean = p.curve.X.At(p.Grid)
		floats.Scale(1.1, p.mean)
		gradient := make([]float64, len(p.interior()))
		p.Gradient(&p.curve, p.mean, weights, gradient)
		first := floats.Norm(gradient, 2)
		for range 100 {
			before, after := p.Step(&p.curve, p.mean, weights)
			fresh := p.Energy(p.at(p.interior()), p.mean, weights)
			if after > before || math.Abs(after-fresh) > 1e-9*fresh || !warp.Increasing(p.curve.Warp) {
				t.Fatalf("a step went from %v to %v, which is really %v", before, after, fresh)
			}
		}
		if p.Gradient(&p.curve, p.mean, weights, gradient); floats.Norm(gradient, 2) > 1e-6*first {
			t.Errorf("orders %d and %d: the gradient fell only from %v to %v", curveOrder, baseOrder, first, floats.Norm(gradient, 2))
		}
	})
}

func TestStepAllocatesNothing(t *testing.T) {
	p := newProblem(rand.New(rand.NewPCG(4, 4)), 50, 1, 2)
	if n := testing.AllocsPerRun(5, func() { p.Step(&p.curve, p.mean, weights) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
