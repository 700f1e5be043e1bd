package forecast

import (
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
)

// Bounds are the least and the greatest value that a curve can take. A nil side
// is open.
type Bounds struct {
	Lower *float64 `json:"lower"`
	Upper *float64 `json:"upper"`
}

// Clip moves the values that lie beyond a bound onto it. A band that held a
// possible value before still holds it.
func (b Bounds) Clip(values []float64) {
	for j := range values {
		if b.Lower != nil {
			values[j] = max(values[j], *b.Lower)
		}
		if b.Upper != nil {
			values[j] = min(values[j], *b.Upper)
		}
	}
}

func (b Bounds) validate() error {
	for _, side := range []*float64{b.Lower, b.Upper} {
		if side != nil && (math.IsNaN(*side) || math.IsInf(*side, 0)) {
			return fda.Invalidf("a bound is %v, but must be a finite number, or left open", *side)
		}
	}
	if b.Lower != nil && b.Upper != nil && *b.Lower >= *b.Upper {
		return fda.Invalidf("the bounds are %v and %v, but the lower one must be less than the upper one", *b.Lower, *b.Upper)
	}
	return nil
}

// check refuses curves that pass the bounds.
func (b Bounds) check(curves []fda.Curve) error {
	for _, c := range curves {
		for j, y := range c.Y[:min(len(c.Y), len(c.T))] {
			if b.Lower != nil && y < *b.Lower {
				return fda.Invalidf("curve %q has the value %v at %v, below the lower bound of %v", c.Name, y, c.T[j], *b.Lower)
			}
			if b.Upper != nil && y > *b.Upper {
				return fda.Invalidf("curve %q has the value %v at %v, above the upper bound of %v", c.Name, y, c.T[j], *b.Upper)
			}
		}
	}
	return nil
}

// boundsOf returns the given bounds, or else those that curves without missing
// values show: 0 if none is negative, and then 1 or 100 if they are shares.
func boundsOf(curves []fda.Curve, partial fda.Curve, given *Bounds) Bounds {
	if given != nil {
		return *given
	}
	all := append(slices.Clip(curves), partial)
	if slices.ContainsFunc(all, func(c fda.Curve) bool { return slices.Min(c.Y) < 0 }) {
		return Bounds{}
	}
	found := Bounds{Lower: new(0.0)}
	for _, ceiling := range []float64{1, 100} {
		if isCeiling(ceiling, all) {
			found.Upper = &ceiling
		}
	}
	return found
}

// isCeiling tells a ceiling from a number that the curves merely have not passed,
// as a rising index has not. Either two curves touch it, or a quarter of them span
// a tenth of it and come within a tenth of it.
func isCeiling(ceiling float64, curves []fda.Curve) bool {
	touching, near := 0, 0
	for _, c := range curves {
		peak := slices.Max(c.Y)
		if peak > ceiling {
			return false
		}
		if peak == ceiling {
			touching++
		}
		if peak >= 0.9*ceiling && peak-slices.Min(c.Y) >= 0.1*ceiling {
			near++
		}
	}
	return touching >= 2 || 4*near >= len(curves)
}
