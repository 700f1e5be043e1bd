package testkit

import (
	"math"

	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/fda"
)

// Score returns the sls and the warping of any method's warps, for curves on one
// grid. It shares no code with the product, whose own scores it checks.
func Score(curves []fda.Curve, warps [][]float64) (sls, warping float64) {
	t := curves[0].T
	before, after := make([][]float64, len(curves)), make([][]float64, len(curves))
	for i, c := range curves {
		var line interp.PiecewiseLinear
		_ = line.Fit(t, c.Y) // it panics on bad input, and never fails
		before[i] = c.Y
		for j, h := range warps[i] {
			after[i] = append(after[i], line.Predict(h))
			if j > 0 {
				warping += math.Pow(math.Log(max(slope(t, warps[i], j-1), 1e-3)), 2)
			}
		}
	}
	return derivativeVariance(t, after) / derivativeVariance(t, before), math.Sqrt(warping / float64(len(curves)*(len(t)-1)))
}

func slope(t, y []float64, j int) float64 { return (y[j+1] - y[j]) / (t[j+1] - t[j]) }

func derivativeVariance(t []float64, curves [][]float64) float64 {
	variances, derivatives := make([]float64, len(t)), make([]float64, len(curves))
	for j := range t {
		left, right := max(j-1, 0), min(j, len(t)-2)
		a, b := t[right+1]-t[right], t[left+1]-t[left]
		for i, y := range curves {
			derivatives[i] = (a*slope(t, y, left) + b*slope(t, y, right)) / (a + b)
		}
		variances[j] = stat.Variance(derivatives, nil)
	}
	return integrate.Trapezoidal(t, variances)
}
