package cycles

import "math"

const (
	// probeReach separates weather from season when the noise is measured.
	probeReach = 30
	// maxReach costs a yearly sine 7% of its height.
	maxReach = 60
	// maxTrailingReach keeps a forecast's last observed value a recent one.
	maxTrailingReach = 14
)

// reach chooses how many days either side of a day its smoothed value draws on:
// 90·√(noise / season), both as standard deviations. The rule is empirical.
// Cross-validation would hardly smooth at all, since weather lasts for days and so
// passes for signal.
func (l *lattice) reach() int {
	probe := smooth(l.values, probeReach, probeReach)
	var n, noise, mean, spread float64
	for i, v := range probe {
		if l.observed[i] {
			n++
			noise += (l.values[i] - v) * (l.values[i] - v)
			step := v - mean
			mean += step / n
			spread += step * (v - mean)
		}
	}
	if !(spread > 0) {
		return 0
	}
	return int(min(maxReach, math.Round(90*math.Pow(noise/spread, 0.25))))
}

// smooth fits a line about each value, with biweights over reach steps back, and
// over ahead steps forwards. Unlike a moving mean, a line does not lag where it
// sees only the past. It stays within the values that it was fitted to, so that rain
// is never negative. This is local linear regression (Fan and Gijbels, Local Polynomial
// Modelling and Its Applications, 1996).
func smooth(values []float64, reach, ahead int) []float64 {
	if reach == 0 {
		return values
	}
	weights := make([]float64, 2*reach+1)
	for k := range weights {
		u := float64(k-reach) / float64(reach+1)
		weights[k] = (1 - u*u) * (1 - u*u)
	}
	smoothed := make([]float64, len(values))
	for i, centre := range values {
		smoothed[i] = centre
		if math.IsNaN(centre) {
			continue
		}
		var sw, swx, swxx, swy, swxy float64
		low, high := centre, centre
		for j := max(0, i-reach); j <= min(len(values)-1, i+ahead); j++ {
			if y := values[j] - centre; !math.IsNaN(y) {
				w := weights[j-i+reach]
				x := float64(j - i)
				sw += w
				swx += w * x
				swxx += w * x * x
				swy += w * y
				swxy += w * x * y
				if v := values[j]; v < low {
					low = v
				} else if v > high {
					high = v
				}
			}
		}
		if det := sw*swxx - swx*swx; det > 0 {
			smoothed[i] = min(max(centre+(swxx*swy-swx*swxy)/det, low), high)
		}
	}
	return smoothed
}
