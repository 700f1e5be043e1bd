package forecast

import (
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
	// Share is the part of a [Blend] that uses no registration, as a mean over time.
	Share float64
	// Bounds are those that the values were kept within, whether given or found.
	Bounds   Bounds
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
	s := o.search
	l := o.layout()
	level := []float64{o.options.Level}
	r := &Result{
		Seen: len(o.partial.T), CutPoints: s.CutPoints, Curves: len(o.examples), Share: s.Share, Bounds: o.bounds,
		Registered: o.band(registeredFunction).convert(o.span.User(o.grid), o.values),
		Warp:       o.band(warpFunction).convert(o.span.User(o.grid), o.withinCurve),
		PeakTime:   o.interval(l.peakTime(), o.nearestTimes),
		PeakHeight: o.interval(l.peakHeight(), o.values),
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
	knots := slices.Concat([]float64{p.now()}, p.future)
	values := slices.Concat(p.observed[len(p.observed)-1:], x)
	return p.values(spline.LinearAt(knots, values, p.span.Standard(times)))
}

// values converts values to the user's units, and keeps them within the bounds.
func (p *Problem) values(x []float64) []float64 {
	y := p.units.User(x)
	p.bounds.Clip(y)
	return y
}

// nearestTimes converts times of the frame to the nearest at which the curve has
// a value, which undoes the rounding of the bins.
func (p *Problem) nearestTimes(x []float64) []float64 {
	times := slices.Concat(p.partial.T, p.ahead)
	nearest := p.span.User(x)
	for k, t := range nearest {
		j, _ := slices.BinarySearch(times, t)
		if j == len(times) || (j > 0 && t-times[j-1] < times[j]-t) {
			j--
		}
		nearest[k] = times[j]
	}
	return nearest
}

// withinCurve converts a warp's values, and keeps them to times that the curve can have.
func (f *frame) withinCurve(h []float64) []float64 {
	t := f.span.User(h)
	for j := range t {
		t[j] = max(t[j], f.span.Start)
		if !f.free {
			t[j] = min(t[j], f.span.End)
		}
	}
	return t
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
