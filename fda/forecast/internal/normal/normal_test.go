package normal

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

func randomSample(rng *rand.Rand, n, p int) [][]float64 {
	sample := make([][]float64, n)
	for i := range sample {
		sample[i] = make([]float64, p)
		Fill(rng, 1, sample[i])
		floats.CumSum(sample[i], sample[i])
	}
	return sample
}

func TestFullBasisRebuildsTheSample(t *testing.T) {
	for _, size := range [][2]int{{6, 15}, {15, 6}} {
		sample := randomSample(rand.New(rand.NewPCG(1, 1)), size[0], size[1])
		b := NewBasis(sample, 100, 1)
		if want := min(size[0]-1, size[1]); b.Len() != want || math.Abs(floats.Sum(b.Variances)-b.Total) > 1e-9 {
			t.Errorf("%v: %d components with variance %v, want %d with %v", size, b.Len(), floats.Sum(b.Variances), want, b.Total)
		}
		for i, want := range sample {
			scores, got := make([]float64, b.Len()), make([]float64, len(want))
			for k := range scores {
				scores[k] = b.Scores[k][i]
			}
			if b.Combine(scores, got); !floats.EqualApprox(got, want, 1e-9) {
				t.Errorf("%v: vector %d is %v, want %v", size, i, got, want)
			}
		}
	}
}

func TestMatrixMatchesDenseAlgebra(t *testing.T) {
	const n = 7
	var dense mat.SymDense
	columns := mat.NewDense(n, 2*n, nil)
	for i, row := range randomSample(rand.New(rand.NewPCG(2, 2)), n, 2*n) {
		columns.SetRow(i, row)
	}
	dense.SymOuterK(1, columns)
	m, x := NewMatrix(n), floats.Span(make([]float64, n), -1, 2)
	for i := range m {
		copy(m[i], mat.Row(nil, i, &dense))
	}
	var want mat.VecDense
	want.MulVec(&dense, mat.NewVecDense(n, x))
	product, back := make([]float64, n), make([]float64, n)
	if m.Apply(x, product); !floats.EqualApprox(product, want.RawVector().Data, 1e-10) {
		t.Errorf("the product is %v, want %v", product, want.RawVector().Data)
	}
	m.Factor()
	m.Invert().Apply(product, back)
	if m.Solve(product); !floats.EqualApprox(product, x, 1e-8) || !floats.EqualApprox(back, x, 1e-8) {
		t.Errorf("solving gives %v and inverting %v, want %v", product, back, x)
	}
	if got, want := 2*m.HalfLogDet(), math.Log(mat.Det(&dense)); math.Abs(got-want) > 1e-8 {
		t.Errorf("the log determinant is %v, want %v", got, want)
	}
}

// The mean of n scores of unit variance has variance 1/n, and the sample
// variance is unbiased.
func TestResampleHasTheSamplingDistribution(t *testing.T) {
	const n, replicates = 20, 4000
	rng := rand.New(rand.NewPCG(3, 3))
	s := Fit(NewBasis(randomSample(rng, n, 8), 2, 1), NewBasis(randomSample(rng, n, 8), 2, 1), 0.5)
	var means, variances float64
	for range replicates {
		again := s.Resample(rng, Gaussian)
		means += again.Mean[3] * again.Mean[3] / replicates
		variances += floats.Dot(again.covariance[3], again.covariance[3]) / replicates
	}
	if math.Abs(n*means-1) > 0.1 || math.Abs(variances-1) > 0.03 {
		t.Errorf("n times the mean's variance is %v and the mean variance %v, want 1 and 1", n*means, variances)
	}
}

func TestStudentHasFourDegreesOfFreedom(t *testing.T) {
	const draws = 100_000
	rng, limit, beyond := rand.New(rand.NewPCG(4, 4)), distuv.StudentsT{Sigma: 1, Nu: 4}.Quantile(0.975), 0.0
	for range draws {
		if math.Abs(Student(rng)*rng.NormFloat64()) > limit {
			beyond += 1.0 / draws
		}
	}
	if math.Abs(beyond-0.05) > 0.003 {
		t.Errorf("%v of the draws lie beyond the 95%% limits", beyond)
	}
}
