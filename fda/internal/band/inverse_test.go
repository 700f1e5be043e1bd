package band_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/warpline/warpline/fda/internal/band"
	"github.com/warpline/warpline/fda/internal/densetest"
)

func TestInverseAndDeterminantMatchDenseAlgebra(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for _, n := range []int{1, 2, 4, 5, 17, 300} {
		s, dense := randomSystem(rng, n)
		s.Factor(0)
		if want, _ := mat.LogDet(dense); math.Abs(s.LogDet()-want) > 1e-9 {
			t.Errorf("n = %d: the log determinant is %v, want %v", n, s.LogDet(), want)
		}
		inverse, got, share := densetest.Inverse(t, dense), make([][band.Width + 1]float64, n), 0.0
		s.InverseBand(got)
		for j := range n {
			for d := range min(j, band.Width) + 1 {
				if math.Abs(got[j][d]-inverse.At(j, j-d)) > 1e-12 {
					t.Fatalf("n = %d: entry (%d, %d) is %v, want %v", n, j, j-d, got[j][d], inverse.At(j, j-d))
				}
			}
			for k := range n {
				share += inverse.At(j, k) * floats.Dot(s.LowRank[j][:], s.LowRank[k][:])
			}
		}
		if math.Abs(s.LowRankShare()-share) > 1e-9 {
			t.Errorf("n = %d: the low-rank share is %v, want %v", n, s.LowRankShare(), share)
		}
	}
}
