// Package elastic finds starting warps by dynamic programming on square-root
// velocities. The warp step is local: from the identity, curves with several
// peaks lock onto the wrong ones. This search is global, but coarse.
package elastic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/spline"
)

// reach is the most cells that one move advances along either axis.
const reach = 3

// moves are the steps of a path, along the reference and along the curve. The
// diagonal is first, so that it wins ties.
var moves = [...]struct{ along, across int }{{1, 1}, {1, 2}, {2, 1}, {2, 3}, {3, 2}, {1, 3}, {3, 1}}

// slopePenalty weighs ∫(log h′)² against the correlation of two velocities.
const slopePenalty = 0.05

// Velocity returns the signed square roots of y's increments, scaled to unit
// norm so that height plays no part in a match. A flat curve gives zeros.
func Velocity(y []float64) []float64 {
	q := make([]float64, len(y)-1)
	for j := range q {
		rise := y[j+1] - y[j]
		q[j] = math.Copysign(math.Sqrt(math.Abs(rise)), rise)
	}
	if norm := math.Sqrt(floats.Dot(q, q)); norm > 1e-5 {
		floats.Scale(1/norm, q)
	} else {
		clear(q)
	}
	return q
}

// Matcher is a workspace that matches velocities with a fixed number of cells.
type Matcher struct {
	cells            int
	costs            [len(moves)]float32
	reference, curve [reach + 1][]float32 // [a][j] pools the a cells that end at node j
	best             [][]float32          // [i][reach+j] is the best score of a path to (i, j)
	rises, smoothed  []float64
}

// NewMatcher returns a workspace for velocities of that many cells.
func NewMatcher(cells int) *Matcher {
	m := &Matcher{cells: cells, best: make([][]float32, cells+1), rises: make([]float64, cells), smoothed: make([]float64, cells)}
	for a := range m.reference {
		m.reference[a], m.curve[a] = make([]float32, cells+1), make([]float32, cells+1)
	}
	for i := range m.best {
		m.best[i] = make([]float32, reach+cells+1)
		for j := range m.best[i] {
			m.best[i][j] = float32(math.Inf(-1))
		}
	}
	m.best[0][reach] = 0
	for k, move := range moves {
		logSlope := math.Log(float64(move.across) / float64(move.along))
		m.costs[k] = float32(slopePenalty * logSlope * logSlope * float64(move.along+move.across) / float64(2*cells))
	}
	return m
}

// Match sets h, on the uniform grid of the cells' ends, to the lightly smoothed
// warp under which the curve's velocity is most like the reference's.
func (m *Matcher) Match(reference, curve, h []float64) {
	pool(reference, &m.reference)
	pool(curve, &m.curve)
	m.fill()
	m.trace()
	m.smooth()
	h[0] = 0
	floats.CumSum(h[1:], m.rises)
	floats.Scale(1/h[m.cells], h)
	h[m.cells] = 1
}

// pool projects q on each run of up to reach cells, which makes a move's gain
// one product. It rounds coarsely, so that a change of units, which moves only
// the last bits of q, does not decide between paths that tie.
func pool(q []float64, pooled *[reach + 1][]float32) {
	const grain = 1 << 16
	for a := 1; a <= reach; a++ {
		scale := grain / math.Sqrt(float64(a))
		for j := a; j <= len(q); j++ {
			sum := 0.0
			for _, v := range q[j-a : j] {
				sum += v
			}
			pooled[a][j] = float32(math.RoundToEven(sum*scale)) / grain
		}
	}
}

// fill scores the nodes that lie on some path from corner to corner.
func (m *Matcher) fill() {
	n := m.cells
	for i := 1; i <= n; i++ {
		first := max((i+reach-1)/reach, n-reach*(n-i))
		end := min(reach*i, n-(n-i+reach-1)/reach) + 1
		row := m.best[i][reach+first : reach+end]
		for j := range row {
			row[j] = float32(math.Inf(-1))
		}
		for k, move := range moves {
			if move.along <= i {
				from := m.best[i-move.along][reach+first-move.across:]
				relax(row, from, m.curve[move.across][first:], m.reference[move.along][i], m.costs[k])
			}
		}
	}
}

// relax raises each row[j] to from[j] + u·v[j] − cost.
func relax(row, from, v []float32, u, cost float32) {
	from, v = from[:len(row)], v[:len(row)]
	for j := range row {
		if score := from[j] + (float32(u*v[j]) - cost); score > row[j] {
			row[j] = score
		}
	}
}

// trace walks the best path backwards, and records its slope in each cell.
func (m *Matcher) trace() {
	for i, j := m.cells, m.cells; i > 0; {
		best, top := moves[0], float32(math.Inf(-1))
		for k, move := range moves {
			if move.along > i || move.across > j {
				continue
			}
			gain := float32(m.reference[move.along][i]*m.curve[move.across][j]) - m.costs[k]
			if score := m.best[i-move.along][reach+j-move.across] + gain; score > top {
				best, top = move, score
			}
		}
		for range best.along {
			i--
			m.rises[i] = float64(best.across) / float64(best.along)
		}
		j -= best.across
	}
}

// smooth blurs the slopes over a few cells, since a path knows only seven.
func (m *Matcher) smooth() {
	const smoothingPasses = 4
	last := m.cells - 1
	for range smoothingPasses {
		for j, rise := range m.rises {
			m.smoothed[j] = (m.rises[max(j-1, 0)] + 2*rise + m.rises[min(j+1, last)]) / 4
		}
		m.rises, m.smoothed = m.smoothed, m.rises
	}
}

// Refine returns a smooth, strictly increasing warp on a grid that follows the
// warp h on the nodes.
func Refine(nodes, h, grid []float64) []float64 {
	const minSlope = 0.02
	fine := spline.New(nodes, h).At(grid)
	previous := fine[0]
	fine[0] = 0
	for j := 1; j < len(fine); j++ {
		rise := max(fine[j]-previous, minSlope*(grid[j]-grid[j-1]))
		previous, fine[j] = fine[j], fine[j-1]+rise
	}
	floats.Scale(1/fine[len(fine)-1], fine)
	fine[len(fine)-1] = 1
	return fine
}
