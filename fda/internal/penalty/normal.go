package penalty

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The normal distribution with precision αP1⁻ + βP2⁻ is the sum of a random
// polynomial and of an integrated random walk less its own polynomial part.

// Draw fills x with a normal vector of mean zero and precision αP1⁻ + βP2⁻.
func (p *Penalty) Draw(rng *rand.Rand, alpha, beta float64, x []float64) {
	for j := p.Order; j < len(x); j++ {
		x[j] = rng.NormFloat64()
	}
	p.integrate(x)
	p.Scale(0, 1/math.Sqrt(beta), x)
	for _, basis := range p.Basis[:p.Order] {
		floats.AddScaled(x, rng.NormFloat64()/math.Sqrt(alpha), basis)
	}
}

// Variances returns the diagonal of (αP1⁻ + βP2⁻)⁻¹. With G the covariance of the
// random walk, Φ the basis and M the moments, P2 = (I − ΦM')G(I − MΦ').
func (p *Penalty) Variances(alpha, beta float64) []float64 {
	variances := p.walkVariances()
	for a := range p.Order {
		covariance := slices.Clone(p.Moments[a])
		p.integrateTransposed(covariance)
		p.integrate(covariance)
		for j := range variances {
			variances[j] -= 2 * p.Basis[a][j] * covariance[j]
		}
		for b := range p.Order {
			inner := floats.Dot(p.Moments[b], covariance)
			for j := range variances {
				variances[j] += p.Basis[a][j] * p.Basis[b][j] * inner
			}
		}
	}
	for j, v := range variances {
		variances[j] = max(v, 0)/beta + (p.Basis[0][j]*p.Basis[0][j]+p.Basis[1][j]*p.Basis[1][j])/alpha
	}
	return variances
}

// integrate overwrites e with the x that starts with Order zeros and has Dx = e.
func (p *Penalty) integrate(e []float64) {
	clear(e[:p.Order])
	for j := p.Order; j < len(e); j++ {
		row := p.Differences[j]
		e[j] = (e[j] - row[1]*e[j-1] - row[2]*e[max(j-2, 0)]) / row[0]
	}
}

func (p *Penalty) integrateTransposed(x []float64) {
	for j := len(x) - 1; j >= p.Order; j-- {
		row := p.Differences[j]
		x[j] /= row[0]
		x[j-1] -= row[1] * x[j]
		x[max(j-2, 0)] -= row[2] * x[j]
	}
}

// walkVariances returns the diagonal of G. The recursion runs on the walk's level
// and last step, since consecutive levels are too alike to subtract.
func (p *Penalty) walkVariances() []float64 {
	variances := make([]float64, p.Len())
	var level, step, both float64 // two variances and their covariance
	for j := p.Order; j < len(variances); j++ {
		row := p.Differences[j]
		carry := row[2] / row[0]
		step = carry*carry*step + 1/(row[0]*row[0])
		level += 2*carry*both + step
		both = carry*both + step
		variances[j] = level
	}
	return variances
}
