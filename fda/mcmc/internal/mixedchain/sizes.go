package mixedchain

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// sds returns the prior's standard deviations of the effects for some sizes.
func (m *Model) sds(sizes []float64) []float64 {
	sds := slices.Clone(m.Joint.SDs)
	for a, size := range m.Joint.Sizes {
		floats.Scale(sizes[a]/size.Estimate, sds[size.First:size.End])
	}
	return sds
}

// logPrior returns the log density of the sizes, less the anchor's normaliser.
func (m *Model) logPrior(sizes []float64) float64 {
	sum := -m.anchor.logNormaliser(m.Joint.Curves(), m.sds(sizes))
	for a, size := range m.Joint.Sizes {
		scaled := sizes[a] / size.Scale
		sum -= scaled * scaled / 2
	}
	return sum
}

// moveAllSizes updates the sizes together with the effects. That mixes also where
// the data hardly determine those, and a step at fixed effects would not (Yu and Meng,
// "To center or not to center", Journal of Computational and Graphical Statistics 20, 2011).
func (c *Chain) moveAllSizes(gain float64) {
	for channel := range c.heights {
		c.moveHeights(channel, gain)
	}
	c.setNormals(c.normals, c.sds)
	for a := range c.state.Parameters.Sizes {
		sizes, logRatio := c.proposeSize(a)
		adaptStride(&c.state.Tuning.Strides[a], logRatio, gain)
		if c.accepts(logRatio) {
			c.acceptSizes(sizes)
		}
	}
}

// moveWarpSizes takes a slice step in the logarithm of each size of the warps, given
// the effects (Neal, "Slice sampling", Annals of Statistics 31, 2003). It leaves the
// normals behind.
func (c *Chain) moveWarpSizes() {
	p := &c.state.Parameters
	for a, size := range c.model.Joint.Sizes {
		if size.First >= c.model.Joint.Model().WarpEffects() {
			break
		}
		energy := 0.0 // of the size's effects
		for _, e := range p.Departures {
			energy += priorEnergy(e[size.First:size.End], c.sds[size.First:size.End])
		}
		count := float64(len(p.Departures) * (size.End - size.First))
		start := p.Sizes[a]
		logDensity := func(x float64) float64 {
			p.Sizes[a] = start * math.Exp(x)
			return (1-count)*x - energy*math.Exp(-2*x) + c.model.logPrior(p.Sizes)
		}
		p.Sizes[a] = start * math.Exp(c.slice(logDensity, 8/math.Sqrt(count)))
	}
	c.sds = c.model.sds(p.Sizes)
}

// slice returns the next point after 0 of a slice sampler that shrinks an interval of that width.
func (c *Chain) slice(logDensity func(float64) float64, width float64) float64 {
	level := logDensity(0) - c.rng.ExpFloat64()
	left := -width * c.rng.Float64()
	right := left + width
	for right-left > 1e-12*width {
		switch x := left + (right-left)*c.rng.Float64(); {
		case logDensity(x) > level:
			return x
		case x < 0:
			left = x
		default:
			right = x
		}
	}
	return 0
}

// walk returns the chain's sizes after a random step in one, reflected at zero.
func (c *Chain) walk(a int, stride float64) []float64 {
	sizes := slices.Clone(c.state.Parameters.Sizes)
	sizes[a] = math.Abs(sizes[a] + stride*bactrian(c.rng))
	return sizes
}

// proposeSize moves size a, and carries the effects along at fixed z into the trial.
// It returns the logarithm of the Metropolis-Hastings ratio. In z and the sizes, the
// density has the factor 1/det L of each curve.
func (c *Chain) proposeSize(a int) (sizes []float64, logRatio float64) {
	p := &c.state.Parameters
	sizes = c.walk(a, c.state.Tuning.Strides[a])
	c.standardiseAll()
	c.setNormals(c.trial.normals, c.model.sds(sizes))
	logRatio = c.effectsEnergy(c.misfits, p.Departures, c.sds) - c.tryEffects(c.trial.normals)
	for i := range c.normals {
		logRatio += c.normals[i].factor.LogDet() - c.trial.normals[i].factor.LogDet()
	}
	return sizes, logRatio + c.model.logPrior(sizes) - c.model.logPrior(p.Sizes)
}

func (c *Chain) acceptSizes(sizes []float64) {
	c.normals, c.trial.normals = c.trial.normals, c.normals
	c.state.Parameters.Sizes = sizes
	c.sds = c.normals[0].sds
	c.acceptEffects()
}

// bactrian returns a step of variance 1 that is seldom short, and so seldom wasted
// (Yang and Rodríguez, "Searching for efficient Markov chain Monte Carlo proposal
// kernels", PNAS 110, 2013).
func bactrian(rng *rand.Rand) float64 {
	const hump = 0.95
	return math.Copysign(hump, rng.Float64()-0.5) + math.Sqrt(1-hump*hump)*rng.NormFloat64()
}
