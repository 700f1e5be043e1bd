package noisy

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/densetest"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
	"github.com/warpline/warpline/internal/testkit"
)

const points = 11

var precisions = Precisions{Noise: 7, Eta: 3, Lambda: 0.02}

// dense is a model with a whole curve, one with gaps and one with times of its own,
// beside the same as dense matrices.
type dense struct {
	*Means
	curves   []fda.Curve
	inverses [][]float64
	p1, p2   *mat.Dense
	// Y has mean A(z0 + z1·Bf), and this precision.
	a, b, precision []*mat.Dense
}

func matrixOf(local *spline.Local, times []float64) *mat.Dense {
	m := mat.NewDense(len(times), points, nil)
	for k := range points {
		var c spline.Cubic
		unit := make([]float64, points)
		unit[k] = 1
		local.Interpolate(unit, &c)
		m.SetCol(k, c.At(times))
	}
	return m
}

func product(factors ...mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Product(factors...)
	return &m
}

func diagonal(entries []float64) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(len(entries), entries))
}

func newDense(t *testing.T) dense {
	rng := rand.New(rand.NewPCG(1, 1))
	grid := testkit.UnevenGrid(rng, points)
	var d dense
	for _, times := range [][]float64{grid, slices.Delete(slices.Clone(grid[1:]), 3, 6), testkit.UnevenGrid(rng, 17)} {
		d.curves = append(d.curves, fda.Curve{T: times, Y: testkit.Normals(rng, len(times))})
	}
	smoother := NewData(d.curves, grid).NewSmoother()
	if !smoother.Factor(precisions) {
		t.Fatal("the precisions cannot be factored")
	}
	d.Means = NewMeans(parallel.NewLoop(t.Context(), 3, points, 1), smoother, testkit.Normals(rng, points), testkit.Normals(rng, 3), []float64{0.7, 1, -1.2})
	d.p1, d.p2 = densetest.Precisions(grid, spline.Trapezoid(grid), 2, 1)
	residual := densetest.Inverse(t, densetest.Combine(precisions.Eta, diagonal(spline.Trapezoid(grid)), precisions.Lambda, d.p2))
	for i, c := range d.curves {
		g := testkit.UnevenGrid(rng, points)
		d.SetWarp(i, g)
		a := matrixOf(d.Local, c.T)
		covariance := densetest.Combine(1, product(a, residual, a.T()), 1/precisions.Noise, diagonal(slices.Repeat([]float64{1}, len(c.T))))
		d.inverses, d.a, d.b = append(d.inverses, g), append(d.a, a), append(d.b, matrixOf(d.Local, g))
		d.precision = append(d.precision, densetest.Inverse(t, covariance))
	}
	return d
}

func (d dense) energy(i int, shift, scale float64) float64 {
	gap := slices.Clone(d.curves[i].Y)
	floats.AddConst(-shift, gap)
	floats.AddScaled(gap, -scale, densetest.Times(product(d.a[i], d.b[i]), d.Target))
	return floats.Dot(gap, densetest.Times(d.precision[i], gap)) / 2
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) < 1e-8*(1+math.Abs(want))) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestLikelihoodMatchesDenseAlgebra(t *testing.T) {
	d := newDense(t)
	regressions, mean := make([]model.Regression, 3), d.vector()
	d.Regress(regressions)
	var normaliser, warpFreedom float64
	for i, r := range regressions {
		z0, z1 := d.Shifts[i], d.Scales[i]
		d.Mean(i, mean)
		near(t, "the energy", d.Energy(i, mean, d.vector(), d.vector()), d.energy(i, z0, z1))
		near(t, "the regression's gain", z0*r.Shift+z1*r.Scale-z0*z0*r.ShiftShift/2-z0*z1*r.Cross-z1*z1*r.ScaleScale/2, d.energy(i, 0, 0)-d.energy(i, z0, z1))
		logDet, _ := mat.LogDet(d.precision[i])
		normaliser += logDet / 2
		warpFreedom += float64(len(d.curves[i].T)) - mat.Trace(d.precision[i])/precisions.Noise
	}
	near(t, "the normaliser", d.LogNormaliser(), normaliser)
	near(t, "the freedom", d.freedom().total(), warpFreedom)
}

func TestTargetStepMatchesDenseAlgebra(t *testing.T) {
	d, prior := newDense(t), warp.Precision{Polynomial: 0.5, Rough: 0.003}
	precision, moments := densetest.Combine(prior.Polynomial, d.p1, prior.Rough, d.p2), d.vector()
	for i, c := range d.curves {
		ab, y := product(d.a[i], d.b[i]), slices.Clone(c.Y)
		precision = densetest.Combine(1, precision, d.Scales[i]*d.Scales[i], product(ab.T(), d.precision[i], ab))
		floats.AddConst(-d.Shifts[i], y)
		floats.AddScaled(moments, d.Scales[i], densetest.Times(product(ab.T(), d.precision[i]), y))
	}
	mean := densetest.Times(densetest.Inverse(t, precision), moments)
	distance := func() float64 { // squared, in posterior standard deviations
		gap := floats.SubTo(d.vector(), d.Target, mean)
		return floats.Dot(gap, densetest.Times(precision, gap))
	}
	if d.UpdateTarget(prior, nil); distance() > 0.02 {
		t.Errorf("the mean is %v off", distance())
	}
	const draws = 5000
	rng, sum := rand.New(rand.NewPCG(2, 2)), 0.0
	for range draws {
		d.UpdateTarget(prior, rng)
		sum += distance()
	}
	if z := (sum - draws*points) / math.Sqrt(2*draws*points); math.Abs(z) > 4 {
		t.Errorf("the draws' χ² is %.1f standard deviations off", z)
	}
}

func TestWarpGradientMatchesFiniteDifferences(t *testing.T) {
	d, base := newDense(t), warp.Precision{Polynomial: 3, Rough: 0.001}
	space := model.NewSpace(d.Grid, 1, 2, 1, 1)
	warper := d.NewWarper(space)
	for i, g := range d.inverses {
		got := make([]float64, points-2)
		energy := func(interior []float64) float64 {
			c := space.NewCurve(&d.Shape, slices.Concat([]float64{0}, interior, []float64{1}))
			return warper.Gradient(i, &c, base, got)
		}
		want := fd.Gradient(nil, energy, g[1:points-1], &fd.Settings{Formula: fd.Central, Step: 1e-6})
		if energy(g[1 : points-1]); floats.Distance(got, want, 2) > 1e-6*floats.Norm(want, 2) {
			t.Errorf("curve %d: got %v, want %v", i, got, want)
		}
	}
}
