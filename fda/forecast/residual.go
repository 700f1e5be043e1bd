package forecast

import "math"

// reach is the fraction of a curve over which the residual's correlation falls
// by a factor of e. Of 0.05 to 1, the low end did best over
// monthly, daily and growth data.
const reach = 0.07

// tiny is a variance, in standard units, that keeps identical curves from
// dividing by zero.
const tiny = 1e-12

// residual is what warping a registered curve leaves unexplained: a stationary
// Ornstein-Uhlenbeck process in observed time, under the noisy model's noise.
// It is the ridge of the joint method, and since it fades gradually it joins the
// forecast to the last observation.
type residual struct {
	// At each seen time: how much of the previous value is left, the Kalman gain,
	// and the inverse standard deviation of the innovation.
	decay, gain, weight []float64
	// At each future time: how much of the previous value is left, and the
	// standard deviation of what is new.
	fade, fresh []float64
}

// newResidual returns the process with that variance.
func newResidual(f *frame, variance float64) *residual {
	r := &residual{}
	previous, uncertain := math.Inf(-1), 0.0
	for _, t := range f.seen {
		decay := math.Exp((previous - t) / reach)
		predicted := decay*decay*uncertain + variance*(1-decay*decay)
		gain := predicted / (predicted + f.noise)
		r.decay, r.gain, r.weight = append(r.decay, decay), append(r.gain, gain), append(r.weight, 1/math.Sqrt(predicted+f.noise))
		previous, uncertain = t, predicted*(1-gain)
	}
	for _, t := range f.future {
		fade := math.Exp((previous - t) / reach)
		r.fade, r.fresh = append(r.fade, fade), append(r.fresh, math.Sqrt(fade*fade*uncertain+variance*(1-fade*fade)))
		previous, uncertain = t, 0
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
