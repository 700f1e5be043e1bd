package forecast

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// pooled is the share of a forecast's variance that is the same for all curves.
// The rest follows the model's variance for the curve at hand. It is empirical.
const pooled = 0.5

// calibration says how wide bands must be to hold the errors of trials.
type calibration struct {
	// Deviations are the standard deviations of the new curve's errors.
	Deviations []float64
	// Errors are sorted sizes of the trials' errors over their own deviations, and
	// Worst holds the largest of each trial.
	Errors, Worst []float64
}

// calibrate covers the entries of the trials from first up to end. variance is
// the model's for the new curve. At each entry, the squared deviation of a curve is
//
//	MSE·(pooled + (1 − pooled)·variance/mean variance),
//
// where the mean square error and the mean variance are those of the trials.
func calibrate(trials []trial, first, end int, variance []float64) calibration {
	n := float64(len(trials))
	squares := make([]float64, end)
	usual := make([]float64, end)
	for _, t := range trials {
		for j := first; j < end; j++ {
			squares[j] += t.errors[j] * t.errors[j] / n
			usual[j] += t.variance[j] / n
		}
	}
	deviation := func(j int, meanSquare, variance float64) float64 {
		return math.Sqrt(meanSquare*(pooled+(1-pooled)*(variance+tiny)/(usual[j]+tiny)) + tiny*tiny)
	}
	var c calibration
	for j := first; j < end; j++ {
		c.Deviations = append(c.Deviations, deviation(j, squares[j], variance[j-first]))
	}
	for _, t := range trials {
		worst := 0.0
		for j := first; j < min(first+t.known, end); j++ {
			// The new curve's error has no part in its deviation, so neither has this one.
			others := squares[j] + (squares[j]-t.errors[j]*t.errors[j])/n
			size := math.Abs(t.errors[j]) / deviation(j, others, t.variance[j])
			c.Errors = append(c.Errors, size)
			worst = max(worst, size)
		}
		c.Worst = append(c.Worst, worst)
	}
	slices.Sort(c.Errors)
	slices.Sort(c.Worst)
	return c
}

// factors returns how many deviations hold an error at each level, by the sorted
// sizes. They are widened as Student's t widens a normal quantile, for the few
// curves that the deviations rest on. That ratio also carries them to levels
// beyond 1 − 1/n, of which n curves say nothing.
func (c *calibration) factors(sizes, levels []float64) []float64 {
	n := float64(len(c.Worst))
	count := float64(len(sizes))
	student := distuv.StudentsT{Sigma: 1, Nu: n - 1}
	factors := make([]float64, len(levels))
	for k, level := range levels {
		seen := min(level, 1-1/n)
		rank := min(max(seen*(count+1)-1, 0), count-1)
		size := locate(rank/(count-1), len(sizes)).linear(sizes)
		factors[k] = size * student.Quantile((1+level)/2) / distuv.UnitNormal.Quantile((1+seen)/2)
	}
	return factors
}
