package matern

// Colour overwrites the vector x with W⁻¹x, which undoes [Filter.Whiten]. So standard
// normal values become a draw with covariance S. All times must be observed.
func (f *Filter) Colour(x []float64) {
	var state vector
	for j := range f.steps {
		s := &f.steps[j]
		state = s.forward(state)
		innovation := x[j] / s.root
		x[j] = (state.v0 + innovation) / s.unscale
		state = state.plus(innovation, s.gain)
	}
}
