// Package seasonal forecasts a dated series by a periodic autoregression: a
// regression of later anomalies on recent ones, fitted to the same time of the
// other years. Each lead has a regression of its own.
package seasonal

import (
	"cmp"
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
)

// Record is a series that has been put together again from its cycles.
type Record struct {
	period, step float64
	t, y         []float64
	joined       []bool // whether a line leads from each value to the next
}

// NewRecord joins pieces of a series, which have no missing values and share one
// axis of time. The period is the length of a year on that axis, and the step is
// the usual distance between values.
func NewRecord(pieces []fda.Curve, period, step float64) *Record {
	// A finer step would cost time, and tell nothing more of the months ahead.
	const mostSteps = 128
	r := &Record{period: period, step: step * math.Ceil(period/step/mostSteps)}
	inOrder := slices.SortedFunc(slices.Values(pieces), func(a, b fda.Curve) int { return cmp.Compare(a.T[0], b.T[0]) })
	for _, piece := range inOrder {
		for j, t := range piece.T {
			if last := len(r.t) - 1; last >= 0 {
				if t <= r.t[last] { // cycles that are cut at troughs share their ends
					continue
				}
				r.joined[last] = j > 0 || t-r.t[last] < 1.5*step
			}
			r.t = append(r.t, t)
			r.y = append(r.y, piece.Y[j])
			r.joined = append(r.joined, false)
		}
	}
	return r
}

// sample returns n values a step apart, from a time on. Those that the record
// lacks are NaN.
func (r *Record) sample(from float64, n int) []float64 {
	slack := r.slack()
	values := slices.Repeat([]float64{math.NaN()}, n)
	next, _ := slices.BinarySearch(r.t, from-slack)
	for j := range values {
		t := from + float64(j)*r.step
		for next < len(r.t) && r.t[next] < t-slack {
			next++
		}
		switch {
		case next == len(r.t):
			return values
		case r.t[next] <= t+slack:
			values[j] = r.y[next]
		case next > 0 && r.joined[next-1]:
			fraction := (r.t[next] - t) / (r.t[next] - r.t[next-1])
			values[j] = r.y[next] + fraction*(r.y[next-1]-r.y[next])
		}
	}
	return values
}

// latest returns the last value at or before a time, or else the first.
func (r *Record) latest(t float64) float64 {
	after, _ := slices.BinarySearch(r.t, t+r.slack())
	return r.y[max(after-1, 0)]
}

// slack is the distance within which times differ only by rounding.
func (r *Record) slack() float64 { return 1e-6 * r.step }
