package forecast

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/warpline/warpline/fda/forecast/internal/tally"
	"github.com/warpline/warpline/fda/internal/spline"
)

// Result is a forecast, in the user's units. It is plain data, and can be stored.
type Result struct {
	// Unregistered is the curve itself. Its first Seen values are the observed
	// part. With a free end it runs to the upper limit of End, and a value is the
	// curve's last one in the event that it has ended by then.
	Unregistered Band
	Seen         int
	// Registered and Warp are given in registered time. Nothing can be held
	// against them, so their bands are the bootstrap's, even with [Calibrated].
	Registered, Warp Band

	// CutPoint is the fraction of the registered interval that the observed part
	// has covered: the weighted mean of CutPoints.
	CutPoint  float64
	CutPoints []CutPoint
	// End is the time at which the curve ends. The peak is the highest point of
	// the whole curve, which may have been observed already.
	End, PeakTime, PeakHeight Interval
	// EndTimes holds the end's percentiles from 1 to 99, and is nil for curves
	// on a fixed interval.
	EndTimes []float64

	Curves int // how many were trained on
	// Share is the unregistered conditional's part in a [Blend].
	Share    float64
	Warnings []string
}

// Band is an estimated function with its limits.
type Band struct {
	T, Estimate []float64
	// Lower and Upper hold each value with the probability of the level.
	Lower, Upper []float64
	// SimultaneousLower and SimultaneousUpper hold all values at once.
	SimultaneousLower, SimultaneousUpper []float64
}

// Interval is an estimated number with its limits.
type Interval struct{ Estimate, Lower, Upper float64 }

// outcome is a problem with the results of its steps.
type outcome struct {
	*Problem
	search *Search
	counts *tally.Tally
}

func (o *outcome) result() *Result {
	s, l, level := o.search, o.layout(), []float64{o.options.Level}
	r := &Result{
		Seen: len(o.partial.T), CutPoints: s.CutPoints, Curves: len(o.examples), Share: s.Share,
		Registered: o.band(registeredFunction).convert(o.span.User(o.grid), o.units.User),
		Warp:       o.band(warpFunction).convert(o.span.User(o.grid), o.span.User),
		PeakTime:   o.interval(l.peakTime(), o.nearestTimes),
		PeakHeight: o.interval(l.peakHeight(), o.units.User),
		End:        Interval{o.span.End, o.span.End, o.span.End},
		Warnings:   o.warnings(),
	}
	for _, c := range s.CutPoints {
		r.CutPoint += c.Weight * c.At
	}
	ahead := o.ahead
	if o.free {
		limits := o.endTimes(level)
		r.End = Interval{o.endTime(s.Estimate[l.end()]), limits[0], limits[2]}
		r.EndTimes = o.endTimes(centralLevels(49))
		reached, _ := slices.BinarySearch(ahead, r.End.Upper)
		ahead = ahead[:min(reached+1, len(ahead))]
	}
	r.Unregistered = o.band(unregisteredFunction).convert(slices.Concat(o.partial.T, ahead), func(x []float64) []float64 {
		return slices.Concat(o.partial.Y, o.at(x, ahead))
	})
	return r
}

// centralLevels returns the levels whose limits, with the median, are 2n + 1
// evenly spaced quantiles.
func centralLevels(n int) []float64 {
	levels := make([]float64, n)
	for k := range levels {
		levels[k] = float64(k+1) / float64(n+1)
	}
	return levels
}

// at converts values at the future times to the user's units and times.
func (p *Problem) at(x, times []float64) []float64 {
	knots, values := slices.Concat([]float64{p.now()}, p.future), slices.Concat(p.observed[len(p.observed)-1:], x)
	return p.units.User(spline.LinearAt(knots, values, p.span.Standard(times)))
}

// nearestTimes converts times of the frame to the nearest at which the curve has
// a value, which undoes the rounding of the bins.
func (p *Problem) nearestTimes(x []float64) []float64 {
	times, nearest := slices.Concat(p.partial.T, p.ahead), p.span.User(x)
	for k, t := range nearest {
		j, _ := slices.BinarySearch(times, t)
		if j == len(times) || (j > 0 && t-times[j-1] < times[j]-t) {
			j--
		}
		nearest[k] = times[j]
	}
	return nearest
}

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
// If the quantity is calibrated, only their lean to one side is kept.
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
				lean := min(max((below+tiny)/(below+above+2*tiny), leastLean), 1-leastLean)
				below, above = lean*width, (1-lean)*width
			}
			down, up = max(down, below), max(up, above)
			lower, upper = append(lower, estimate-down), append(upper, estimate+up)
		}
		return lower, upper
	}
}

// leastLean is the least share of a calibrated band on either side of the estimate.
const leastLean = 0.4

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

func (b Band) convert(t []float64, to func([]float64) []float64) Band {
	return Band{t, to(b.Estimate), to(b.Lower), to(b.Upper), to(b.SimultaneousLower), to(b.SimultaneousUpper)}
}

func (o *outcome) interval(quantity int, to func([]float64) []float64) Interval {
	lower, upper := o.limits([]float64{o.options.Level})(quantity)
	x := to([]float64{o.search.Estimate[quantity], lower[0], upper[0]})
	return Interval{x[0], x[1], x[2]}
}

// endTimes returns the end's lower limits, its estimate and its upper limits, in order.
func (o *outcome) endTimes(levels []float64) []float64 {
	end := o.layout().end()
	lower, upper := o.limits(levels)(end)
	slices.Reverse(lower)
	times := slices.Concat(lower, o.search.Estimate[end:end+1], upper)
	for k, t := range times {
		times[k] = o.endTime(t)
	}
	return times
}

// endTime converts an end, which cannot lie in the observed part.
func (p *Problem) endTime(t float64) float64 { return p.span.Start + max(t, p.now())*p.span.Length() }

func (o *outcome) warnings() []string {
	const fewCurves, farOut = 10, 6
	var warnings []string
	cuts := o.search.CutPoints
	first, last := cuts[0], cuts[len(cuts)-1]
	best := slices.MinFunc(cuts, func(a, b CutPoint) int { return cmp.Compare(a.Distance, b.Distance) })
	if (best == first && first.At > earliestCut) || (best == last && last.At < latestCut) {
		warnings = append(warnings, fmt.Sprintf("The best cut point, %.3f, is at the edge of the range searched, %.3f to %.3f. "+
			"The curve may be further ahead or behind than that; try a wider range.", best.At, first.At, last.At))
	}
	if o.departure() > farOut {
		warnings = append(warnings, fmt.Sprintf("The observed part of %q lies far outside the training curves, so the bands may not hold.", o.partial.Name))
	}
	if len(o.examples) < fewCurves {
		warnings = append(warnings, fmt.Sprintf("Only %d curves were trained on, so the bands are rough.", len(o.examples)))
	}
	return warnings
}

// departure returns the observed part's root mean square distance from the
// training curves' mean, over their own.
func (p *Problem) departure() float64 {
	var m moments
	for _, e := range p.examples {
		m.add(e.seen)
	}
	own, usual := 0.0, tiny
	for j, variance := range m.variances() {
		own, usual = own+(p.observed[j]-m.mean[j])*(p.observed[j]-m.mean[j]), usual+variance
	}
	return math.Sqrt(own / usual)
}
