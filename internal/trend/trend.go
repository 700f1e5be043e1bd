// Package trend holds the plain statistics of trends that a batch's findings and
// its report share.
package trend

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// LeastSquares returns the slope of y on x, with the standard error that holds for
// independent residuals. Both are NaN for fewer than five points.
func LeastSquares(x, y []float64) (slope, standardError float64) {
	n := float64(len(x))
	if n < 5 {
		return math.NaN(), math.NaN()
	}
	variance := stat.Variance(x, nil)
	slope = stat.Covariance(x, y, nil) / variance
	return slope, math.Sqrt(max(stat.Variance(y, nil)/variance-slope*slope, 0) / (n - 2))
}

// PValue returns the two-sided p-value of a slope through so many years, by
// Student's t. It is NaN if the slope or its error is.
func PValue(slope, standardError, years float64) float64 {
	t := math.Abs(slope / standardError)
	switch {
	case math.IsNaN(t) || !(years > 2):
		return math.NaN()
	case t > 1e100:
		return 0
	}
	return 2 * distuv.StudentsT{Sigma: 1, Nu: years - 2}.CDF(-t)
}

// FalseDiscoveryRate is the expected share of significant trends that are chance.
const FalseDiscoveryRate = 0.05

// Significant says which of m p-values pass the procedure of Benjamini and Hochberg
// (J. R. Stat. Soc. B 57, 1995): the k smallest, for the largest k at which
// p₍k₎ ≤ FalseDiscoveryRate·k/m. It also holds where neighbouring cells are
// positively correlated. A NaN is no test.
func Significant(p []float64) []bool {
	sorted := slices.DeleteFunc(slices.Clone(p), math.IsNaN)
	slices.Sort(sorted)
	threshold := -1.0
	for k, value := range sorted {
		if value <= FalseDiscoveryRate*float64(k+1)/float64(len(sorted)) {
			threshold = value
		}
	}
	passes := make([]bool, len(p))
	for i, value := range p {
		passes[i] = value <= threshold
	}
	return passes
}
