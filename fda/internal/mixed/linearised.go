package mixed

// linearised is a curve's linear model at its mode, in the form that the updates
// of the population need. With H = LL′ and U = ZL⁻ᵀ, the Woodbury identity gives
//
//	V⁻¹ = S⁻¹ − S⁻¹UU′S⁻¹.
type linearised struct {
	inverse []float64 // L⁻¹
	mode    []float64 // v at the linearised mode
	// plain holds U, and in one more column the residual e at that mode. white and
	// solved are its products with W and S⁻¹. So solved ends in V⁻¹(y − mean).
	plain, white, solved []float64
	upper                []float64
	// response is U′S⁻¹B, where B is the Jacobian in the target's coefficients.
	response []float64
	// directions has a row r for each parameter θ, such that ∂v/∂θ = L⁻ᵀr.
	directions []float64
}

// complete sets w.linear from the last linearisation.
func (w *solver) complete() {
	l, q := &w.linear, len(w.sds)
	l.inverse = w.hessian.inverseFactor(l.inverse)
	l.mode, l.upper = resize(l.mode, q), zeros(l.upper, (q+1)*(q+1))
	for k := range q {
		l.mode[k] = w.scaled[k] + w.step[k]
		for j := k; j < q; j++ {
			l.upper[k*(q+1)+j] = l.inverse[j*q+k]
		}
		l.upper[k*(q+1)+q] = -w.step[k]
	}
	l.upper[q*(q+1)+q] = 1
	l.plain, l.solved = resize(l.plain, len(w.jacobian)), resize(l.solved, len(w.jacobian))
	timesUpper(l.plain, w.jacobian, l.upper, q+1)
	l.white = w.whiten(l.plain, l.white, q+1)
	for c := range w.curve.channels {
		start := w.curve.firstRow(c) * (q + 1)
		w.filter(c).WhitenTransposed(l.white[start:], l.solved[start:], q+1)
	}
}

// logLikelihood returns the linearised curve's, up to a constant. The determinant
// counts by the share given.
func (w *solver) logLikelihood(share float64) float64 {
	logDet := w.hessian.logDet()
	for c := range w.curve.channels {
		logDet += w.Channels[c].normaliser(w.filter(c))
	}
	return w.decrement/2 - w.energy - share*logDet/2
}

// determined returns, in the memory of out, the share of each effect's prior
// variance that the data take away: the diagonal of I − H⁻¹.
func (l *linearised) determined(out []float64) []float64 {
	q := len(l.mode)
	out = resize(out, q)
	for k := range out {
		out[k] = 1
	}
	for i := range q {
		for k, value := range l.inverse[i*q:][:i+1] {
			out[k] -= value * value
		}
	}
	return out
}
