package forecast

// calibrated returns a quantity's calibration and its deviation there, or nil.
func (o *outcome) calibrated(quantity int) (*calibration, float64) {
	switch c := o.search.Calibrations; {
	case len(c) > 0 && quantity < len(o.future):
		return &c[0], c[0].Deviations[quantity]
	case len(c) > 0 && quantity == o.layout().end() && o.free:
		return &c[1], c[1].Deviations[0]
	}
	return nil, 0
}

// limits returns a function that gives a quantity's lower and upper limits at
// increasing levels. They are the draws' quantiles, but always hold the estimate.
// If the quantity is calibrated, only their asymmetry is kept.
func (o *outcome) limits(levels []float64) func(quantity int) (lower, upper []float64) {
	n := len(levels)
	probabilities := make([]float64, 2*n)
	for k, level := range levels {
		probabilities[n-1-k], probabilities[n+k] = (1-level)/2, (1+level)/2
	}
	factors := map[*calibration][]float64{}
	return func(quantity int) (lower, upper []float64) {
		z := o.counts.Quantiles(quantity, probabilities)
		c, deviation := o.calibrated(quantity)
		if c != nil && factors[c] == nil {
			factors[c] = c.factors(c.Errors, levels)
		}
		estimate, spread := o.search.Estimate[quantity], o.search.Spread[quantity]
		var down, up float64
		for k := range levels {
			below, above := -spread*z[n-1-k], spread*z[n+k]
			if c != nil {
				width := 2 * factors[c][k] * deviation
				lowerShare := min(max((below+tiny)/(below+above+2*tiny), leastSide), 1-leastSide)
				below, above = lowerShare*width, (1-lowerShare)*width
			}
			down, up = max(down, below), max(up, above)
			lower, upper = append(lower, estimate-down), append(upper, estimate+up)
		}
		return lower, upper
	}
}

// leastSide is the least share of a calibrated band on either side of the estimate.
const leastSide = 0.4

// band returns a function in standard units.
func (o *outcome) band(function int) Band {
	level := []float64{o.options.Level}
	first, end := o.layout().span(function)
	factor := o.counts.Quantiles(o.layout().worst(function), level)[0]
	if c, _ := o.calibrated(first); c != nil {
		factor = c.factors(c.Worst, level)[0]
	}
	b, limits := Band{Estimate: o.search.Estimate[first:end]}, o.limits(level)
	for q := first; q < end; q++ {
		lower, upper := limits(q)
		estimate, half := o.search.Estimate[q], factor*o.search.Spread[q]
		if lower[0] == upper[0] {
			half = 0
		}
		b.Lower, b.Upper = append(b.Lower, lower[0]), append(b.Upper, upper[0])
		b.SimultaneousLower = append(b.SimultaneousLower, min(estimate-half, lower[0]))
		b.SimultaneousUpper = append(b.SimultaneousUpper, max(estimate+half, upper[0]))
	}
	return b
}
