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
		probabilities[n-1-k] = (1 - level) / 2
		probabilities[n+k] = (1 + level) / 2
	}
	factors := map[*calibration][]float64{}
	return func(quantity int) (lower, upper []float64) {
		z := o.counts.Quantiles(quantity, probabilities)
		c, deviation := o.calibrated(quantity)
		if c != nil && factors[c] == nil {
			factors[c] = c.factors(c.Errors, levels)
		}
		estimate := o.search.Estimate[quantity]
		spread := o.search.Spread[quantity]
		var down, up float64
		for k := range levels {
			below, above := -spread*z[n-1-k], spread*z[n+k]
			if c != nil {
				width := 2 * factors[c][k] * deviation
				lowerShare := min(max((below+tiny)/(below+above+2*tiny), leastSide), 1-leastSide)
				below, above = lowerShare*width, (1-lowerShare)*width
			}
			down, up = max(down, below), max(up, above)
			lower = append(lower, estimate-down)
			upper = append(upper, estimate+up)
		}
		return lower, upper
	}
}

// leastSide is the least share of a calibrated band on either side of the estimate.
// It is empirical.
const leastSide = 0.4

// band returns a function in standard units.
func (o *outcome) band(function int) Band {
	level := []float64{o.options.Level}
	first, end := o.layout().span(function)
	factor := o.counts.Quantiles(o.layout().worst(function), level)[0]
	if c, _ := o.calibrated(first); c != nil {
		factor = c.factors(c.Worst, level)[0]
	}
	b := Band{Estimate: o.search.Estimate[first:end]}
	limits := o.limits(level)
	for q := first; q < end; q++ {
		lower, upper := limits(q)
		estimate := o.search.Estimate[q]
		half := factor * o.search.Spread[q]
		if lower[0] == upper[0] {
			half = 0
		}
		b.Lower = append(b.Lower, lower[0])
		b.Upper = append(b.Upper, upper[0])
		b.SimultaneousLower = append(b.SimultaneousLower, min(estimate-half, lower[0]))
		b.SimultaneousUpper = append(b.SimultaneousUpper, max(estimate+half, upper[0]))
	}
	return b
}
