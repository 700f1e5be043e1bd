// Package elastic finds starting warps by dynamic programming on square-root
// velocities. The warp step is local: from the identity, curves with several
// peaks lock onto the wrong ones. This search is global, but coarse.
//
// With q = sign(X′)·√|X′| for the reference and the curve, it maximises
//
//	∫ q_reference(t)·q_curve(h(t))·√h′(t) dt − penalty·∫(log h′)²
//
// over broken lines h. The first term is that of Srivastava, Wu, Kurtek, Klassen and
// Marron, Registration of functional data using Fisher-Rao metric, arXiv 1103.3817.
package elastic

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
)

// maxMove is the most cells that one move advances along either axis.
const maxMove = 3

// moves are the steps of a path, along the reference and along the curve. The
// diagonal is first, so that it wins ties.
var moves = [...]struct{ along, across int }{{1, 1}, {1, 2}, {2, 1}, {2, 3}, {3, 2}, {1, 3}, {3, 1}}

// The slope penalties weigh ∫(log h′)² against the correlation of two velocities.
// A flat baseline costs nothing to cross, so between narrow peaks only the penalty
// keeps a path from slipping to a neighbour of a more fitting height. At 1, such a
// slip costs about what one matched peak gains.
const (
	slopePenalty       = 0.05
	narrowSlopePenalty = 1
)

// Velocity returns the signed square roots of y's increments, scaled to unit
// norm so that height plays no part in a match. A flat curve gives zeros.
func Velocity(y []float64) []float64 { return velocityInto(make([]float64, len(y)-1), y) }

func velocityInto(q, y []float64) []float64 {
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
	cells, stride int
	costs         [len(moves)]float32
	// Entry j of row a − 1 pools the velocity over the a cells that end at node j.
	reference, curve []float32
	// best holds the best score of a path to each node. Its margins stay at −∞.
	best            []float32
	rises, smoothed []float64
}

// NewMatcher returns a workspace for velocities of that many cells.
func NewMatcher(cells int) *Matcher {
	stride := maxMove + cells + lanes
	m := &Matcher{
		cells: cells, stride: stride,
		reference: make([]float32, maxMove*stride), curve: make([]float32, maxMove*stride),
		best:  slices.Repeat([]float32{float32(math.Inf(-1))}, (maxMove+cells+1)*stride),
		rises: make([]float64, cells), smoothed: make([]float64, cells),
	}
	m.best[m.node(0, 0)] = 0
	m.setSlopePenalty(slopePenalty)
	return m
}

func (m *Matcher) setSlopePenalty(penalty float64) {
	for k, move := range moves {
		logSlope := math.Log(float64(move.across) / float64(move.along))
		m.costs[k] = float32(penalty * logSlope * logSlope * float64(move.along+move.across) / float64(2*m.cells))
	}
}

// node returns the index in best of node i of the reference and j of the curve.
func (m *Matcher) node(i, j int) int { return (maxMove+i)*m.stride + maxMove + j }

// Match sets h, on the uniform grid of the cells' ends, to the lightly smoothed
// warp under which the curve's velocity is most like the reference's.
func (m *Matcher) Match(reference, curve, h []float64) {
	m.pool(reference, m.reference)
	m.pool(curve, m.curve)
	m.fill((*Matcher).fillRow)
	m.backtrack()
	m.smooth()
	h[0] = 0
	floats.CumSum(h[1:], m.rises)
	warp.Line(h).Normalise()
}

// pool projects q on each run of up to maxMove cells, which makes a move's gain
// one product. It rounds coarsely, so that a change of units, which moves only
// the last bits of q, does not decide between paths that tie.
func (m *Matcher) pool(q []float64, pooled []float32) {
	const grain = 65521 // a prime, so that round numbers do not fall on a step
	round := func(v float64) float32 { return float32(int32(v*grain)) / grain }
	one := pooled[1:][:len(q)]
	two := pooled[m.stride+1:][:len(q)]
	three := pooled[2*m.stride+1:][:len(q)]
	var q1, q2 float64
	for j, q0 := range q {
		one[j] = round(q0)
		two[j] = round((q0 + q1) * (1 / math.Sqrt2))
		three[j] = round((q0 + q1 + q2) * (1 / sqrt3))
		q1, q2 = q0, q1
	}
}

const sqrt3 = 1.7320508075688772

// fill scores the nodes that lie on some path from corner to corner.
func (m *Matcher) fill(fillRow func(m *Matcher, i, first, blocks int)) {
	n := m.cells
	for i := 1; i <= n; i++ {
		first := max((i+maxMove-1)/maxMove, n-maxMove*(n-i))
		last := min(maxMove*i, n-(n-i+maxMove-1)/maxMove)
		fillRow(m, i, first, (last-first)/lanes+1)
	}
}

// backtrack walks the best path backwards, and records its slope in each cell.
func (m *Matcher) backtrack() {
	for i, j := m.cells, m.cells; i > 0; {
		best := moves[0]
		top := float32(math.Inf(-1))
		for k, move := range moves {
			gain := float32(m.reference[(move.along-1)*m.stride+i]*m.curve[(move.across-1)*m.stride+j]) - m.costs[k]
			if score := m.best[m.node(i-move.along, j-move.across)] + gain; score > top {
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
	const smoothingPasses = 4 // empirical; a binomial kernel with an sd of 1.4 cells
	last := m.cells - 1
	for range smoothingPasses {
		for j, rise := range m.rises {
			m.smoothed[j] = (m.rises[max(j-1, 0)] + 2*rise + m.rises[min(j+1, last)]) / 4
		}
		m.rises, m.smoothed = m.smoothed, m.rises
	}
}

// splines spares a fit of many curves a short-lived spline for each.
var splines = sync.Pool{New: func() any { return new(spline.Cubic) }}

// Refine returns a smooth, strictly increasing warp on a grid that follows the
// warp h on the nodes.
func Refine(nodes, h, grid []float64) []float64 {
	const minSlope = 0.02 // empirical; a spline through a warp may turn back
	smooth := splines.Get().(*spline.Cubic)
	defer splines.Put(smooth)
	smooth.Reset(nodes, h)
	fine := smooth.At(grid)
	previous := fine[0]
	fine[0] = 0
	for j := 1; j < len(fine); j++ {
		rise := max(fine[j]-previous, minSlope*(grid[j]-grid[j-1]))
		previous = fine[j]
		fine[j] = fine[j-1] + rise
	}
	warp.Line(fine).Normalise()
	return fine
}
