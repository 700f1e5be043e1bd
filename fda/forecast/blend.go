package forecast

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// These and the members' prior weights are empirical: docs/forecasting.md names
// the data that they were chosen on.
const (
	// A member's weight falls with this power of its mean square error. At 1 a poor
	// member keeps too much, and far above 7 the weights follow chance.
	weightPower = 7
	// neighbourhood is the fraction of a curve over which errors at other leads
	// count, falling by a factor of e.
	neighbourhood = 0.1
)

// member is one forecast in a blend, with the weight that it has if all do equally well.
type member struct {
	pointForecast
	prior float64
}

// members returns the forecasts to mix, the joint one first.
func (p *Problem) members(trials []trial, estimate []float64) []member {
	joint := pointForecast{future: estimate, errors: make([][]float64, len(p.examples))}
	for _, t := range trials {
		joint.errors[t.example] = t.errors
	}
	conditional := joinedForecast(p.frame, p.examples, p.observed)
	persistence := persistenceForecast(p.examples, p.observed)
	if p.autoregressions == nil {
		return []member{{joint, 1}, {conditional, 1}, {persistence, 1}}
	}
	// Cross-validation flatters the first two, whose ridges and registration have seen
	// every curve, so the simple forecasts start with more weight.
	a := p.autoregressions()
	return []member{{joint, 1}, {conditional, 0.25}, {meanForecast(p.examples), 1}, {persistence, 3}, {a.plain, 3}, {a.trending, 3}}
}

// blend mixes the joint estimate with the other members. It changes the trials'
// errors to those of the mixture, and returns the others' mean share.
//
// At each time, a member's weight is proportional to prior·MSE^−weightPower, after
// Bates and Granger (Operational Research Quarterly 20, 1969). Weights that also
// used the errors' correlations did worse, since a few dozen curves cannot tell them.
func (p *Problem) blend(trials []trial, estimate []float64) (share float64) {
	members := p.members(trials, estimate)
	squares := relativeSquares(members, trials)
	for j := range estimate {
		weights := p.weights(members, squares, j)
		mix := func(of func(member) []float64) (sum float64) {
			for k, m := range members {
				sum += weights[k] * of(m)[j]
			}
			return sum
		}
		estimate[j] = mix(func(m member) []float64 { return m.future })
		for _, t := range trials {
			t.errors[j] = mix(func(m member) []float64 { return m.errors[t.example] })
		}
		share += (1 - weights[0]) / float64(len(estimate))
	}
	return share
}

// relativeSquares returns, by time and member, the sum of the trials' squared
// errors over the members' mean square there. Late times would otherwise drown early ones.
func relativeSquares(members []member, trials []trial) [][]float64 {
	squares := make([][]float64, len(members[0].future))
	for j := range squares {
		squares[j] = make([]float64, len(members))
		known := 0.0
		for _, t := range trials {
			if j >= t.known {
				continue
			}
			known++
			for k, m := range members {
				squares[j][k] += m.errors[t.example][j] * m.errors[t.example][j]
			}
		}
		floats.Scale(known/(floats.Sum(squares[j])+tiny), squares[j])
	}
	return squares
}

// weights returns the members' weights at one future time.
func (p *Problem) weights(members []member, squares [][]float64, at int) []float64 {
	near := make([]float64, len(members))
	for j, t := range p.future {
		floats.AddScaled(near, math.Exp(-math.Abs(t-p.future[at])/neighbourhood), squares[j])
	}
	floats.AddConst(tiny, near)
	least := floats.Min(near)
	weights := make([]float64, len(members))
	for k, m := range members {
		weights[k] = m.prior * math.Pow(least/near[k], weightPower)
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}
