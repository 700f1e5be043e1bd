package band_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/warpline/warpline/fda/internal/band"
	"github.com/warpline/warpline/internal/testkit"
)

// randomSystem returns a diagonally dominant system and the same as a dense matrix.
func randomSystem(rng *rand.Rand, n int) (*band.System, *mat.SymDense) {
	s, dense, u := band.New(n), mat.NewSymDense(n, nil), mat.NewDense(n, band.Rank, nil)
	for j := range n {
		s.Band[j][0] = 6 + rng.Float64()
		for d := 1; d <= min(j, band.Width); d++ {
			s.Band[j][d] = 2*rng.Float64() - 1
		}
		for d := 0; d <= min(j, band.Width); d++ {
			dense.SetSym(j, j-d, s.Band[j][d])
		}
		copy(s.LowRank[j][:], testkit.Normals(rng, band.Rank))
		u.SetRow(j, s.LowRank[j][:])
	}
	dense.SymRankK(dense, 1, u)
	return s, dense
}

func TestSolveMatchesDenseAlgebra(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{1, 2, 3, 4, 5, 17, 100} {
		s, dense := randomSystem(rng, n)
		if !s.Factor(0) {
			t.Fatalf("n = %d: not positive definite", n)
		}
		x := testkit.Normals(rng, n)
		var want mat.VecDense
		if err := want.SolveVec(dense, mat.NewVecDense(n, slices.Clone(x))); err != nil {
			t.Fatal(err)
		}
		if s.Solve(x); !floats.EqualApprox(x, want.RawVector().Data, 1e-12) {
			t.Errorf("n = %d: got %v, want %v", n, x, want.RawVector().Data)
		}
	}
}

func TestDrawsHaveTheMatrixAsCovariance(t *testing.T) {
	const n, draws = 6, 100_000
	rng := rand.New(rand.NewPCG(2, 2))
	s, dense := randomSystem(rng, n)
	s.Factor(0)
	covariance, x := mat.NewSymDense(n, nil), make([]float64, n)
	for range draws {
		s.Draw(rng, x)
		covariance.SymRankOne(covariance, 1.0/draws, mat.NewVecDense(n, x))
	}
	if !mat.EqualApprox(covariance, dense, 0.15) {
		t.Errorf("got\n%.2f\nwant\n%.2f", mat.Formatted(covariance), mat.Formatted(dense))
	}
}

func TestDampingRescuesASingularBand(t *testing.T) {
	s := band.New(2)
	s.Band[0], s.Band[1] = [4]float64{1}, [4]float64{1, 1}
	if s.Factor(0) || !s.FactorDamped() {
		t.Error("a singular matrix should factor only with damping")
	}
}
