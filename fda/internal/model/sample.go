// Package model holds the registration model in standard units: time on [0, 1],
// and values centred and divided by the root mean within-curve variance. That
// is why results do not depend on the user's units.
package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/elastic"
	"github.com/warpline/warpline/fda/internal/parallel"
)

// MinPoints is the fewest values of a curve: a warp needs an interior point.
const MinPoints = 3

// Units converts values to and from standard units.
type Units struct{ Centre, Scale float64 }

// Standard converts a value in the user's units.
func (u Units) Standard(y float64) float64 { return (y - u.Centre) / u.Scale }

// StandardAll converts values in the user's units, into a new slice.
func (u Units) StandardAll(y []float64) []float64 {
	x := make([]float64, len(y))
	for j, v := range y {
		x[j] = u.Standard(v)
	}
	return x
}

// UserShift converts a curve's z0, which depends on its z1 too.
func (u Units) UserShift(shift, scale float64) float64 { return u.Scale*shift + u.Centre*(1-scale) }

// StandardShift is the inverse of UserShift.
func (u Units) StandardShift(shift, scale float64) float64 {
	return (shift - u.Centre*(1-scale)) / u.Scale
}

// User converts values in standard units, into a new slice.
func (u Units) User(x []float64) []float64 {
	y := make([]float64, len(x))
	for j, v := range x {
		y[j] = u.Centre + u.Scale*v
	}
	return y
}

// Span is an interval of the user's time that stands for [0, 1].
type Span struct{ Start, End float64 }

// SpanOf returns the span from the first to the last of some increasing times.
func SpanOf(t []float64) Span { return Span{t[0], t[len(t)-1]} }

// Length returns the span's length.
func (s Span) Length() float64 { return s.End - s.Start }

// Standard converts times in the user's units, into a new slice.
func (s Span) Standard(t []float64) []float64 {
	u := make([]float64, len(t))
	for j, at := range t {
		u[j] = (at - s.Start) / s.Length()
	}
	return u
}

// User converts times on [0, 1], into a new slice. Both ends are exact.
func (s Span) User(u []float64) []float64 {
	t := make([]float64, len(u))
	for j, at := range u {
		t[j] = s.Start + at*s.Length()
		if at == 1 {
			t[j] = s.End
		}
	}
	return t
}

// Sample is a set of curves in standard units.
type Sample struct {
	Layout
	Units  Units
	Curves []fda.Curve // without their missing values
	// Features are those of the median curve.
	elastic.Features
}

// NewSample checks curves and converts them to standard units of their own.
func NewSample(loop *parallel.Loop, curves []fda.Curve, ends Ends) (*Sample, error) {
	present, err := Check(curves)
	if err != nil {
		return nil, err
	}
	units, err := measure(loop, present)
	if err != nil {
		return nil, err
	}
	return Standardise(loop, present, NewLayout(curves, present, ends), units)
}

// Check returns the curves without their missing values, or the first reason
// why one of them cannot be registered.
func Check(curves []fda.Curve) ([]fda.Curve, error) {
	if len(curves) == 0 {
		return nil, fda.Invalidf("there are no curves")
	}
	present := make([]fda.Curve, len(curves))
	for i, c := range curves {
		if err := c.Validate(); err != nil {
			return nil, err
		}
		present[i] = c.Present()
		switch n := len(present[i].T); {
		case n == 0:
			return nil, fda.Invalidf("curve %q has no values: all are missing; remove it", c.Name)
		case n < MinPoints:
			return nil, fda.Invalidf("curve %q is too short: it has %d of the %d points that a curve needs", c.Name, n, MinPoints)
		}
	}
	return present, nil
}

// Standardise converts checked curves to the given layout and units.
func Standardise(loop *parallel.Loop, present []fda.Curve, layout Layout, units Units) (*Sample, error) {
	s := &Sample{Layout: layout, Units: units, Curves: make([]fda.Curve, len(present))}
	loop.Each(func(_, i int) {
		c := present[i]
		standard := fda.Curve{Name: c.Name, T: s.Grid, Y: units.StandardAll(c.Y)}
		if s.Spans[i] != s.Span || !slices.Equal(c.T, s.Times) {
			standard.T = s.Spans[i].Standard(c.T)
		}
		s.Curves[i] = standard
	})
	for i, c := range s.Curves {
		for j := 1; j < len(c.T); j++ {
			if !(c.T[j]-c.T[j-1] > 1e-9) {
				return nil, fda.Invalidf("curve %q: times %v and %v are less than a billionth of its length apart; merge them",
					c.Name, present[i].T[j-1], present[i].T[j])
			}
		}
	}
	s.Features = elastic.MedianFeatures(loop, s.Curves)
	return s, loop.Err()
}

// measure finds the curves' mean and their root mean within-curve variance, by
// the trapezoid rule. It works relative to the largest value, so that squares
// neither overflow nor vanish.
func measure(loop *parallel.Loop, curves []fda.Curve) (Units, error) {
	n := float64(len(curves))
	sizes := make([]float64, len(curves))
	levels := make([]float64, len(curves))
	variances := make([]float64, len(curves))
	loop.Each(func(_, i int) { sizes[i] = max(floats.Max(curves[i].Y), -floats.Min(curves[i].Y)) })
	largest := floats.Max(sizes)
	loop.Each(func(_, i int) {
		level := average(curves[i], func(y float64) float64 { return y / largest })
		levels[i] = level
		variances[i] = average(curves[i], func(y float64) float64 { return (y/largest - level) * (y/largest - level) })
	})
	if err := loop.Err(); err != nil {
		return Units{}, err
	}
	var mean, variance float64
	for i := range curves {
		mean += levels[i]
		variance += variances[i]
	}
	scale := math.Sqrt(variance / n)
	const roundingError = 1e-13 // of the largest value: a few hundred units in its last place
	if !(scale > roundingError) {
		return Units{}, fda.Invalidf("every curve is flat, so there is no timing to align")
	}
	if err := CheckMagnitude(largest); err != nil {
		return Units{}, err
	}
	return Units{Centre: largest * mean / n, Scale: largest * scale}, nil
}

// CheckMagnitude refuses values whose squares would overflow or vanish, given the
// largest absolute one. A float64 ends near 1e±308.
func CheckMagnitude(largest float64) error {
	if largest > 1e150 || (largest > 0 && largest < 1e-150) {
		return fda.Invalidf("the largest value, %g, has no square in floating point; change the units", largest)
	}
	return nil
}

// average returns the mean over time of a function of a curve's values, by the
// trapezoid rule.
func average(c fda.Curve, of func(float64) float64) float64 {
	sum := 0.0
	left := of(c.Y[0])
	for j := 1; j < len(c.T); j++ {
		right := of(c.Y[j])
		sum += (left + right) * (c.T[j] - c.T[j-1])
		left = right
	}
	return sum / (2 * (c.T[len(c.T)-1] - c.T[0]))
}
