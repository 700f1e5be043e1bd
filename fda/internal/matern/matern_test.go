package matern

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/warpline/warpline/fda/internal/densetest"
	"github.com/warpline/warpline/internal/testkit"
)

// denseCovariance returns K, or S if noisy, from the formula.
func denseCovariance(p Process, d Design, noisy bool) *mat.Dense {
	s := mat.NewDense(len(d.T), len(d.T), nil)
	s.Apply(func(i, j int, _ float64) float64 {
		x := p.Rate * math.Abs(d.T[i]-d.T[j])
		value := (p.Smooth*(1+x+x*x/3) + p.Rough) * math.Exp(-x)
		if i == j && noisy {
			value += p.Noise / max(d.Weights[i], 1e-12)
		}
		return value * d.Scales[i] * d.Scales[j]
	}, s)
	return s
}

func wantClose(t *testing.T, what string, got, want mat.Matrix) {
	t.Helper()
	if !mat.EqualApprox(got, want, 1e-8*max(1, mat.Norm(want, math.Inf(1)))) {
		t.Errorf("%s is\n%.6g\nbut dense algebra gives\n%.6g", what, mat.Formatted(got), mat.Formatted(want))
	}
}

func randomDesign(rng *rand.Rand, n int) Design {
	d := Design{T: testkit.UnevenGrid(rng, n)}
	for range n {
		d.Weights, d.Scales = append(d.Weights, 0.5+rng.Float64()), append(d.Scales, 0.5+rng.Float64())
	}
	return d
}

var processes = []Process{
	{Smooth: 2, Noise: 0.01, Rate: 12},
	{Rough: 0.5, Noise: 0.2, Rate: 30},
	{Smooth: 1, Rough: 0.1, Noise: 1e-4, Rate: 3},
}

func TestFilterMatchesDenseAlgebra(t *testing.T) {
	const n, columns = 23, 3
	rng := rand.New(rand.NewPCG(1, 2))
	var f Filter
	for _, p := range processes {
		d := randomDesign(rng, n)
		f.Factor(p, d)
		s := denseCovariance(p, d, true)
		inverse := densetest.Inverse(t, s)
		if want, _ := mat.LogDet(s); math.Abs(f.LogDet()-want) > 1e-8 {
			t.Errorf("log det S is %v, want %v", f.LogDet(), want)
		}
		trace := 0.0
		for j, scale := range d.Scales {
			trace += inverse.At(j, j) * scale * scale / d.Weights[j]
		}
		if math.Abs(f.Trace()/trace-1) > 1e-8 {
			t.Errorf("the trace is %v, want %v", f.Trace(), trace)
		}

		x, out := testkit.Normals(rng, n*columns), make([]float64, n*columns)
		var want mat.Dense
		want.Mul(inverse, mat.NewDense(n, columns, x))
		f.Solve(x, out, columns)
		wantClose(t, "S⁻¹x", mat.NewDense(n, columns, out), &want)
		f.Multiply(x[:n], out)
		wantClose(t, "Sx", mat.NewVecDense(n, out[:n]), mat.NewVecDense(n, densetest.Times(s, x[:n])))
	}
}

func TestSmoothingReachesUnobservedTimes(t *testing.T) {
	const n = 20
	rng := rand.New(rand.NewPCG(3, 4))
	var f Filter
	for _, p := range processes {
		d := randomDesign(rng, n)
		d.Weights[0], d.Weights[7], d.Weights[8], d.Weights[n-1] = 0, 0, 0, 0
		f.Factor(p, d)
		k := denseCovariance(p, d, false)
		var gain, explained mat.Dense
		var factor mat.Cholesky
		var inverse mat.SymDense
		if !factor.Factorize(mat.NewSymDense(n, denseCovariance(p, d, true).RawMatrix().Data)) || factor.InverseTo(&inverse) != nil {
			t.Fatal("S is singular")
		}
		gain.Mul(k, &inverse)
		explained.Mul(&gain, k)

		y, solved, mean := testkit.Normals(rng, n), make([]float64, n), make([]float64, n)
		f.Solve(y, solved, 1)
		f.Correlate(solved, mean)
		wantClose(t, "the posterior mean", mat.NewVecDense(n, mean), mat.NewVecDense(n, densetest.Times(&gain, y)))
		for j := range n {
			if want := k.At(j, j) - explained.At(j, j); math.Abs(f.Variance(j)-want) > 1e-8 {
				t.Errorf("the variance at %d is %v, want %v", j, f.Variance(j), want)
			}
		}
	}
}

func TestSandwichMatchesDenseAlgebra(t *testing.T) {
	const n, origin = 30, -2
	rng := rand.New(rand.NewPCG(5, 6))
	var f Filter
	for _, p := range processes {
		d := randomDesign(rng, n)
		f.Factor(p, d)
		rows, first := make([]Row, n), origin
		for j := range rows {
			rows[j] = Row{First: first, Values: [Support]float64(testkit.Normals(rng, Support))}
			first += []int{0, 0, 1, 6}[rng.IntN(4)]
		}
		size := first - origin + Support
		b, half := mat.NewDense(n, size, nil), mat.NewDense(size, size, nil)
		for j, row := range rows {
			for a, value := range row.Values {
				b.Set(j, row.First-origin+a, value)
			}
		}
		f.Sandwich(rows, func(first, column int, values [Support]float64) {
			for a, value := range values {
				half.Set(first-origin+a, column-origin, half.At(first-origin+a, column-origin)+value)
			}
		})
		var got, want mat.Dense
		got.Add(half, half.T())
		want.Product(b.T(), densetest.Inverse(t, denseCovariance(p, d, true)), b)
		wantClose(t, "B′S⁻¹B", &got, &want)
	}
}
