package matern

import "slices"

// backwardStep is what the times from one onwards say of it, as in the disturbance
// smoother (Durbin and Koopman, "Time Series Analysis by State Space Methods", 2012,
// section 4.5).
type backwardStep struct {
	diagonal float64 // of S⁻¹, before scaling
	// coupling, times the state that earlier values x predict, is their part of S⁻¹x.
	coupling vector
	variance float64 // of the process, given all observations, before scaling
}

func (f *Filter) backwardSteps() []backwardStep {
	if len(f.backward) == len(f.steps) {
		return f.backward
	}
	f.backward = slices.Grow(f.backward[:0], len(f.steps))[:len(f.steps)]
	f.trace = 0
	var n symmetric // the information in the later values on the state
	for j := len(f.steps) - 1; j >= 0; j-- {
		s, b := &f.steps[j], &f.backward[j]
		weighted := n.times(s.gain)
		b.diagonal = s.root*s.root + s.gain.dot(weighted)
		if s.root > 0 {
			f.trace += b.diagonal / f.design.weight(j)
		}
		b.coupling = vector{weighted.v0 - b.diagonal, weighted.v1, weighted.v2}
		n.m00 += b.diagonal - 2*weighted.v0
		n.m01 -= weighted.v1
		n.m02 -= weighted.v2
		b.variance = max(s.column.v0-s.column.dot(n.times(s.column)), 0)

		c0 := s.backward(vector{n.m00, n.m01, n.m02})
		c1 := s.backward(vector{n.m01, n.m11, n.m12})
		c2 := s.backward(vector{n.m02, n.m12, n.m22})
		r0 := s.backward(vector{c0.v0, c1.v0, c2.v0})
		r1 := s.backward(vector{c0.v1, c1.v1, c2.v1})
		r2 := s.backward(vector{c0.v2, c1.v2, c2.v2})
		n = symmetric{r0.v0, r0.v1, r0.v2, r1.v1, r1.v2, r2.v2}
	}
	return f.backward
}

// Trace returns the derivative of log det S in the variance of the noise. For a design
// without weights or scales that is the trace of S⁻¹.
func (f *Filter) Trace() float64 {
	f.backwardSteps()
	return f.trace
}

// Variance returns the posterior variance of the process at the time of index j.
func (f *Filter) Variance(j int) float64 {
	unscale := f.steps[j].unscale
	return f.backwardSteps()[j].variance / (unscale * unscale)
}

// Support is the number of neighbouring columns in which a [Row] has entries.
const Support = 4

// Row is a row of a B-spline's design matrix.
type Row struct {
	First  int // the column of Values[0]
	Values [Support]float64
}

// Sandwich calls add with the parts of a matrix X such that X + X′ = B′S⁻¹B: each
// call adds values[a] to X[first + a, column]. B has a row for each time, and
// their First does not decrease.
//
// Once the rows have passed a column, it acts on later ones only through the
// filter's state. So p columns cost O(n + p²), not O(np).
func (f *Filter) Sandwich(rows []Row, add func(first, column int, values [Support]float64)) {
	if len(rows) == 0 {
		return
	}
	backward := f.backwardSteps()
	origin := rows[0].First
	states := f.clearStates(rows[len(rows)-1].First - origin + Support)
	oldest := 0 // the states before it have decayed to nothing
	for start, end := 0, 0; start < len(rows); start = end {
		first := rows[start].First
		for end < len(rows) && rows[end].First == first {
			end++
		}
		r := respond(f.steps[start:end], backward[start:end], rows[start:end], f.process.Smooth == 0)
		for k := oldest; k < first-origin+Support; k++ {
			old := states[k]
			var values [Support]float64
			for a := range values {
				values[a] = old.v0*r.sums[0][a] + old.v1*r.sums[1][a] + old.v2*r.sums[2][a]
			}
			states[k] = vector{}.plus(old.v0, r.states[0]).plus(old.v1, r.states[1]).plus(old.v2, r.states[2])
			if active := k + origin - first; active >= 0 {
				for a := range values {
					values[a] += r.sums[stateSize+active][a]
				}
				states[k] = states[k].plus(1, r.states[stateSize+active])
			} else if k == oldest && states[k].dot(states[k]) < 1e-40 {
				oldest++
			}
			add(first, k+origin, values)
		}
	}
}

const stateSize = 3

// response is what a run of rows with the same columns makes of each unit state
// that enters it, and then of each of those columns: the state that leaves, and
// the contribution to X.
type response struct {
	states [stateSize + Support]vector
	sums   [stateSize + Support][Support]float64
}

func respond(steps []step, backward []backwardStep, rows []Row, rough bool) (r response) {
	if r.states[0].v0 = 1; !rough { // which has no other state
		r.states[1].v1, r.states[2].v2 = 1, 1
	}
	for j := range steps {
		s, b := &steps[j], &backward[j]
		var inputs [stateSize + Support]float64
		for a, value := range rows[j].Values {
			inputs[stateSize+a] = value * s.unscale
		}
		for k, input := range inputs {
			if k > 0 && k < stateSize && rough {
				continue
			}
			predicted := s.forward(r.states[k])
			solved := b.coupling.dot(predicted) + b.diagonal*input/2
			r.states[k] = predicted.plus(input-predicted.v0+negligible, s.gain)
			for a := range Support {
				r.sums[k][a] += inputs[stateSize+a] * solved
			}
		}
	}
	return r
}
