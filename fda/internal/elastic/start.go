package elastic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
)

// Search finds starting warps for curves in standard units.
type Search struct {
	loop       *parallel.Loop
	nodes      []float64
	values     [][]float64 // each curve on the nodes
	velocities [][]float64 // and its velocity
	warps      [][]float64
	matchers   []*Matcher
}

// NewSearch matches the curves to a target or, if that is nil, to each other, on
// a grid of that many cells. With a target, no curve's start depends on another.
func NewSearch(loop *parallel.Loop, curves []fda.Curve, target *fda.Curve, cells int) (*Search, error) {
	return newSearch(loop, curves, target, cells, slopePenalty)
}

// NewSearch is [NewSearch] with the grid and the penalty that suit the features.
func (f Features) NewSearch(loop *parallel.Loop, curves []fda.Curve, target *fda.Curve) (*Search, error) {
	if f.Narrow() {
		return newSearch(loop, curves, target, f.Cells(), narrowSlopePenalty)
	}
	return NewSearch(loop, curves, target, f.Cells())
}

func newSearch(loop *parallel.Loop, curves []fda.Curve, target *fda.Curve, cells int, penalty float64) (*Search, error) {
	n := len(curves)
	s := &Search{
		loop: loop, nodes: spline.Uniform(cells + 1),
		values: make([][]float64, n), velocities: make([][]float64, n), warps: make([][]float64, n),
	}
	for range loop.Threads() {
		m := NewMatcher(cells)
		m.setSlopePenalty(penalty)
		s.matchers = append(s.matchers, m)
	}
	loop.Each(func(_, i int) {
		s.values[i] = spline.Coarsen(curves[i].T, curves[i].Y, s.nodes)
		s.velocities[i] = Velocity(s.values[i])
		s.warps[i] = make([]float64, cells+1)
	})
	if err := loop.Err(); err != nil {
		return nil, err
	}
	if target != nil {
		s.matchAll(Velocity(spline.Coarsen(target.T, target.Y, s.nodes)))
	} else {
		s.matchEachOther()
	}
	return s, loop.Err()
}

// matchEachOther matches the curves to the most typical of them, and then to
// the mean of the curves so aligned.
func (s *Search) matchEachOther() {
	s.matchAll(s.velocities[s.mostTypical()])
	meanWarp := make([]float64, len(s.nodes))
	s.loop.Sum(meanWarp, func(_, i int, sum []float64) { floats.Add(sum, s.warps[i]) })
	floats.Scale(1/float64(len(s.warps)), meanWarp)
	centring := make([]float64, len(s.nodes))
	warp.Line(meanWarp).Centring(s.nodes, s.nodes, centring)
	reference := make([]float64, len(s.nodes)-1)
	scratch := make([]float64, 2*len(s.nodes)*s.loop.Threads())
	s.loop.Sum(reference, func(thread, i int, sum []float64) {
		own := scratch[2*len(s.nodes)*thread:]
		h := own[:len(s.nodes)]
		aligned := own[len(s.nodes):][:len(s.nodes)]
		warp.Line(s.warps[i]).Compose(s.nodes, centring, h)
		spline.Linear(s.nodes, s.values[i], h, aligned)
		floats.Add(sum, velocityInto(h[:len(sum)], aligned))
	})
	if norm := floats.Norm(reference, 2); norm > 0 {
		floats.Scale(1/norm, reference)
	}
	s.matchAll(reference)
}

// mostTypical returns the curve whose velocity is nearest the mean. Near ties,
// as between any two curves alone, go by the values and not by the order.
func (s *Search) mostTypical() int {
	mean := make([]float64, len(s.nodes)-1)
	s.loop.Sum(mean, func(_, i int, sum []float64) { floats.Add(sum, s.velocities[i]) })
	best := 0
	top := floats.Dot(mean, s.velocities[0])
	for i, q := range s.velocities {
		score := floats.Dot(mean, q)
		tie := math.Abs(score-top) <= 1e-9*math.Abs(top)
		if (!tie && score > top) || (tie && floats.Dot(q, s.nodes[1:]) > floats.Dot(s.velocities[best], s.nodes[1:])) {
			best, top = i, score
		}
	}
	return best
}

func (s *Search) matchAll(reference []float64) {
	s.loop.Each(func(thread, i int) { s.matchers[thread].Match(reference, s.velocities[i], s.warps[i]) })
}

// Warp returns curve i's starting warp on a grid.
func (s *Search) Warp(i int, grid []float64) []float64 {
	return Refine(s.nodes, s.warps[i], grid)
}
