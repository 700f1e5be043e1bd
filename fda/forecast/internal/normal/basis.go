// Package normal holds the small dense algebra of a forecast: the principal
// components of a sample of curves, and normal distributions of their scores.
// In these scores a bootstrap replicate costs the same for any length of curve.
package normal

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// negligible is the variance, in standard units, below which a component is
// rounding error.
const negligible = 1e-14

// Basis writes each vector of a sample as Mean + Σ score·loading, with scores
// that are uncorrelated and of unit variance.
type Basis struct {
	Mean      []float64
	Loadings  [][]float64 // by component, the largest first
	Scores    [][]float64 // by component
	Variances []float64   // by component, as a mean over the points
	// Total is the sample's variance, as a mean over the points.
	Total float64
}

// NewBasis returns the leading components of two or more vectors: no more than
// most, and no more than it takes to explain that share of the variance.
func NewBasis(sample [][]float64, most int, share float64) *Basis {
	n, p := len(sample), len(sample[0])
	b := &Basis{Mean: Mean(sample)}
	centred := mat.NewDense(n, p, nil)
	for i, x := range sample {
		floats.SubTo(centred.RawRowView(i), x, b.Mean)
	}
	var gram mat.SymDense
	if n <= p {
		gram.SymOuterK(1/float64((n-1)*p), centred)
	} else {
		gram.SymOuterK(1/float64((n-1)*p), centred.T())
	}
	b.Total = gram.Trace()
	var eigen mat.EigenSym
	if !eigen.Factorize(&gram, true) {
		return b
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	for k := len(values) - 1; k >= 0 && len(b.Scores) < most; k-- {
		if values[k] < negligible*max(1, b.Total) || floats.Sum(b.Variances) >= share*b.Total {
			break
		}
		scores := mat.Col(nil, k, &vectors)
		if n > p {
			direction := scores
			scores = make([]float64, n)
			for i := range scores {
				scores[i] = floats.Dot(centred.RawRowView(i), direction)
			}
		}
		b.add(centred, scores, values[k])
	}
	return b
}

// add appends the component with these scores, which it scales. Its sign follows
// from the loading, so that the order of the sample does not matter.
func (b *Basis) add(centred *mat.Dense, scores []float64, variance float64) {
	degrees := float64(len(scores) - 1)
	floats.Scale(math.Sqrt(degrees)/floats.Norm(scores, 2), scores)
	loading := make([]float64, len(b.Mean))
	for i, score := range scores {
		floats.AddScaled(loading, score/degrees, centred.RawRowView(i))
	}
	if floats.Max(loading) < -floats.Min(loading) {
		floats.Scale(-1, loading)
		floats.Scale(-1, scores)
	}
	b.Loadings, b.Scores, b.Variances = append(b.Loadings, loading), append(b.Scores, scores), append(b.Variances, variance)
}

// Len returns the number of components.
func (b *Basis) Len() int { return len(b.Loadings) }

// Combine sets x to the vector with these scores.
func (b *Basis) Combine(scores, x []float64) {
	copy(x, b.Mean)
	for k, loading := range b.Loadings {
		floats.AddScaled(x, scores[k], loading)
	}
}

// Mean returns the mean of one or more vectors.
func Mean(sample [][]float64) []float64 {
	mean := make([]float64, len(sample[0]))
	for _, x := range sample {
		floats.Add(mean, x)
	}
	floats.Scale(1/float64(len(sample)), mean)
	return mean
}
