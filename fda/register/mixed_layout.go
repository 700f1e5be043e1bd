package register

import (
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/spline"
)

// leastMixedGrid is the fewest points of a grid that is made for a mixed fit. Its
// target pools all curves, and so has more detail than a sparse one of them.
const leastMixedGrid = 101

// mixedLayout lays out channels, given with and without their missing values.
func mixedLayout(channels, present []Channel, ends Ends) (model.Layout, error) {
	given := pooledTimes(channels)
	seen := pooledTimes(present)
	rule := model.FixedEnds
	if ends == FreeEnds || (ends == "" && !Sparse(seen) && lengthsOfTheirOwn(seen)) {
		rule = model.Ends(ends)
		if i := slices.IndexFunc(seen, func(c fda.Curve) bool { return len(c.T) < 2 }); i >= 0 {
			return model.Layout{}, errNoLength(seen[i])
		}
	}
	if !slices.ContainsFunc(seen, func(c fda.Curve) bool { return len(c.T) > 1 || c.T[0] != seen[0].T[0] }) {
		return model.Layout{}, fda.Invalidf("the curves are too short: all have one value, at time %v", seen[0].T[0])
	}
	layout := model.NewLayout(given, seen, rule)
	if layout.Derived || len(layout.Grid) < model.MinPoints {
		layout.DeriveGrid(seen, leastMixedGrid)
	}
	return layout, nil
}

func errNoLength(c fda.Curve) error {
	return fda.Invalidf("curve %q is too short to be stretched: it has one value; if its ends are merely unobserved, use fixed ends", c.Name)
}

// pooledTimes returns each curve with the times of all its channels. Its values
// are the first channel's if the others add no times, and otherwise zeros.
func pooledTimes(channels []Channel) []fda.Curve {
	pooled := slices.Clone(channels[0].Curves)
	for _, channel := range channels[1:] {
		for i, c := range channel.Curves {
			if !slices.Equal(c.T, pooled[i].T) {
				times := slices.Compact(slices.Sorted(slices.Values(slices.Concat(c.T, pooled[i].T))))
				pooled[i].T = times
				pooled[i].Y = make([]float64, len(times))
			}
		}
	}
	return pooled
}

// lengthsOfTheirOwn reports whether the curves' ends could be their true ones.
// Whole curves of unequal length start together and end apart, or have clocks of
// their own. Otherwise they are parts of one interval, which the mixed model can
// take as they are.
func lengthsOfTheirOwn(curves []fda.Curve) bool {
	whole := model.Span{Start: math.Inf(1), End: math.Inf(-1)}
	total := 0.0
	for _, c := range curves {
		start, end := c.T[0], c.T[len(c.T)-1]
		whole = model.Span{Start: min(whole.Start, start), End: max(whole.End, end)}
		total += end - start
	}
	const ownClocks = 4 // the whole interval over the mean length; empirical
	if whole.Length() > ownClocks*total/float64(len(curves)) {
		return true
	}
	slack := whole.Length() / 100 // within which ends count as the same; empirical
	complete := 0
	for _, c := range curves {
		if c.T[0] > whole.Start+slack {
			return false
		}
		if c.T[len(c.T)-1] >= whole.End-slack {
			complete++
		}
	}
	return complete < 2 || 3*complete < len(curves)
}

// findPeriod returns the period that the user gave, if it can be one. Without one,
// a grid may close the cycle, as 0 to 100% does, or stop a step short, as the hours
// 0 to 23 do; the values at its two ends tell which.
func (s *study) findPeriod(given float64) (float64, error) {
	length := s.Span.Length()
	switch {
	case given > 0 && given < length*(1-1e-9):
		return 0, fda.Invalidf("the period is %v, but the times run from %v to %v; cut the curves into single periods", given, s.Span.Start, s.Span.End)
	case given > 0:
		return max(given, length), nil
	case s.Derived:
		return length, nil
	}
	// Regress the change across the seam on that of a usual step beside it.
	var across, beside float64
	for _, c := range s.channels[0].Curves {
		if last := len(c.T) - 1; last >= 4 && c.T[0] == s.Span.Start && c.T[last] == s.Span.End {
			step := (c.Y[2] - c.Y[1] + c.Y[last-1] - c.Y[last-2]) / 2
			across += step * (c.Y[0] - c.Y[last])
			beside += step * step
		}
	}
	if across <= beside/2 {
		return length, nil
	}
	return length + length/float64(len(s.Times)-1), nil
}

// wrap makes one period, and not the range of the times, stand for [0, 1].
func (s *study) wrap() {
	s.Span = wrapped(s.Span, s.period)
	s.Spans = slices.Repeat([]model.Span{s.Span}, len(s.Spans))
	s.Grid = s.Span.Standard(s.Times)
}

// wrapped returns the period that begins with a span, or the span if the period is 0.
func wrapped(span model.Span, period float64) model.Span {
	if period > span.Length() {
		span.End = span.Start + period
	}
	return span
}

// tiled returns a curve with a copy of itself one period before and one after, or
// the curve itself if the period is 0.
func tiled(c fda.Curve, period float64) fda.Curve {
	if period == 0 {
		return c
	}
	tiles := fda.Curve{Name: c.Name}
	for _, offset := range [...]float64{-period, 0, period} {
		for j, t := range c.T {
			if n := len(tiles.T); n > 0 && t+offset-tiles.T[n-1] < 1e-9*period {
				continue // the last time closed the cycle
			}
			tiles.T = append(tiles.T, t+offset)
			tiles.Y = append(tiles.Y, c.Y[j])
		}
	}
	return tiles
}

// LooksPeriodic reports whether features seem to leave the interval at one end and
// enter it at the other, which calls for [PeriodicEnds]: each curve ends where it
// began, but curves begin at quite different heights of their own range.
func LooksPeriodic(curves []fda.Curve) bool {
	const (
		leastSpread = 0.1 // of the starts, as a share of the range; baselines give 0.02
		mostSeam    = 0.5 // of that spread; unrelated ends give 1.4
	)
	var sum, squares, seams, n float64
	for _, c := range curves {
		c = c.Present()
		if len(c.Y) < fewPoints {
			continue
		}
		// Means over the first and last fortieth keep noise out of it.
		grid := model.SpanOf(c.T).User(spline.Uniform(min(len(c.T), 41)))
		y := spline.Coarsen(c.T, c.Y, grid)
		if low, high := slices.Min(y), slices.Max(y); high > low {
			start := (y[0] - low) / (high - low)
			end := (y[len(y)-1] - low) / (high - low)
			// The grid may stop up to a step short of closing the cycle.
			next := end + (y[len(y)-1]-y[len(y)-2])/(high-low)
			end = min(max(start, min(end, next)), max(end, next))
			middle := (start + end) / 2
			sum += middle
			squares += middle * middle
			seams += (start - end) * (start - end)
			n++
		}
	}
	if n < 4 { // too few for a variance
		return false
	}
	variance := squares/n - sum*sum/(n*n)
	return variance > leastSpread*leastSpread && seams/n < mostSeam*mostSeam*variance
}
