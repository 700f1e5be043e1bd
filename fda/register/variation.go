package register

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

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
	weights := r.weights()
	registered, mean := r.deviations(weights, func(c Curve) []float64 { return c.Registered })
	v := Variation{Amplitude: variance(registered), AmplitudeComponents: principal(registered, weights, components, r.Model.Spread)}

	timed := make([]float64, len(r.T))
	phase, _ := r.deviations(weights, func(c Curve) []float64 {
		spline.Linear(c.Warp, mean, r.T, timed)
		return timed
	})
	if v.Phase = variance(phase); v.Phase < negligible*r.Model.Spread*r.Model.Spread {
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
	rows, mean = mat.NewDense(len(r.Curves), len(r.T), nil), make([]float64, len(r.T))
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

func variance(deviations *mat.Dense) float64 {
	raw := deviations.RawMatrix()
	return floats.Dot(raw.Data, raw.Data) / float64(max(raw.Rows-1, 1))
}

// principal returns the leading components that are more than rounding.
func principal(deviations *mat.Dense, weights []float64, count int, unit float64) []Component {
	n, _ := deviations.Dims()
	total := variance(deviations)
	if count < 1 || total < negligible*unit*unit {
		return nil
	}
	var components []Component
	for _, direction := range leadingDirections(deviations, count) {
		scores := make([]float64, n)
		for i := range scores {
			scores[i] = floats.Dot(deviations.RawRowView(i), direction)
		}
		explained := floats.Dot(scores, scores) / float64(n-1)
		if explained < 1e-12*total {
			break
		}
		for j := range direction {
			direction[j] /= math.Sqrt(weights[j])
		}
		size := math.Copysign(math.Sqrt(explained), slices.Max(direction)+slices.Min(direction))
		floats.Scale(size, direction)
		floats.Scale(1/size, scores)
		components = append(components, Component{Loading: direction, Scores: scores, Share: explained / total})
	}
	return components
}

// leadingDirections returns x's first right singular vectors by subspace
// iteration, which is linear in x's size where a full decomposition is not.
func leadingDirections(x *mat.Dense, count int) [][]float64 {
	const spare, maxPasses = 4, 50
	n, p := x.Dims()
	rank := min(count+spare, n, p)
	rng := rand.New(rand.NewPCG(1, 1))
	basis := mat.NewDense(rank, p, nil)
	basis.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, basis)
	count = min(count, rank)
	previous := make([]float64, count)
	var scores, image, vectors mat.Dense
	var svd mat.SVD
	for range maxPasses {
		scores.Mul(x, basis.T())
		image.Mul(scores.T(), x)
		if !svd.Factorize(&image, mat.SVDThinV) {
			return nil
		}
		svd.VTo(&vectors)
		basis.Copy(vectors.T())
		values := svd.Values(nil)[:count]
		if floats.Distance(values, previous, math.Inf(1)) < 1e-9*values[0] {
			break
		}
		previous = values
	}
	directions := make([][]float64, count)
	for k := range directions {
		directions[k] = basis.RawRowView(k)
	}
	return directions
}
