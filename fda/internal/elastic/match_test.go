package elastic

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/internal/testkit"
)

func TestVectorKernelMatchesThePortableOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for cells := 1; cells <= 70; cells++ {
		fast, portable := NewMatcher(cells), NewMatcher(cells)
		for range 2 { // the second match meets the first one's scores
			reference, curve := Velocity(testkit.Normals(rng, cells+1)), Velocity(testkit.Normals(rng, cells+1))
			fast.Match(reference, curve, make([]float64, cells+1))
			portable.pool(reference, portable.reference)
			portable.pool(curve, portable.curve)
			if portable.fill((*Matcher).fillRowPortable); !slices.Equal(fast.best, portable.best) {
				t.Fatalf("the scores differ at %d cells", cells)
			}
		}
	}
}

// bestByRecursion tries every path to node (i, j).
func bestByRecursion(m *Matcher, reference, curve []float64, i, j int) float64 {
	if i == 0 && j == 0 {
		return 0
	}
	best := math.Inf(-1)
	for k, move := range moves {
		if a, b := move.along, move.across; a <= i && b <= j {
			gain := floats.Sum(reference[i-a:i]) * floats.Sum(curve[j-b:j]) / math.Sqrt(float64(a*b))
			best = max(best, bestByRecursion(m, reference, curve, i-a, j-b)+gain-float64(m.costs[k]))
		}
	}
	return best
}

func TestMatchFindsTheBestOfAllPaths(t *testing.T) {
	const cells = 11
	rng, m := rand.New(rand.NewPCG(2, 2)), NewMatcher(cells)
	for range 20 {
		reference, curve := Velocity(testkit.Normals(rng, cells+1)), Velocity(testkit.Normals(rng, cells+1))
		m.Match(reference, curve, make([]float64, cells+1))
		if got, want := m.best[m.node(cells, cells)], bestByRecursion(m, reference, curve, cells, cells); math.Abs(float64(got)-want) > 1e-3 {
			t.Errorf("got a score of %v, want %v", got, want)
		}
	}
}

func TestAFlatCurveGetsTheIdentity(t *testing.T) {
	const cells = 64
	h := make([]float64, cells+1)
	NewMatcher(cells).Match(Velocity(testkit.Normals(rand.New(rand.NewPCG(3, 3)), cells+1)), Velocity(make([]float64, cells+1)), h)
	if !floats.EqualApprox(h, spline.Uniform(cells+1), 1e-12) {
		t.Errorf("got %v", h)
	}
}
