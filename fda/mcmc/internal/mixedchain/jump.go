package mixedchain

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// setModeNormals readies the approximations about a curve's modes, if it has several.
func (c *Chain) setModeNormals(curve int) {
	if modes := c.model.modes[curve]; len(modes) > 1 {
		for k := range modes {
			c.modeNormals[k].set(&modes[k].quadratic, c.sds, c.state.Parameters.Coefficients)
		}
	}
}

// proposeJump carries a curve's effects from one mode to the same z in another,
// into c.curve, and returns the logarithm of the Metropolis-Hastings ratio (Pompe,
// Holmes and Łatuszyński, "A framework for adaptive MCMC targeting multimodal
// distributions", Annals of Statistics 48, 2020). The first mode is drawn by how
// well each explains the effects, and the second from the others by their weights.
func (c *Chain) proposeJump(curve int) float64 {
	e := c.state.Parameters.Departures[curve]
	z := c.trial.standardised[curve]
	responsibilities := c.responsibilities(curve, e)
	from := choose(c.rng, responsibilities[:])
	destinations := c.destinations(curve, from)
	to := choose(c.rng, destinations[:])
	c.modeNormals[from].standardise(z, e)
	proposed := c.curve.departures
	c.modeNormals[to].departures(proposed, z)
	forward := responsibilities[from] * destinations[to]
	backward := c.responsibilities(curve, proposed)[to] * c.destinations(curve, to)[from]
	jacobian := c.modeNormals[from].factor.LogDet() - c.modeNormals[to].factor.LogDet()
	return c.curve.current() - c.curve.evaluate() + jacobian + math.Log(backward/forward)
}

// chances has one for each mode of a curve.
type chances [mostModes]float64

// normalise turns the logarithms of weights, which the first entries hold, into chances.
func (p *chances) normalise(modes int) {
	total := floats.LogSumExp(p[:modes])
	for k := range modes {
		p[k] = math.Exp(p[k] - total)
	}
}

// responsibilities returns each mode's share in the mixture's density at e.
func (c *Chain) responsibilities(curve int, e []float64) (p chances) {
	z := c.trial.standardised[curve]
	for k, m := range c.model.modes[curve] {
		c.modeNormals[k].standardise(z, e)
		p[k] = m.logWeight + c.modeNormals[k].factor.LogDet() - floats.Dot(z, z)/2
	}
	p.normalise(len(c.model.modes[curve]))
	return p
}

// destinations follow the roots of the weights, since those are only approximate.
func (c *Chain) destinations(curve, from int) (p chances) {
	for k, m := range c.model.modes[curve] {
		p[k] = m.logWeight / 2
	}
	p[from] = math.Inf(-1)
	p.normalise(len(c.model.modes[curve]))
	return p
}

func choose(rng *rand.Rand, chances []float64) int {
	left := rng.Float64()
	for k, chance := range chances {
		left -= chance
		if left < 0 {
			return k
		}
	}
	return floats.MaxIdx(chances) // rounding left a sliver
}
