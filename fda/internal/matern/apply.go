package matern

import "slices"

// negligible is added to what drives a state. Left to decay, the state would become
// subnormal, and arithmetic on it a hundred times slower.
const negligible = 1e-100

func (f *Filter) clearStates(n int) []vector {
	f.states = slices.Grow(f.states[:0], n)[:n]
	clear(f.states)
	return f.states
}

// Whiten sets out to Wx, where S⁻¹ = W′W. The matrix x is stored by rows, one for
// each time, and has that many columns. out may be x.
func (f *Filter) Whiten(x, out []float64, columns int) {
	states := f.clearStates(columns)
	for j := range f.steps {
		if f.process.Smooth == 0 {
			f.steps[j].whitenRough(states, x[j*columns:], out[j*columns:])
		} else {
			f.steps[j].whiten(states, x[j*columns:], out[j*columns:])
		}
	}
}

// whitenRough is whiten for a process whose state is its value alone.
func (s *step) whitenRough(states []vector, row, white []float64) {
	row, white = row[:len(states)], white[:len(states)]
	main, gain, root, unscale := s.main, s.gain.v0, s.root, s.unscale
	for k := range states {
		predicted := main * states[k].v0
		innovation := row[k]*unscale - predicted + negligible
		white[k] = innovation * root
		states[k].v0 = predicted + gain*innovation
	}
}

// whiten takes one step for each column. It is the fit's inner loop, and so spells
// out what the methods of a vector do.
func (s *step) whiten(states []vector, row, white []float64) {
	row, white = row[:len(states)], white[:len(states)]
	main, first, second := s.main, s.first, s.second
	gain0, gain1, gain2 := s.gain.v0, s.gain.v1, s.gain.v2
	root, unscale := s.root, s.unscale
	for k := range states {
		state := &states[k]
		predicted := main*state.v0 + (first*state.v1 + second*state.v2)
		innovation := row[k]*unscale - predicted + negligible
		white[k] = innovation * root
		state.v0 = predicted + gain0*innovation
		state.v1 = main*state.v1 + first*state.v2 + gain1*innovation
		state.v2 = main*state.v2 + gain2*innovation
	}
}

// WhitenTransposed sets out to W′x, for x as in [Filter.Whiten]. After that call it
// completes a product with S⁻¹.
func (f *Filter) WhitenTransposed(x, out []float64, columns int) {
	states := f.clearStates(columns)
	for j := len(f.steps) - 1; j >= 0; j-- {
		f.steps[j].whitenTransposed(states, x[j*columns:], out[j*columns:])
	}
}

func (s *step) whitenTransposed(adjoints []vector, row, solved []float64) {
	row, solved = row[:len(adjoints)], solved[:len(adjoints)]
	main, first, second := s.main, s.first, s.second
	gain0, gain1, gain2 := s.gain.v0, s.gain.v1, s.gain.v2
	root, unscale := s.root, s.unscale
	for k := range adjoints {
		adjoint := &adjoints[k]
		value := row[k]*root + gain0*adjoint.v0 + (gain1*adjoint.v1 + gain2*adjoint.v2) + negligible
		solved[k] = value * unscale
		left := adjoint.v0 - value
		adjoint.v2 = second*left + first*adjoint.v1 + main*adjoint.v2
		adjoint.v1 = first*left + main*adjoint.v1
		adjoint.v0 = main * left
	}
}

// Solve sets out to S⁻¹x. out may be x.
func (f *Filter) Solve(x, out []float64, columns int) {
	f.Whiten(x, out, columns)
	f.WhitenTransposed(out, out, columns)
}

// Correlate sets the vector out to Kx, where K is S without the noise. With
// x = S⁻¹y that is the posterior mean of the process. out must not be x.
func (f *Filter) Correlate(x, out []float64) {
	stationary := f.process.stationary()
	column := vector{stationary.m00, stationary.m01, stationary.m02}
	var state vector
	for j := range f.steps {
		s := &f.steps[j]
		state = s.forward(state).plus(x[j]/s.unscale, column)
		out[j] = state.v0
	}
	// The covariance is symmetric in time, so the same steps serve backwards.
	state = vector{}
	for j := len(f.steps) - 1; j >= 0; j-- {
		s := &f.steps[j]
		out[j] = (out[j] + state.v0) / s.unscale
		state = s.forward(state.plus(x[j]/s.unscale, column))
	}
}

// Multiply sets the vector out to Sx, for a design whose times are all observed.
// out must not be x.
func (f *Filter) Multiply(x, out []float64) {
	f.Correlate(x, out)
	for j := range f.steps {
		unscale := f.steps[j].unscale
		out[j] += x[j] * f.process.Noise / (f.design.weight(j) * unscale * unscale)
	}
}
