package mixedchain

import (
	"github.com/warpline/warpline/fda/internal/mixed"
)

// heightSweeps is how often each size of a channel is tried in a move. Their
// posterior often has a ridge, as where one peak's height may be put down to either
// the amplitude or m. A sweep costs less than one gradient.
const heightSweeps = 2

// moveHeights updates a channel's own effects and their sizes. Given the warps and
// the target, the model is linear in those effects. So the sizes walk with the
// effects integrated out, and the effects are then drawn exactly.
func (c *Chain) moveHeights(channel int, gain float64) {
	p, h := &c.state.Parameters, &c.heights[channel]
	for i, e := range p.Departures {
		c.evaluator.LineariseChannel(i, channel, e, &h.quadratics[i])
	}
	current := h.integrate(c.model, p.Sizes, h.normals)
	for range heightSweeps {
		for _, a := range h.sizes {
			stride := &c.state.Tuning.HeightStrides[a]
			sizes := c.walk(a, *stride)
			proposed := h.integrate(c.model, sizes, h.proposed)
			adaptStride(stride, proposed-current, gain)
			if c.accepts(proposed - current) {
				p.Sizes, current = sizes, proposed
				h.normals, h.proposed = h.proposed, h.normals
			}
		}
	}
	c.sds = c.model.sds(p.Sizes)
	for i, e := range p.Departures {
		own := e[h.first:h.end]
		for k := range own {
			own[k] = c.rng.NormFloat64()
		}
		h.normals[i].departures(own, own)
		c.misfits[i] = c.evaluator.Misfit(i, e)
	}
}

// heights is the workspace of one channel.
type heights struct {
	first, end        int   // its effects
	sizes             []int // that scale them
	quadratics        []mixed.Quadratic
	normals, proposed []normal
}

func (m *Model) newHeights(channel int) heights {
	n := m.Joint.Curves()
	h := heights{quadratics: make([]mixed.Quadratic, n), normals: make([]normal, n), proposed: make([]normal, n)}
	h.first, h.end = m.Joint.ChannelEffects(channel)
	for a, size := range m.Joint.Sizes {
		if size.First >= h.first && size.End <= h.end {
			h.sizes = append(h.sizes, a)
		}
	}
	return h
}

// integrate returns the log density of some sizes without the channel's effects,
// and sets those effects' distributions.
func (h *heights) integrate(m *Model, sizes []float64, normals []normal) float64 {
	sum := m.logPrior(sizes)
	sds := m.sds(sizes)[h.first:h.end]
	for i := range normals {
		normals[i].set(&h.quadratics[i], sds, nil)
		sum += normals[i].logMarginal()
	}
	return sum
}
