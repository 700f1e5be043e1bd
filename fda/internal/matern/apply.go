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
		s := f.steps[j]
		row, white := x[j*columns:][:len(states)], out[j*columns:][:len(states)]
		for k := range states {
			predicted := s.forward(states[k])
			innovation := row[k]*s.unscale - predicted.v0
			white[k] = innovation * s.root
			states[k] = predicted.plus(innovation+negligible, s.gain)
		}
	}
}

// WhitenTransposed sets out to W′x, for x as in [Filter.Whiten]. After that call it
// completes a product with S⁻¹.
func (f *Filter) WhitenTransposed(x, out []float64, columns int) {
	states := f.clearStates(columns)
	for j := len(f.steps) - 1; j >= 0; j-- {
		s := f.steps[j]
		row, solved := x[j*columns:][:len(states)], out[j*columns:][:len(states)]
		for k := range states {
			adjoint := states[k]
			value := row[k]*s.root + s.gain.dot(adjoint)
			solved[k] = value * s.unscale
			adjoint.v0 -= value + negligible
			states[k] = s.backward(adjoint)
		}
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
