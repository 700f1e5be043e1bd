package mixed

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// scoring sums the gradient of the log likelihood in the parameters, and twice its
// average information (Gilmour, Thompson and Cullis, "Average information REML",
// Biometrics 51, 1995): with α = V⁻¹(y − mean), the entries (∂V·α)′V⁻¹(∂V·α).
type scoring struct {
	priors []prior
	// share is the weight of the determinant: one less the share of the curves that
	// the target and the fixed effects use up. For curves that were observed alike,
	// that makes the likelihood the restricted one.
	share float64
	// derivatives has, for each parameter, those of C's logarithms.
	derivatives [][]float64
}

func newScoring(m *Model, priors []prior, share float64) *scoring {
	s := &scoring{priors: priors, share: share, derivatives: make([][]float64, len(priors))}
	base, moved := m.logVariances(m.Parameters), slices.Clone(m.Parameters)
	for a, p := range priors {
		if p.held() || a >= warpParameters && (a-warpParameters)%channelParameters >= smoothSize {
			continue
		}
		moved[a] += difference
		s.derivatives[a] = m.logVariances(moved)
		moved[a] = m.Parameters[a]
		for k := range base {
			s.derivatives[a][k] = (s.derivatives[a][k] - base[k]) / difference
		}
	}
	return s
}

// scores are the sums of a [scoring].
type scores struct {
	gradient, information []float64 // the lower triangle of the latter
	determined            []float64 // see [linearised.determined]
}

func (s *scoring) carve(c *carver, effects int) scores {
	n := len(s.priors)
	return scores{gradient: c.take(n), information: c.take(n * n), determined: c.take(effects)}
}

// add adds the solver's curve, once it is complete, and sets its directions.
func (s *scoring) add(w *solver, sum scores) {
	l, q, n := &w.linear, len(w.sds), len(s.priors)
	l.directions = zeros(l.directions, n*q)
	determined := l.determined(w.scratch[0])
	w.scratch[0] = determined
	addScaled(sum.determined, 1, determined)

	// For a parameter of C, ∂V·α is Z times these directions.
	for a, derivatives := range s.derivatives {
		direction := l.directions[a*q:][:q]
		for k, derivative := range derivatives {
			direction[k] = derivative * l.mode[k]
			sum.gradient[a] += derivative * (l.mode[k]*l.mode[k] - s.share*determined[k]) / 2
		}
		for b := 0; b <= a && derivatives != nil; b++ {
			if s.derivatives[b] != nil {
				sum.information[a*n+b] += dot(direction, l.directions[b*q:])
			}
		}
	}
	for a, derivatives := range s.derivatives {
		if derivatives != nil {
			w.hessian.forward(l.directions[a*q:])
		}
	}
	for c := range w.curve.channels {
		s.addProcess(w, c, sum)
	}
	for a, p := range s.priors {
		for b := 0; b <= a && !p.held(); b++ {
			sum.information[a*n+b] -= dot(l.directions[a*q:][:q], l.directions[b*q:])
		}
	}
}

func (s *scoring) addProcess(w *solver, channel int, sum scores) {
	l, q, n := &w.linear, len(w.sds), len(s.priors)
	first, start := firstParameter(channel)+smoothSize, w.curve.firstRow(channel)*(q+1)
	rows := part{plain: l.plain[start:], white: l.white[start:], solved: l.solved[start:], columns: q + 1}
	own := processScores{gradient: sum.gradient[first:], information: sum.information[first*n+first:], stride: n}
	working := w.filters[channel].score(&w.Channels[channel], rows, s.priors[first:], s.share, own, w.scratch[2])
	w.scratch[2] = working
	for a := range processParameters {
		if s.priors[first+a].held() {
			continue
		}
		for j := range len(working) / processParameters {
			addScaled(l.directions[(first+a)*q:], -working[j*processParameters+a], rows.white[j*(q+1):][:q])
		}
	}
}

// relaxation shortens steps that swing back and forth. They may where the modes and
// the population answer each other, or where Gauss-Newton misjudges a curvature.
type relaxation struct {
	last     []float64
	halvings float64
}

// progress is what a step promises to add to the log likelihood, doubled: as it was
// taken, and as it would have been without relaxation.
type progress struct{ taken, whole float64 }

// shorten scales a step, whose entries should be about equally uncertain. It returns
// the progress of one in coordinates whose information is the identity.
func (r *relaxation) shorten(step []float64) progress {
	switch {
	case len(r.last) != len(step):
		r.halvings = 0
	case dot(step, r.last) < -dot(r.last, r.last)/2:
		r.halvings++
	case dot(step, r.last) > 0:
		r.halvings = max(r.halvings-0.3, 0)
	}
	r.last = append(r.last[:0], step...)
	floats.Scale(math.Exp2(-r.halvings), step)
	return progress{taken: dot(step, step), whole: dot(r.last, r.last)}
}

// ascent takes damped Newton steps in the parameters.
type ascent struct {
	priors      []prior
	relaxations []relaxation
	// information is that of the last step, without the damping, and factored.
	information cholesky
}

func newAscent(priors []prior) *ascent {
	return &ascent{priors: priors, relaxations: make([]relaxation, len(priors))}
}

// step moves the parameters, given a [scoring]'s sums, which it overwrites.
func (s *ascent) step(parameters, gradient, information []float64) progress {
	// Far from the estimate the information says little, so the damping keeps each
	// step under about this.
	const longest = 2.5
	n := len(parameters)
	for j := range information {
		information[j] /= 2
	}
	for a, p := range s.priors {
		slope, curvature := p.derivatives(parameters[a])
		gradient[a] += slope
		information[a*n+a] = max(information[a*n+a], 0) + curvature
		if p.held() || parameters[a] <= p.lower && gradient[a] < 0 || parameters[a] >= p.upper && gradient[a] > 0 {
			gradient[a], information[a*n+a] = 0, 1e30
		}
	}
	s.information.factor(information, n, n, 0)
	for a := range n {
		information[a*n+a] = math.Hypot(information[a*n+a], gradient[a]/longest)
	}
	var damped cholesky
	damped.factor(information, n, n, 0)
	step := slices.Clone(gradient)
	damped.solve(step)
	shorten := 1.0
	for _, change := range step {
		shorten = min(shorten, longest/math.Abs(change))
	}
	var promised progress
	for a, p := range s.priors {
		promised.whole += gradient[a] * step[a]
		s.relaxations[a].shorten(step[a : a+1])
		promised.taken += gradient[a] * step[a]
		parameters[a] = p.clamp(parameters[a] + shorten*step[a])
	}
	return progress{taken: math.Abs(promised.taken), whole: math.Abs(promised.whole)}
}
