package forecast

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/forecast/internal/normal"
	"github.com/warpline/warpline/fda/internal/warp"
)

// These, and the method's ridges and range of cut points, are empirical:
// docs/forecasting.md names the data that they were chosen on.
const (
	// jointComponents bounds the components of timing and of height. Timing needs
	// small ones too, since a sharp peak magnifies them.
	jointComponents = 12
	jointShare      = 0.9995
	// coupling shrinks the covariance between timing and height, which few
	// curves estimate poorly.
	coupling = 0.8
)

// joint is the model in which a curve is R(h⁻¹(t)) plus a residual, and the
// principal component scores of its warp h and its registered curve R are
// jointly normal.
type joint struct {
	*frame
	phase, amplitude *normal.Basis
	scores           *normal.Scores
}

func newJoint(f *frame, examples []*example) *joint {
	most := min(len(examples)/2, jointComponents)
	m := &joint{
		frame:     f,
		phase:     normal.NewBasis(column(examples, func(e *example) []float64 { return e.warp }), most, jointShare),
		amplitude: normal.NewBasis(column(examples, func(e *example) []float64 { return e.registered }), most, jointShare),
	}
	m.scores = normal.Fit(m.phase, m.amplitude, coupling)
	return m
}

func (m *joint) prior() *normal.Scores { return m.scores }
func (m *joint) ridges() []float64     { return []float64{1.5, 0.4, 0.1} }
func (m *joint) cutRange() float64     { return 3 }

// variance returns the residual's: what the components of height leave out, plus
// the ridge's share of them. The first hardly counts, since a level or a trend
// can make it dwarf what the forecast has to resolve.
func (m *joint) variance(ridge float64) float64 {
	const (
		firstDiscount = 0.98       // empirical
		floor         = 1e4 * tiny // for curves that the components explain whole
	)
	a := m.amplitude
	minor := a.Total
	if a.Len() > 0 {
		minor -= firstDiscount * a.Variances[0]
	}
	leftOut := max(a.Total-floats.Sum(a.Variances), 0)
	return ridge*minor + leftOut + floor
}

// jointMatcher finds the scores' posterior mode near each cut point c, by
// Gauss-Newton steps on
//
//	E = ½·|whitened residual|² + ½·(θ − μ)'P(θ − μ) + ½·((h⁻¹(now) − c)/width)².
//
// With the width at half the candidates' spacing, the last factors sum to a
// constant over the range. So the Laplace approximations at all candidates add
// up to the whole posterior, however many modes it has in the cut point. A
// candidate's negative log evidence is E + ½·log det H at the mode, where H is the
// Gauss-Newton matrix (Tierney and Kadane, Journal of the American Statistical
// Association 81, 1986).
type jointMatcher struct {
	*joint
	residual  *residual
	observed  []float64
	width     float64
	matches   []match
	restarted match
	current   *normal.Scores

	// The state at the scores that energy saw last.
	path          *path
	places        []place   // where each seen time lies in registered time
	misfit        []float64 // the terms of E that are not the prior's
	slopes        []float64 // R′/h′
	offset        []float64 // θ − μ
	priorGradient []float64 // P times that
	anchor        float64

	jacobian    [][]float64 // by score
	step, trial []float64
}

func (m *joint) matcher(observed, cuts []float64, ridge float64) matcher {
	k := len(m.scores.Mean)
	r := len(observed)
	vector := func(n int) []float64 { return make([]float64, n) }
	blank := func(cut float64) match { return match{cut: cut, scores: vector(k), precision: normal.NewMatrix(k)} }
	s := &jointMatcher{
		joint: m, residual: newResidual(m.frame, m.variance(ridge)), observed: observed, width: (cuts[1] - cuts[0]) / 2, restarted: blank(0),
		path: m.newPath(), places: make([]place, r), misfit: vector(r + 1), slopes: vector(r),
		offset: vector(k), priorGradient: vector(k), step: vector(k), trial: vector(k),
	}
	for range k {
		s.jacobian = append(s.jacobian, vector(r+1))
	}
	for _, cut := range cuts {
		s.matches = append(s.matches, blank(cut))
	}
	return s
}

func (s *jointMatcher) residualProcess() *residual { return s.residual }

func (s *jointMatcher) shape(_ *match, scores []float64, p *path) {
	s.phase.Combine(scores, p.warp)
	if !s.free {
		warp.Line(p.warp).Pin()
	}
	makeIncreasing(p.warp)
	s.amplitude.Combine(scores[s.phase.Len():], p.registered)
}

// negligibleEvidence is how far a candidate's log weight may lie below the best before
// later searches pass it over. That is a weight of 6 in a million.
const negligibleEvidence = 12

func (s *jointMatcher) match(prior *normal.Scores, starts [][]float64) []match {
	const maxSteps = 12 // empirical, as is the schedule of the tempering
	s.current = prior
	for i := range s.matches {
		switch m := &s.matches[i]; {
		case starts == nil || len(s.step) == 0:
			// Tempering the likelihood keeps the fit from the nearest wrong peak.
			copy(m.scores, prior.Mean)
			s.descend(m, 0, 2)
			s.descend(m, 0.1, 3)
			s.descend(m, 1, maxSteps)
		case len(starts[i]) == 0:
			m.distance = math.Inf(1)
		default:
			copy(m.scores, starts[i])
			s.descend(m, 1, maxSteps)
		}
	}
	if starts == nil {
		for _, direction := range []int{1, -1} {
			s.restartOutwards(direction, maxSteps)
		}
	}
	s.setWeights()
	return s.matches
}

// restartOutwards starts each candidate again from its neighbour, outwards from
// the best.
func (s *jointMatcher) restartOutwards(direction, steps int) {
	from := closest(s.matches)
	limit := s.matches[from].distance + negligibleEvidence
	for ; from+direction >= 0 && from+direction < len(s.matches) && s.matches[from].distance < limit; from += direction {
		next := &s.matches[from+direction]
		s.restarted.cut = next.cut
		copy(s.restarted.scores, s.matches[from].scores)
		s.descend(&s.restarted, 1, steps)
		if s.restarted.distance < next.distance {
			*next, s.restarted = s.restarted, *next
		}
	}
}

// setWeights turns the negative log evidences into weights, and distances from the best.
func (s *jointMatcher) setWeights() {
	least := s.matches[closest(s.matches)].distance
	total := 0.0
	for i := range s.matches {
		m := &s.matches[i]
		m.distance -= least
		m.weight = math.Exp(-m.distance)
		m.start = nil
		total += m.weight
		if m.distance < negligibleEvidence {
			m.start = m.scores
		}
	}
	for i := range s.matches {
		s.matches[i].weight /= total
	}
}

// descend lowers E, with the residual multiplied by dataWeight, until a step
// gains too little to move the weights.
func (s *jointMatcher) descend(m *match, dataWeight float64, steps int) {
	// These are empirical. The line search tries lengths of 1, 1/3 and 1/9.
	const (
		shortestStep      = 0.05
		absoluteTolerance = 0.05 // moves a weight by 5%
		relativeTolerance = 0.01
	)
	energy := s.energy(m.scores, m.cut, dataWeight)
	m.anchor = s.anchor
	for range steps {
		s.linearise(m.precision, dataWeight)
		before := energy
		for length := 1.0; length > shortestStep; length /= 3 {
			floats.AddScaledTo(s.trial, m.scores, length, s.step)
			if after := s.energy(s.trial, m.cut, dataWeight); after < energy {
				energy, m.anchor = after, s.anchor
				copy(m.scores, s.trial)
				break
			}
		}
		if before-energy < absoluteTolerance+relativeTolerance*energy {
			break
		}
	}
	m.distance = energy + m.precision.HalfLogDet()
}

// energy returns E at some scores, and keeps the state that linearise needs.
func (s *jointMatcher) energy(scores []float64, cut, dataWeight float64) float64 {
	s.shape(nil, scores, s.path)
	h := s.path.warp
	at := place{}
	r := len(s.seen)
	for j, t := range s.seen {
		at = invert(h, t, at.cell)
		value, slope := at.cubic(s.path.registered)
		s.places[j] = at
		s.misfit[j] = s.observed[j] - value
		s.slopes[j] = slope / (h[at.cell+1] - h[at.cell])
		s.anchor = value
	}
	s.anchor += s.residual.whiten(s.misfit[:r], dataWeight)
	s.misfit[r] = (cut - at.on(len(h))) / s.width
	floats.SubTo(s.offset, scores, s.current.Mean)
	s.current.Precision.Apply(s.offset, s.priorGradient)
	return (floats.Dot(s.misfit, s.misfit) + floats.Dot(s.offset, s.priorGradient)) / 2
}

// linearise sets the factor of the Gauss-Newton matrix and the step, at the
// scores that energy saw last. A change δh moves h⁻¹(t) by −δh/h′.
func (s *jointMatcher) linearise(precision normal.Matrix, dataWeight float64) {
	h := s.path.warp
	r := len(s.seen)
	last := s.places[r-1]
	for k, loading := range s.phase.Loadings {
		row := s.jacobian[k]
		for j, at := range s.places {
			row[j] = -s.slopes[j] * at.linear(loading)
		}
		row[r] = -last.linear(loading) / ((h[last.cell+1] - h[last.cell]) * float64(len(h)-1) * s.width)
	}
	for k, loading := range s.amplitude.Loadings {
		row := s.jacobian[s.phase.Len()+k]
		for j, at := range s.places {
			row[j], _ = at.cubic(loading)
		}
	}
	for k, row := range s.jacobian {
		s.residual.whiten(row[:r], dataWeight)
		s.step[k] = floats.Dot(row, s.misfit) - s.priorGradient[k]
		for l, other := range s.jacobian[:k+1] {
			precision[k][l] = s.current.Precision[k][l] + floats.Dot(row, other)
		}
	}
	precision.Factor()
	precision.Solve(s.step)
}
