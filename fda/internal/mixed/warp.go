package mixed

import (
	"math"
	"sort"
)

// halfWaves returns the frequency of term k of log g′, counted from 0. Periodic
// warps have a cosine and a sine at each even frequency.
func (e Ends) halfWaves(k int) float64 {
	if e == Periodic {
		return float64(k/2*2 + 2)
	}
	return float64(k + 1)
}

// warpBasis holds the terms of log g′, which is constant on each of its cells.
type warpBasis struct {
	ends                  Ends
	terms, effects, cells int
	values                []float64 // a row for each cell
}

func newWarpBasis(m *Model) *warpBasis {
	// Six cells to the fastest half-wave keep g within 1e-3 of the smooth warp.
	b := &warpBasis{ends: m.Ends, terms: m.Terms, effects: m.WarpEffects(), cells: max(24, 6*m.Terms)}
	b.values = make([]float64, 0, b.cells*b.terms)
	for cell := range b.cells {
		for k := range b.terms {
			angle := math.Pi * m.Ends.halfWaves(k) * (float64(cell) + 0.5) / float64(b.cells)
			if m.Ends == Periodic && k%2 == 1 {
				angle -= math.Pi / 2
			}
			b.values = append(b.values, math.Sqrt2*math.Cos(angle))
		}
	}
	return b
}

// inverseWarp is g, a broken line from observed time to the target's. With G the
// integral of exp(Σ uₖφₖ), scaled to end at 1, g is G if the ends are fixed. Otherwise
//
//	g = ½ + shift + e^stretch·(G − mean G),
//
// so that the shift alone is the mean of g(t) − t.
type inverseWarp struct {
	*warpBasis
	nodes    []float64 // g at the bounds of the cells
	slopes   []float64 // G's rise over each cell
	jacobian []float64 // ∂g/∂u, a row for each node
	mean     []float64
	stretch  float64
}

// set makes the warp that of the effects u.
func (g *inverseWarp) set(b *warpBasis, u []float64) {
	// Beyond this a slope would overflow, or fall below the nodes' rounding.
	const steepest = 12
	g.warpBasis = b
	g.nodes, g.slopes = resize(g.nodes, b.cells+1), resize(g.slopes, b.cells)
	total := 0.0
	for cell := range g.slopes {
		g.slopes[cell] = math.Exp(min(max(dot(u[:b.terms], b.values[cell*b.terms:]), -steepest), steepest))
		total += g.slopes[cell]
	}
	g.nodes[0] = 0
	sum := 0.0
	for cell := range g.slopes {
		g.slopes[cell] /= total
		g.nodes[cell+1] = g.nodes[cell] + g.slopes[cell]
		sum += g.nodes[cell] + g.slopes[cell]/2
	}
	g.nodes[b.cells], g.stretch = 1, 1
	if b.ends == Fixed {
		return
	}
	if b.ends == Open {
		g.stretch = math.Exp(min(max(u[b.terms+1], -3), 3))
	}
	for j, node := range g.nodes {
		g.nodes[j] = 0.5 + u[b.terms] + g.stretch*(node-sum/float64(b.cells))
	}
}

// differentiate sets the Jacobian, after set.
func (g *inverseWarp) differentiate() {
	width := g.effects
	g.jacobian, g.mean = zeros(g.jacobian, (g.cells+1)*width), zeros(g.mean, g.terms)
	for cell, slope := range g.slopes {
		addScaled(g.mean, slope, g.values[cell*g.terms:][:g.terms])
	}
	for cell, slope := range g.slopes {
		before, after := g.jacobian[cell*width:][:len(g.mean)], g.jacobian[(cell+1)*width:][:len(g.mean)]
		values := g.values[cell*g.terms:][:len(g.mean)]
		for k, mean := range g.mean {
			after[k] = before[k] + g.stretch*slope*(values[k]-mean)
		}
	}
	if g.ends == Fixed {
		return
	}
	clear(g.mean)
	for j := range g.cells {
		addScaled(g.mean, 1/float64(g.cells), g.jacobian[j*width:][:g.terms])
	}
	middle := (g.nodes[0] + g.nodes[g.cells]) / float64(2*g.cells)
	for _, node := range g.nodes[1:g.cells] {
		middle += node / float64(g.cells)
	}
	for j, node := range g.nodes {
		row := g.jacobian[j*width:]
		addScaled(row, -1, g.mean)
		row[g.terms] = 1
		if g.ends == Open {
			row[g.terms+1] = node - middle
		}
	}
}

// locate returns the cell of a time, how far along it the time lies, and the whole
// periods that were taken off. Beyond the ends the first or last cell goes on.
func (g *inverseWarp) locate(t float64) (cell int, along, periods float64) {
	if g.ends == Periodic {
		periods = math.Floor(t)
	}
	x := (t - periods) * float64(g.cells)
	cell = min(max(int(x), 0), g.cells-1)
	return cell, x - float64(cell), periods
}

// at returns g(t).
func (g *inverseWarp) at(t float64) float64 {
	cell, along, periods := g.locate(t)
	return periods + g.nodes[cell]*(1-along) + g.nodes[cell+1]*along
}

// gradient sets out to factor·∂g(t)/∂u, after differentiate.
func (g *inverseWarp) gradient(t, factor float64, out []float64) {
	cell, along, _ := g.locate(t)
	out = out[:g.effects]
	left, right := g.jacobian[cell*g.effects:][:len(out)], g.jacobian[(cell+1)*g.effects:][:len(out)]
	before, after := factor*(1-along), factor*along
	for k := range out {
		out[k] = before*left[k] + after*right[k]
	}
}

// invert returns the warp h = g⁻¹ at the target's time s, and its slope.
func (g *inverseWarp) invert(s float64) (t, slope float64) {
	periods := 0.0
	if g.ends == Periodic {
		periods = math.Floor(s - g.nodes[0])
	}
	s -= periods
	cell := sort.SearchFloat64s(g.nodes[1:g.cells], s)
	rise := g.nodes[cell+1] - g.nodes[cell]
	return periods + (float64(cell)+(s-g.nodes[cell])/rise)/float64(g.cells), 1 / (rise * float64(g.cells))
}
