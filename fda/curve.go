package fda

import (
	"math"
	"slices"
	"sort"
)

// Curve is one function, observed at increasing times. Curves may share one T
// slice, so nothing in this module writes to a Curve that it was given.
type Curve struct {
	Name string
	T    []float64
	Y    []float64 // NaN marks a missing value
}

// Validate reports the first reason why c is not a function of time: slices of
// unequal length, a time that is not finite or does not increase, or an
// infinite value.
func (c Curve) Validate() error {
	if len(c.T) != len(c.Y) {
		return Invalidf("curve %q has %d times but %d values", c.Name, len(c.T), len(c.Y))
	}
	for j, t := range c.T {
		switch {
		case math.IsNaN(t) || math.IsInf(t, 0):
			return Invalidf("curve %q: the time of point %d is %v", c.Name, j+1, t)
		case j > 0 && t == c.T[j-1]:
			return Invalidf("curve %q: time %v is repeated", c.Name, t)
		case j > 0 && t < c.T[j-1]:
			return Invalidf("curve %q: time %v follows %v, but times must increase", c.Name, t, c.T[j-1])
		case math.IsInf(c.Y[j], 0):
			return Invalidf("curve %q: the value at time %v is infinite", c.Name, t)
		}
	}
	return nil
}

// Present returns c without its missing values.
func (c Curve) Present() Curve {
	if !slices.ContainsFunc(c.Y, math.IsNaN) {
		return c
	}
	present := Curve{Name: c.Name}
	for j, y := range c.Y {
		if !math.IsNaN(y) {
			present.T = append(present.T, c.T[j])
			present.Y = append(present.Y, y)
		}
	}
	return present
}

// Until returns the part of c at times up to and including t. A time that
// exceeds t only by rounding counts as t, so that 0.6 includes 0.6000000001.
func (c Curve) Until(t float64) Curve {
	if len(c.T) == 0 {
		return c
	}
	slack := 1e-9 * (c.T[len(c.T)-1] - c.T[0])
	n := sort.Search(len(c.T), func(j int) bool { return c.T[j] > t+slack })
	return Curve{Name: c.Name, T: c.T[:n:n], Y: c.Y[:n:n]}
}
