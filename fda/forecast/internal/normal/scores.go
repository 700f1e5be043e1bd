package normal

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// Scores is a normal distribution of the scores on two bases, those of the
// first before those of the second.
type Scores struct {
	Mean      []float64
	Precision Matrix

	curves, split int
	coupling      float64
	covariance    Matrix // as a Cholesky factor
}

// Fit estimates the distribution from the sample of two bases. The covariance
// between their scores is multiplied by coupling, which is less than 1.
func Fit(first, second *Basis, coupling float64) *Scores {
	columns := append(append([][]float64{}, first.Scores...), second.Scores...)
	return estimate(columns, first.Len(), coupling)
}

// estimate centres the columns in place.
func estimate(columns [][]float64, split int, coupling float64) *Scores {
	s := &Scores{Mean: make([]float64, len(columns)), split: split, coupling: coupling, covariance: NewMatrix(len(columns))}
	for k, column := range columns {
		s.curves = len(column)
		s.Mean[k] = floats.Sum(column) / float64(s.curves)
		floats.AddConst(-s.Mean[k], column)
		for l, other := range columns[:k+1] {
			s.covariance[k][l] = floats.Dot(column, other) / float64(s.curves-1)
			if l < split && split <= k {
				s.covariance[k][l] *= coupling
			}
		}
	}
	s.covariance.Factor()
	s.Precision = s.covariance.Invert()
	return s
}

// Resample draws a sample as large as the one that s came from, and estimates
// the distribution again. Each member's departure from the mean is multiplied by
// a value of size.
func (s *Scores) Resample(rng *rand.Rand, size Size) *Scores {
	// Beyond this many members the estimate's own error no longer shows in a band.
	const most = 2000
	n := min(s.curves, most)
	columns := make([][]float64, len(s.Mean))
	z := make([]float64, len(s.Mean))
	for k := range columns {
		columns[k] = make([]float64, n)
	}
	for i := range n {
		Fill(rng, size(rng), z)
		for k, row := range s.covariance {
			columns[k][i] = s.Mean[k] + dot(row, z)
		}
	}
	return estimate(columns, s.split, s.coupling)
}

// Size draws the factor that turns a normal vector into one of another family.
type Size func(*rand.Rand) float64

// Gaussian is the [Size] of normal vectors.
func Gaussian(*rand.Rand) float64 { return 1 }

// Student is the [Size] of multivariate t vectors with four degrees of freedom:
// √(4/χ²), where χ² is twice the sum of two exponential values.
func Student(rng *rand.Rand) float64 {
	return math.Sqrt(2 / (rng.ExpFloat64() + rng.ExpFloat64()))
}

// Fill sets z to independent normal values of that standard deviation.
func Fill(rng *rand.Rand, deviation float64, z []float64) {
	for k := range z {
		z[k] = deviation * rng.NormFloat64()
	}
}
