package noisy

import "github.com/warpline/warpline/fda/internal/penalty"

const (
	// maxRatio bounds η_X/λ_X, so that residuals vary no faster than the curves do:
	// P2⁻ is scaled to make both norms 1 for a typical curve. Faster residuals pass
	// for noise, and took a sixth of its variance on growth velocities.
	maxRatio = 1
	// maxNoisePrecision bounds 1/σ² for curves without noise. Sums of squares come
	// from sufficient statistics, whose rounding would show beyond it.
	maxNoisePrecision = 1e10
	// maxCondition is how far P2⁻ may outweigh what it is added to.
	maxCondition = 1e12
)

// setRoughness divides P2⁻ by the curves' typical ∫X″², or by the least number that
// leaves room for η_X/λ_X, and sets the bounds that depend on it.
func (d *Data) setRoughness(roughness float64) {
	unscaled := penalty.ForCurves(d.Grid, order, 1)
	largest := 0.0
	for _, row := range unscaled.Band {
		largest = max(largest, row[0])
	}
	points := float64(len(d.Grid))
	d.roughness = max(roughness, 1, largest*points/maxCondition)
	d.Penalty = unscaled.Times(1 / d.roughness)
	largest /= d.roughness
	d.stiffest = maxCondition * float64(d.values) / float64(len(d.curves)) / points / largest
	d.leastRatio = largest * points / maxCondition
}

// Unscaled returns the factor on ∫x″² that a factor on P2⁻ amounts to.
func (d *Data) Unscaled(lambda float64) float64 { return lambda / d.roughness }

// Bound returns the nearest precisions that the model allows. The bounds truncate
// the priors.
func (d *Data) Bound(p Precisions) Precisions {
	p.Noise = min(p.Noise, maxNoisePrecision)
	p.Lambda = min(p.Lambda, d.stiffest*p.Noise)
	p.Eta = min(max(p.Eta, d.leastRatio*p.Lambda), maxRatio*p.Lambda)
	return p
}
