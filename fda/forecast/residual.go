package forecast

import "math"

// correlationLength is the fraction of a curve over which the residual's correlation
// falls by a factor of e. Of 0.05 to 1, the low end did best over monthly, daily and
// growth data.
const correlationLength = 0.07

// gapDecayLength is the same for the gap between a baseline and the last observation.
// It is empirical.
const gapDecayLength = 4 * correlationLength

// tiny is a variance, in standard units, that keeps identical curves from
// dividing by zero.
const tiny = 1e-12

// residual is what warping a registered curve leaves unexplained: a stationary
// Ornstein-Uhlenbeck process in observed time, under the noisy model's noise.
// It is the ridge of the joint method, and since it fades gradually it joins the
// forecast to the last observation. Over a step Δ, with ρ = exp(−Δ/correlationLength),
//
//	x(t + Δ) = ρ·x(t) + √(variance·(1 − ρ²))·z,   z ~ N(0, 1),
//
// so a scalar Kalman filter whitens it (Durbin and Koopman, Time Series Analysis by
// State Space Methods, chapter 4).
type residual struct {
	// At each seen time: how much of the previous value is left, the Kalman gain,
	// and the inverse standard deviation of the innovation.
	decay, gain, weight []float64
	// At each future time: how much of the previous value is left, and the
	// standard deviation of what is new.
	futureDecay, innovationSD []float64
}

// newResidual returns the process with that variance.
func newResidual(f *frame, variance float64) *residual {
	r := &residual{}
	previous := math.Inf(-1)
	filtered := 0.0
	for _, t := range f.seen {
		decay := math.Exp((previous - t) / correlationLength)
		predicted := decay*decay*filtered + variance*(1-decay*decay)
		gain := predicted / (predicted + f.noise)
		r.decay = append(r.decay, decay)
		r.gain = append(r.gain, gain)
		r.weight = append(r.weight, 1/math.Sqrt(predicted+f.noise))
		previous = t
		filtered = predicted * (1 - gain)
	}
	for _, t := range f.future {
		decay := math.Exp((previous - t) / correlationLength)
		predicted := decay*decay*filtered + variance*(1-decay*decay)
		r.futureDecay = append(r.futureDecay, decay)
		r.innovationSD = append(r.innovationSD, math.Sqrt(predicted))
		previous, filtered = t, 0
	}
	return r
}

// whiten overwrites values at the seen times with their standardised
// innovations times a factor, and returns the process's estimate at the last time.
func (r *residual) whiten(x []float64, factor float64) (last float64) {
	for j, decay := range r.decay {
		innovation := x[j] - decay*last
		last = decay*last + r.gain[j]*innovation
		x[j] = innovation * r.weight[j] * factor
	}
	return last
}
