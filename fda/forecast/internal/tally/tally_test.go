package tally

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestQuantilesAreWithinTheStatedError(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	families := map[string]func() float64{
		"normal":  rng.NormFloat64,
		"skewed":  func() float64 { return rng.ExpFloat64() - 1 },
		"cauchy":  func() float64 { return rng.NormFloat64() / rng.NormFloat64() },
		"lattice": func() float64 { return float64(rng.IntN(5) - 2) },
	}
	probabilities := []float64{0.005, 0.025, 0.25, 0.5, 0.9, 0.975, 0.995}
	for _, name := range []string{"normal", "skewed", "cauchy", "lattice"} {
		counts, draws := New(1), make([]float64, 20_001)
		for i := range draws {
			draws[i] = families[name]()
			counts.Add(draws[i : i+1])
		}
		slices.Sort(draws)
		for k, got := range counts.Quantiles(0, probabilities) {
			exact := draws[int(math.Ceil(probabilities[k]*float64(len(draws))))-1]
			far := knee + max(math.Abs(exact), math.Abs(got))
			if bound := far * far / (knee * side); math.Abs(got-exact) > bound {
				t.Errorf("%s at %v: %v, want %v within %v", name, probabilities[k], got, exact, bound)
			}
		}
	}
}

func TestConstantHasExactQuantiles(t *testing.T) {
	counts := New(2)
	counts.Add([]float64{0, math.Copysign(0, -1)})
	for quantity := range 2 {
		if got := counts.Quantiles(quantity, []float64{0.01, 0.99}); got[0] != 0 || got[1] != 0 {
			t.Errorf("quantiles of zero are %v", got)
		}
	}
}

func TestMergedPartsEqualTheWhole(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	whole, merged := New(3), New(3)
	for size := range 20 {
		part := New(3)
		for range size {
			z := []float64{-1e300 * rng.Float64(), rng.NormFloat64(), 1e300 * rng.Float64()}
			whole.Add(z)
			part.Add(z)
		}
		if err := merged.Merge(part.Encode()); err != nil {
			t.Fatal(err)
		}
	}
	if !bytes.Equal(whole.Encode(), merged.Encode()) {
		t.Error("the merged counts differ from the whole")
	}
	encoded := whole.Encode()
	if New(2).Merge(encoded) == nil || New(3).Merge(encoded[:len(encoded)-1]) == nil {
		t.Error("a tally of other quantities, or a cut one, was accepted")
	}
}
