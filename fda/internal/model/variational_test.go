package model_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/warpline/warpline/fda/internal/densetest"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
	"github.com/warpline/warpline/internal/testkit"
)

// newState returns a state at the identity warps, on an uneven grid.
func newState(t *testing.T, seed uint64, points, curveOrder int, gammaR float64) *model.Variational {
	t.Helper()
	curves := testkit.Peaks{Curves: 7, Points: 60, Warping: 0.4, Heights: 0.2, Noise: 0.01, Seed: seed}.Simulate().Curves
	loop := parallel.NewLoop(t.Context(), len(curves), points, 1)
	sample, err := model.NewSample(loop, curves, "")
	if err != nil {
		t.Fatal(err)
	}
	grid := testkit.UnevenGrid(rand.New(rand.NewPCG(seed, 0)), points)
	prior := model.Gamma{Shape: 0.01, Rate: 0.02}
	base := slices.Repeat([]warp.Precision{{Polynomial: 0.01, Rough: 1e-6}}, len(curves))
	v := model.NewVariational(loop, model.NewProblem(loop, sample, grid, curveOrder, 2),
		model.Priors{Variance: prior, Smoothing: prior}, gammaR, base, func(int) []float64 { return grid })
	v.UpdateConjugate()
	return v
}

func bound(v *model.Variational) float64 {
	v.Measure()
	return v.Bound()
}

func TestThePapersStepsNeverLowerTheBound(t *testing.T) {
	for seed := range uint64(12) {
		v := newState(t, seed, 40, 1+int(seed%2), math.Pow10(1+int(seed%3)))
		first := bound(v)
		last := first
		for step := range 60 {
			if step%2 == 0 {
				v.UpdateWarps(3, 1)
			} else {
				v.UpdateConjugate()
			}
			next := bound(v)
			if !(next >= last-1e-10*math.Abs(last)) {
				t.Fatalf("seed %d, step %d: the bound fell from %v to %v", seed, step, last, next)
			}
			last = next
		}
		if last <= first {
			t.Errorf("seed %d: the bound never rose", seed)
		}
	}
}

// The updates and the bound are written apart. They agree only if the updates'
// fixed point is a maximum of the bound in every parameter of every q.
func TestTheUpdatesMaximiseTheBound(t *testing.T) {
	v := newState(t, 1, 12, 2, 50)
	for range 5000 {
		v.UpdateConjugate()
	}
	best := bound(v)
	for i, parameter := range []*float64{
		&v.Target[3], &v.TargetPrecision.Polynomial, &v.TargetPrecision.Rough, &v.Scales[2], &v.ScaleVariance, &v.ShiftVariance,
		&v.Eta.Shape, &v.Eta.Rate, &v.Lambda.Shape, &v.Lambda.Rate,
		&v.ShiftPrecision.Shape, &v.ShiftPrecision.Rate, &v.ScalePrecision.Shape, &v.ScalePrecision.Rate,
	} {
		optimum := *parameter
		for _, factor := range []float64{0.999, 1.001} {
			if *parameter = factor * optimum; bound(v) >= best {
				t.Errorf("parameter %d: a factor of %v does not lower the bound", i, factor)
			}
		}
		*parameter = optimum
	}
}

// This follows appendix B.1 with full matrices.
func TestUpdatesMatchDenseAlgebra(t *testing.T) {
	for order := 1; order <= 2; order++ {
		v := newState(t, 2, 15, order, 200)
		old := *v
		old.Shifts, old.Scales = slices.Clone(v.Shifts), slices.Clone(v.Scales)
		v.UpdateConjugate()
		check := func(what string, got, want []float64) {
			if !floats.EqualApprox(got, want, 1e-7) {
				t.Errorf("order %d, %s: got %v, want %v", order, what, got, want)
			}
		}

		p1, p2 := densetest.Precisions(v.Grid, spline.Trapezoid(v.Grid), order, v.RoughScale)
		data := densetest.Combine(v.GammaR, p1, v.GammaR, p2)
		sum, squares := make([]float64, len(v.Grid)), 0.0
		for i, c := range v.Curves {
			floats.AddScaled(sum, old.Scales[i], c.Registered)
			floats.AddConst(-old.Scales[i]*old.Shifts[i], sum)
			squares += old.Scales[i]*old.Scales[i] + old.ScaleVariance
		}
		covariance := densetest.Inverse(t, densetest.Combine(squares, data, 1, densetest.Combine(old.Eta.Mean(), p1, old.Lambda.Mean(), p2)))
		target := densetest.Times(covariance, densetest.Times(data, sum))
		check("the target", v.Target, target)

		expected := func(m *mat.Dense) float64 {
			var product mat.Dense
			product.Mul(m, covariance)
			return mat.Trace(&product) + floats.Dot(target, densetest.Times(m, target))
		}
		variance := 1 / (old.ScalePrecision.Mean() + expected(data))
		ones := slices.Repeat([]float64{1}, len(v.Grid))
		shifts, scales := make([]float64, len(v.Curves)), make([]float64, len(v.Curves))
		for i, c := range v.Curves {
			residual := floats.AddScaledTo(make([]float64, len(ones)), c.Registered, -old.Scales[i], target)
			shifts[i] = floats.Dot(ones, densetest.Times(data, residual)) / (old.ShiftPrecision.Mean() + floats.Dot(ones, densetest.Times(data, ones)))
			floats.AddScaledTo(residual, c.Registered, -v.Shifts[i], ones)
			scales[i] = variance * (old.ScalePrecision.Mean() + floats.Dot(target, densetest.Times(data, residual)))
		}
		floats.AddConst(-floats.Sum(shifts)/float64(len(shifts)), shifts)
		check("the shifts", v.Shifts, shifts)
		check("the scales", v.Scales, scales)
		check("the rates", []float64{v.ScaleVariance, v.Eta.Rate, v.Lambda.Rate},
			[]float64{variance, v.Priors.Smoothing.Rate + expected(p1)/2, v.Priors.Smoothing.Rate + expected(p2)/2})
	}
}
