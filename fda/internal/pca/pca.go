// Package pca finds the leading principal components of a sample of vectors.
package pca

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Component is one direction in which a sample varies.
type Component struct {
	Scores   []float64 // one for each vector, with mean 0 and variance 1
	Loading  []float64 // the change in a vector for a score of 1
	Variance float64   // the squared length of Loading
}

// Orient makes the loading's largest entry positive, so that the sign does not
// depend on the order of the sample.
func (c Component) Orient() {
	if floats.Max(c.Loading) < -floats.Min(c.Loading) {
		floats.Scale(-1, c.Loading)
		floats.Scale(-1, c.Scores)
	}
}

// Variance returns the total variance of a sample, given its deviations from its
// mean as rows.
func Variance(deviations *mat.Dense) float64 {
	raw := deviations.RawMatrix()
	return floats.Dot(raw.Data, raw.Data) / float64(max(raw.Rows-1, 1))
}

// Leading returns the largest components of such a sample, oriented: at most
// count, and none whose variance is at or below the floor.
func Leading(deviations *mat.Dense, count int, floor float64) []Component {
	n, p := deviations.Dims()
	if count < 1 || n < 2 {
		return nil
	}
	// A pass of subspace iteration costs np·rank, and about ten are needed. The Gram
	// matrix costs np·min(n, p), and its decomposition min(n, p)³.
	const passes = 10
	leadingScores := gramScores
	if min(n, p) > passes*(count+oversampling) {
		leadingScores = iteratedScores
	}
	var components []Component
	for _, scores := range leadingScores(deviations, min(count, n, p)) {
		c := newComponent(deviations, scores)
		if !(c.Variance > floor) {
			break
		}
		components = append(components, c)
	}
	return components
}

// newComponent returns the component with these scores, which it scales.
func newComponent(deviations *mat.Dense, scores []float64) Component {
	n, p := deviations.Dims()
	degrees := float64(n - 1)
	floats.Scale(math.Sqrt(degrees)/floats.Norm(scores, 2), scores)
	c := Component{Scores: scores, Loading: make([]float64, p)}
	for i, score := range scores {
		floats.AddScaled(c.Loading, score/degrees, deviations.RawRowView(i))
	}
	c.Variance = floats.Dot(c.Loading, c.Loading)
	c.Orient()
	return c
}

// gramScores returns multiples of x's first left singular vectors, from the
// eigenvectors of the smaller of xx' and x'x.
func gramScores(x *mat.Dense, count int) [][]float64 {
	n, p := x.Dims()
	var gram mat.SymDense
	if n <= p {
		gram.SymOuterK(1, x)
	} else {
		gram.SymOuterK(1, x.T())
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(&gram, true) {
		return nil
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	scores := make([][]float64, count)
	for k := range scores {
		scores[k] = mat.Col(nil, min(n, p)-1-k, &vectors)
		if n > p {
			scores[k] = project(x, scores[k])
		}
	}
	return scores
}

// oversampling is the number of extra directions, which speed subspace iteration up
// where eigenvalues lie close (Halko, Martinsson and Tropp, SIAM Review 53, 2011).
const oversampling = 4

// iteratedScores is gramScores by subspace iteration, whose cost is linear in x's
// size (Golub and Van Loan, Matrix Computations, section 8.2).
func iteratedScores(x *mat.Dense, count int) [][]float64 {
	const (
		maxPasses = 50   // about ten are needed
		tolerance = 1e-9 // of the largest eigenvalue
	)
	_, p := x.Dims()
	rng := rand.New(rand.NewPCG(1, 1))
	basis := mat.NewDense(count+oversampling, p, nil)
	basis.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, basis)
	previous := make([]float64, count)
	var projections, image, vectors mat.Dense
	var svd mat.SVD
	for range maxPasses {
		projections.Mul(x, basis.T())
		image.Mul(projections.T(), x)
		if !svd.Factorize(&image, mat.SVDThinV) {
			return nil
		}
		svd.VTo(&vectors)
		basis.Copy(vectors.T())
		values := svd.Values(nil)[:count]
		if floats.Distance(values, previous, math.Inf(1)) < tolerance*values[0] {
			break
		}
		previous = values
	}
	scores := make([][]float64, count)
	for k := range scores {
		scores[k] = project(x, basis.RawRowView(k))
	}
	return scores
}

func project(x *mat.Dense, direction []float64) []float64 {
	n, _ := x.Dims()
	scores := make([]float64, n)
	for i := range scores {
		scores[i] = floats.Dot(x.RawRowView(i), direction)
	}
	return scores
}
