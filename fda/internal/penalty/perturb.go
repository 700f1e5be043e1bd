package penalty

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// Perturb adds to x a normal vector whose covariance is αP1⁻ + βP2⁻.
func (p *Penalty) Perturb(rng *rand.Rand, alpha, beta float64, x []float64) {
	root := math.Sqrt(beta)
	for j := p.Order; j < len(x); j++ {
		row := &p.Differences[j]
		e := root * rng.NormFloat64()
		x[j] += row[0] * e
		x[j-1] += row[1] * e
		x[max(j-2, 0)] += row[2] * e
	}
	for _, moments := range p.Moments[:p.Order] {
		floats.AddScaled(x, math.Sqrt(alpha)*rng.NormFloat64(), moments)
	}
}
