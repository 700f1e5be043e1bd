package forecast

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/forecast/internal/normal"
	"github.com/warpline/warpline/fda/internal/warp"
)

// paperComponents bounds the rank of the two sample covariances. It is empirical, as
// are the method's ridges and range of cut points.
const paperComponents = 20

// paper is the method of the paper's section 5: base functions and registered
// curves are normal and independent of each other.
type paper struct {
	*frame
	bases, amplitude *normal.Basis
	scores           *normal.Scores
	// The ridges on the observed blocks of the two covariances, which are
	// singular when there are about as many curves as points.
	baseRidge, amplitudeRidge float64
}

func newPaper(f *frame, examples []*example) *paper {
	registered := column(examples, func(e *example) []float64 { return e.registered })
	bases := column(examples, func(e *example) []float64 {
		w := make([]float64, len(e.warp)-1)
		for j := range w {
			w[j] = math.Log((e.warp[j+1] - e.warp[j]) * float64(len(w)))
		}
		return w
	})
	m := &paper{
		frame: f, bases: normal.NewBasis(bases, paperComponents, 1), amplitude: normal.NewBasis(registered, paperComponents, 1),
		baseRidge: chooseRidge(bases, f.now()), amplitudeRidge: chooseRidge(registered, f.now()),
	}
	m.scores = normal.Fit(m.bases, m.amplitude, 0)
	return m
}

// chooseRidge returns the ridge with which that fraction of each vector best
// foretells the rest, when the vector is left out.
func chooseRidge(sample [][]float64, fraction float64) float64 {
	p := len(sample[0])
	split := min(max(int(fraction*float64(p)), 1), p-1)
	var before, after [][]float64
	for _, x := range sample {
		before = append(before, x[:split])
		after = append(after, x[split:])
	}
	return conditionalForecast(before, after, before[0]).ridge + tiny
}

func (m *paper) prior() *normal.Scores { return m.scores }
func (m *paper) ridges() []float64     { return []float64{3, 0.3, 0.03} }
func (m *paper) cutRange() float64     { return 2 }

// paperMatcher registers the observed part up to each cut point, and conditions
// on the registration whose distance is least.
type paperMatcher struct {
	*paper
	partial *partial
	// floor is the least ridge, as a share of the variance. A partial registration
	// errs more than the whole ones on which the two ridges were chosen.
	floor        float64
	residual     *residual
	matches      []match
	target, base []float64 // the prior's mean registered curve; a base function
	row          []float64
}

func (m *paper) matcher(observed, cuts []float64, ridge float64) matcher {
	k := len(m.scores.Mean)
	s := &paperMatcher{
		paper: m, floor: ridge, partial: newPartial(m.frame, observed, cuts[len(cuts)/2]), residual: newResidual(m.frame, tiny),
		target: make([]float64, len(m.grid)), base: make([]float64, len(m.grid)-1), row: make([]float64, k),
	}
	scores, precision := make([]float64, k), normal.NewMatrix(k) // shared, since one match has all the weight
	for _, cut := range cuts {
		s.matches = append(s.matches, match{
			cut: cut, start: make([]float64, len(s.partial.Grid)), scores: scores, precision: precision, anchor: observed[len(observed)-1],
		})
	}
	return s
}

func (s *paperMatcher) residualProcess() *residual { return s.residual }

func (s *paperMatcher) match(prior *normal.Scores, starts [][]float64) []match {
	s.amplitude.Combine(prior.Mean[s.bases.Len():], s.target)
	for i := range s.matches {
		m := &s.matches[i]
		var start []float64
		if starts != nil {
			start = starts[i]
		}
		m.distance = s.partial.register(s.target, m.cut, start, m.start)
		m.weight = 0
	}
	best := &s.matches[closest(s.matches)]
	best.weight = 1
	s.condition(prior, best)
	return s.matches
}

// condition sets the scores' distribution given the registered values and the
// base function up to the cut point. Observing them with the ridge as an error
// variance is the same as adding it to their block of the covariance.
func (s *paperMatcher) condition(prior *normal.Scores, m *match) {
	m.precision.Set(prior.Precision)
	prior.Precision.Apply(prior.Mean, m.scores)
	observe := func(basis *normal.Basis, first, j int, value, ridge float64) {
		row := s.row[:basis.Len()]
		for k, loading := range basis.Loadings {
			row[k] = loading[j]
			m.scores[first+k] += row[k] * (value - basis.Mean[j]) / ridge
			floats.AddScaled(m.precision[first+k][first:], row[k]/ridge, row[:k+1])
		}
	}
	h := s.pastWarp(m, s.target) // the target is not needed again
	for j, value := range s.partial.at(h) {
		observe(s.amplitude, s.bases.Len(), j, value, max(s.amplitudeRidge, s.floor*s.amplitude.Total))
		if j > 0 {
			observe(s.bases, 0, j-1, math.Log((h[j]-h[j-1])*float64(len(s.grid)-1)), max(s.baseRidge, s.floor*s.bases.Total))
		}
	}
	m.precision.Factor()
	m.precision.Solve(m.scores)
}

// pastWarp sets h at the grid's points up to the cut point, and returns that part.
func (s *paperMatcher) pastWarp(m *match, h []float64) []float64 {
	h = h[:int(m.cut*float64(len(s.grid)-1))+1]
	for j := range h {
		h[j] = s.now() * locate(s.grid[j]/m.cut, len(m.start)).linear(m.start)
	}
	return h
}

func (s *paperMatcher) shape(m *match, scores []float64, p *path) {
	s.bases.Combine(scores, s.base)
	s.amplitude.Combine(scores[s.bases.Len():], p.registered)
	first := len(s.pastWarp(m, p.warp))
	from, rise := m.cut, 0.0
	for j := first; j < len(s.grid); j++ {
		logSlope := min(max(s.base[j-1], -steepest), steepest)
		rise += (s.grid[j] - from) * math.Exp(logSlope)
		p.warp[j], from = rise, s.grid[j]
	}
	if !s.free {
		floats.Scale((1-s.now())/rise, p.warp[first:])
	}
	floats.AddConst(s.now(), p.warp[first:])
	if !s.free {
		warp.Line(p.warp).Pin()
	}
}

// steepest bounds a drawn base function, which heavy tails could make overflow.
const steepest = 5
