package register

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/pca"
	"github.com/warpline/warpline/fda/internal/spline"
)

// Variation splits the differences among curves into amplitude and phase.
type Variation struct {
	// Amplitude is the variance of the registered curves. Phase is the variance
	// that the warps alone cause: that of the mean registered curve when it is
	// given each curve's timing. Both are means over time, in squared value units.
	Amplitude, Phase float64
	// The leading principal components of the registered curves and of the warps.
	AmplitudeComponents, PhaseComponents []Component
}

// PhaseShare returns the part of the variation that is due to timing, from 0 to 1.
func (v Variation) PhaseShare() float64 {
	if v.Phase == 0 {
		return 0
	}
	return v.Phase / (v.Amplitude + v.Phase)
}

// Component is a functional principal component.
type Component struct {
	// Loading is the change in a function for a score of 1, on the result's grid.
	// Its largest entry is positive.
	Loading []float64
	Scores  []float64 // one for each curve, with mean 0 and variance 1
	Share   float64   // of the functions' variance
}

// Variation returns the split, with at most that many components of each part.
func (r *Result) Variation(components int) Variation {
	weights := meanWeights(r.T)
	registered, mean := r.deviations(weights, func(c Curve) []float64 { return c.Registered })
	v := Variation{Amplitude: pca.Variance(registered), AmplitudeComponents: principal(registered, weights, components, r.Model.Spread)}

	timed := make([]float64, len(r.T))
	phase, _ := r.deviations(weights, func(c Curve) []float64 {
		own := tiled(fda.Curve{T: c.Warp, Y: mean}, r.Model.Period)
		spline.Linear(own.T, own.Y, r.T, timed)
		return timed
	})
	v.Phase = pca.Variance(phase)
	if v.Phase < negligible*r.Model.Spread*r.Model.Spread {
		v.Phase = 0
	}
	warps, _ := r.deviations(weights, func(c Curve) []float64 { return c.Warp })
	v.PhaseComponents = principal(warps, weights, components, r.T[len(r.T)-1]-r.T[0])
	return v
}

// negligible is a variance, relative to the squared unit, that is only rounding.
const negligible = 1e-16

// deviations returns a row for each curve: a function's departure from its mean,
// times the roots of the weights, so that dot products are integrals.
func (r *Result) deviations(weights []float64, function func(Curve) []float64) (rows *mat.Dense, mean []float64) {
	rows = mat.NewDense(len(r.Curves), len(r.T), nil)
	mean = make([]float64, len(r.T))
	for i, c := range r.Curves {
		rows.SetRow(i, function(c))
		floats.AddScaled(mean, 1/float64(len(r.Curves)), rows.RawRowView(i))
	}
	roots := make([]float64, len(weights))
	for j, weight := range weights {
		roots[j] = math.Sqrt(weight)
	}
	for i := range r.Curves {
		floats.Sub(rows.RawRowView(i), mean)
		floats.Mul(rows.RawRowView(i), roots)
	}
	return rows, mean
}

// principal returns the leading components that are more than rounding.
func principal(deviations *mat.Dense, weights []float64, count int, unit float64) []Component {
	const rounding = 1e-12 // of the total variance
	total := pca.Variance(deviations)
	if total < negligible*unit*unit {
		return nil
	}
	var components []Component
	for _, c := range pca.Leading(deviations, count, rounding*total) {
		for j, weight := range weights {
			c.Loading[j] /= math.Sqrt(weight)
		}
		c.Orient()
		components = append(components, Component{Loading: c.Loading, Scores: c.Scores, Share: c.Variance / total})
	}
	return components
}
