package mixed

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/warpline/warpline/fda/internal/densetest"
)

// denseCurve is a curve's linear model, from finite differences and the formula of S.
type denseCurve struct {
	z, b, s *mat.Dense // the Jacobians in the effects and the coefficients, and S
	// working is y − μ(u) + Z(u − prior mean), which has covariance V.
	working []float64
}

func denseResidualCovariance(p *population, curve *observed) *mat.Dense {
	s := mat.NewDense(curve.rows(), curve.rows(), nil)
	for c, own := range curve.channels {
		process, first := processOf(p.processLogs(c)), curve.firstRow(c)
		for i, a := range own.T {
			for j, b := range own.T {
				x := process.Rate * math.Abs(a-b)
				s.Set(first+i, first+j, (process.Smooth*(1+x+x*x/3)+process.Rough)*math.Exp(-x)*orOne(own.Scales, i)*orOne(own.Scales, j))
			}
			s.Set(first+i, first+i, s.At(first+i, first+i)+process.Noise)
		}
	}
	return s
}

func newDenseCurve(w *solver, u []float64) denseCurve {
	rows, central := w.curve.rows(), &fd.JacobianSettings{Formula: fd.Central, Step: 1e-6}
	d := denseCurve{z: mat.NewDense(rows, len(u), nil), b: mat.NewDense(rows, w.coefficients(), nil), s: denseResidualCovariance(w.population, w.curve)}
	mean := func(out, u []float64) { // less the observations
		w.evaluate(u)
		floats.ScaleTo(out, -1, w.residuals)
	}
	fd.Jacobian(d.z, mean, u, central)
	var coefficients []float64
	for _, c := range w.Channels {
		coefficients = append(coefficients, c.Coefficients...)
	}
	setCoefficients := func(all []float64) {
		for c, target := range w.targets {
			w.targets[c] = target.curve(all[w.firstCoefficient(c):])
		}
	}
	fd.Jacobian(d.b, func(out, all []float64) {
		setCoefficients(all)
		mean(out, u)
	}, coefficients, central)
	setCoefficients(coefficients)
	w.evaluate(u)
	d.working = densetest.Times(d.z, floats.SubTo(make([]float64, len(u)), u, w.mean))
	floats.Add(d.working, w.residuals)
	return d
}

// marginal returns V = ZCZ′ + S.
func (d denseCurve) marginal(logVariances []float64) *mat.Dense {
	c := mat.NewDiagDense(len(logVariances), nil)
	for k, log := range logVariances {
		c.SetDiag(k, math.Exp(log))
	}
	var v mat.Dense
	v.Product(d.z, c, d.z.T())
	v.Add(&v, d.s)
	return &v
}

func (d denseCurve) logLikelihood(t *testing.T, logVariances []float64) float64 {
	v := d.marginal(logVariances)
	logDet, _ := mat.LogDet(v)
	return -(logDet + floats.Dot(d.working, densetest.Times(densetest.Inverse(t, v), d.working))) / 2
}

// eachDenseCase calls check with a solver that is complete near the mode of a curve,
// for each rule of the ends. The curves have two channels, at uneven times.
func eachDenseCase(t *testing.T, check func(t *testing.T, f *fitter, w *solver, u []float64, d denseCurve)) {
	wave := func(s float64) float64 { return math.Sin(2 * math.Pi * s) }
	curves, _ := family{seed: 1, curves: 6, points: 18, timing: 0.2, own: 0.1, noise: 0.05, sparse: true, shapes: []func(float64) float64{threeHumps, wave}}.simulate()
	for _, ends := range []Ends{Fixed, Open, Periodic} {
		t.Run("ends "+string(ends), func(t *testing.T) {
			f, err := newFitter(t.Context(), curves, Options{Ends: ends, MaxIterations: 4})
			if err == nil {
				_, err = f.run()
			}
			if err != nil {
				t.Fatal(err)
			}
			for c := range f.Channels {
				f.Channels[c].Jitter = 0
			}
			w, u := f.solvers[0], f.effects[2]
			w.take(&f.curves[2])
			d := newDenseCurve(w, u)
			w.linearise(u)
			w.complete()
			check(t, f, w, u, d)
		})
	}
}

func wantDense(t *testing.T, what string, got []float64, want mat.Matrix) {
	t.Helper()
	rows, columns := want.Dims()
	var miss mat.Dense
	miss.Sub(mat.NewDense(rows, columns, got), want)
	if share := mat.Norm(&miss, 2) / mat.Norm(want, 2); !(share < 1e-5) {
		t.Errorf("%s differs from dense algebra by %.2g of its size", what, share)
	}
}

func TestMarginalLikelihoodAndItsGradientMatchDenseAlgebra(t *testing.T) {
	eachDenseCase(t, func(t *testing.T, f *fitter, w *solver, _ []float64, d denseCurve) {
		if got, want := w.logLikelihood(1), d.logLikelihood(t, f.logVariances(f.Parameters)); math.Abs(got-want) > 1e-5 {
			t.Errorf("the log likelihood is %v, want %v", got, want)
		}
		scoring := newScoring(f.Model, f.priors, 1)
		sum := scoring.carve(&carver{vector: make([]float64, 1000)}, len(f.sds))
		scoring.add(w, sum)
		want := fd.Gradient(nil, func(parameters []float64) float64 {
			copy(f.Parameters, parameters)
			d.s = denseResidualCovariance(f.population, w.curve)
			return d.logLikelihood(t, f.logVariances(parameters))
		}, slices.Clone(f.Parameters), &fd.Settings{Formula: fd.Central, Step: 1e-4})
		for a, p := range f.priors {
			if !p.held() && math.Abs(sum.gradient[a]-want[a]) > 2e-3*(1+math.Abs(want[a])) {
				t.Errorf("the derivative in parameter %d is %v, want %v", a, sum.gradient[a], want[a])
			}
		}
	})
}

func TestTargetEquationsMatchDenseAlgebra(t *testing.T) {
	eachDenseCase(t, func(t *testing.T, f *fitter, w *solver, _ []float64, d denseCurve) {
		p := f.coefficients()
		sums := carveTarget(&carver{vector: make([]float64, 2*p*(p+1))}, p)
		sums.add(w, 0)
		var weighted, want mat.Dense
		weighted.Mul(d.b.T(), densetest.Inverse(t, d.marginal(f.logVariances(f.Parameters))))
		want.Mul(&weighted, d.b)
		got := sums.precision(f.population, nil, 1)
		mirror(got, p)
		wantDense(t, "B′V⁻¹B", got, &want)
		wantDense(t, "B′V⁻¹y", sums.gradient, mat.NewVecDense(p, densetest.Times(&weighted, d.working)))
	})
}

func TestBandsMatchDenseAlgebra(t *testing.T) {
	eachDenseCase(t, func(t *testing.T, f *fitter, w *solver, u []float64, d denseCurve) {
		var precision mat.Dense
		precision.Product(d.z.T(), densetest.Inverse(t, d.s), d.z)
		for k, sd := range f.sds {
			precision.Set(k, k, precision.At(k, k)+1/(sd*sd))
		}
		covariance := densetest.Inverse(t, &precision)
		wantDense(t, "the effects' covariance", w.covariance(), covariance)

		fit := &Fit{Model: *f.Model, posterior: &posterior{
			population: f.population, curves: f.curves[2:3], effects: [][]float64{u},
			warpCovariances: [][]float64{leading(w.covariance(), len(u), f.WarpEffects())},
		}}
		grid := []float64{0.21, 0.48, 0.77}
		band := fit.Warps(grid)[0]
		for j, s := range grid {
			gradient := fd.Gradient(nil, func(u []float64) float64 {
				w.warp.set(f.basis, u)
				h, _ := w.warp.invert(s)
				return h
			}, u, &fd.Settings{Formula: fd.Central, Step: 1e-6})
			want := normal95 * math.Sqrt(floats.Dot(gradient, densetest.Times(covariance, gradient)))
			if got := band.Upper[j] - band.Estimate[j]; math.Abs(got/want-1) > 1e-4 {
				t.Errorf("at %v the band reaches %v, want %v", s, got, want)
			}
		}
	})
}

func TestSplinesSumToOneAndPenaliseNoParabola(t *testing.T) {
	knots := []float64{0, 0.1, 0.15, 0.3, 0.55, 0.7, 1}
	for _, periodic := range []bool{false, true} {
		basis := newBSpline(knots, periodic)
		for _, value := range basis.curve(slices.Repeat([]float64{1}, basis.size())).at([]float64{-0.3, 0, 0.12, 0.6, 1, 1.4}) {
			if math.Abs(value-1) > 1e-12 {
				t.Errorf("the functions sum to %v", value)
			}
		}
	}
	basis := newBSpline(knots, false)
	parabola := make([]float64, basis.size())
	for j := range parabola {
		parabola[j] = 1 + basis.centre(j) - 3*basis.centre(j)*basis.centre(j)
	}
	if penalty, _ := basis.penalty(); quadratic(penalty, len(parabola), parabola) > 1e-12 {
		t.Errorf("a parabola has the penalty %v", quadratic(penalty, len(parabola), parabola))
	}
}

func TestDeterminantGradientMatchesDenseAlgebra(t *testing.T) {
	eachDenseCase(t, func(t *testing.T, f *fitter, w *solver, u []float64, d denseCurve) {
		p := f.coefficients()
		sums := carveTarget(&carver{vector: make([]float64, 2*p*(p+1))}, p)
		sums.addDeterminantGradient(w, 1)
		got, target := floats.SubTo(make([]float64, p), sums.roughening, sums.gradient), f.targets[0]
		want := fd.Gradient(nil, func(coefficients []float64) float64 {
			f.targets[0] = target.curve(coefficients)
			w.evaluate(u)
			w.differentiate()
			for row := range w.residuals {
				for k := range u {
					d.z.Set(row, k, w.jacobian[row*(len(u)+1)+k]/f.sds[k])
				}
			}
			logDet, _ := mat.LogDet(d.marginal(f.logVariances(f.Parameters)))
			return logDet / 2
		}, f.Channels[0].Coefficients, &fd.Settings{Formula: fd.Central, Step: 1e-5})
		wantDense(t, "the gradient", got[:len(want)], mat.NewVecDense(len(want), want))
	})
}
