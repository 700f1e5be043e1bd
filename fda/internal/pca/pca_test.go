package pca

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// sample returns the deviations of n vectors that vary in five directions.
func sample(n, p int) *mat.Dense {
	rng := rand.New(rand.NewPCG(1, 2))
	x := mat.NewDense(n, p, nil)
	for k := 1.0; k <= 5; k++ {
		scores := make([]float64, n)
		for i := range scores {
			scores[i] = rng.NormFloat64() / (k * k)
		}
		floats.AddConst(-stat.Mean(scores, nil), scores)
		x.Apply(func(i, j int, v float64) float64 { return v + scores[i]*math.Sin(3*k*float64(j)/float64(p)) }, x)
	}
	return x
}

func TestLeadingMatchesAFullDecomposition(t *testing.T) {
	for _, size := range [][2]int{{12, 40}, {40, 12}, {90, 80}} {
		x := sample(size[0], size[1])
		var full stat.PC
		if !full.PrincipalComponents(x, nil) {
			t.Fatal("the reference failed")
		}
		var vectors mat.Dense
		full.VectorsTo(&vectors)
		components := Leading(x, 3, 0)
		if len(components) != 3 {
			t.Fatalf("%v: %d components", size, len(components))
		}
		for k, c := range components {
			want := full.VarsTo(nil)[k]
			along := floats.Dot(c.Loading, mat.Col(nil, k, &vectors))
			if math.Abs(c.Variance/want-1) > 1e-8 || math.Abs(along*along/want-1) > 1e-8 || math.Abs(stat.Variance(c.Scores, nil)-1) > 1e-8 {
				t.Errorf("%v, component %d: variance %g, and %g along the true direction; want %g", size, k, c.Variance, along*along, want)
			}
		}
	}
}

func TestLeadingLeavesOutRounding(t *testing.T) {
	x := sample(12, 40)
	if got := len(Leading(x, 9, 1e-12*Variance(x))); got != 5 {
		t.Errorf("%d components of a sample of rank 5", got)
	}
}
