// Package normal holds the small dense algebra of a forecast: the principal
// components of a sample of curves, and normal distributions of their scores.
// In these scores a bootstrap replicate costs the same for any length of curve.
package normal

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/warpline/warpline/fda/internal/pca"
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
	b.Total = pca.Variance(centred) / float64(p)
	for _, c := range pca.Leading(centred, most, float64(p)*negligible*max(1, b.Total)) {
		if floats.Sum(b.Variances) >= share*b.Total {
			break
		}
		b.Loadings = append(b.Loadings, c.Loading)
		b.Scores = append(b.Scores, c.Scores)
		b.Variances = append(b.Variances, c.Variance/float64(p))
	}
	return b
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
