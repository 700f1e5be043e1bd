package season

import (
	"cmp"
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
)

// Transform is a function that is applied to the values before the fit.
type Transform string

// The transforms.
const (
	Automatic  Transform = ""
	None       Transform = "none"
	SquareRoot Transform = "sqrt"
	Logarithm  Transform = "log"
)

// Validate reports a transform that has no meaning.
func (t Transform) Validate() error {
	if t != Automatic && t != None && t != SquareRoot && t != Logarithm {
		return fda.Invalidf("the transform is %q, but must be %s, %s or %s", t, None, SquareRoot, Logarithm)
	}
	return nil
}

// Apply transforms a value. A root takes a negative value for 0.
func (t Transform) Apply(value float64) float64 {
	switch t {
	case SquareRoot:
		return math.Sqrt(max(value, 0))
	case Logarithm:
		return math.Log(value)
	}
	return value
}

// Undo is the inverse of Apply.
func (t Transform) Undo(value float64) float64 {
	switch t {
	case SquareRoot:
		return math.Pow(max(value, 0), 2)
	case Logarithm:
		return math.Exp(value)
	}
	return value
}

// Check reports values, from low to high, that the transform cannot take.
func (t Transform) Check(low, high float64) error {
	// Models and packed files give amounts a little below zero.
	const rounding = 1e-3
	switch {
	case t == SquareRoot && low < -rounding*high:
		return fda.Invalidf("the transform sqrt needs values that are not negative, but one is %v", low)
	case t == Logarithm && low <= 0:
		return fda.Invalidf("the transform log needs positive values, but one is %v; sqrt takes zeros", low)
	}
	return nil
}

func (t Transform) record(r record) (record, error) {
	if t == None {
		return r, nil
	}
	return r.mapped(func(y *year, j int) float64 { return t.Apply(y.values[j]) }), t.Check(r.extremes())
}

func (r record) extremes() (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, y := range r.years {
		for _, value := range y.values {
			low, high = min(low, value), max(high, value)
		}
	}
	return low, high
}

// chooseTransform takes square roots of amounts whose noise grows with their level,
// such as rain, snow and flow: those for which the highest quarter of the year has
// twice the level of the lowest, and half as much spread again. The spread is the
// interquartile range of the changes from block to block, so that the years' shifts do
// not count. Clouds widen it too, but they skew high values downwards, as no amount's
// own noise does.
func chooseTransform(raw, blocks record) Transform {
	if SquareRoot.Check(raw.extremes()) != nil {
		return None
	}
	calendar := blocks.calendar(24)
	means, changes := newClimatology(blocks, calendar).means, make([][]float64, calendar)
	squares, cubes := make([]float64, calendar), make([]float64, calendar)
	for _, y := range blocks.years {
		for j := 1; j < len(y.phases); j++ {
			bin := calendar.bin(y.phases[j])
			changes[bin] = append(changes[bin], y.values[j]-y.values[j-1])
			anomaly := y.values[j] - means[bin]
			squares[bin] += anomaly * anomaly
			cubes[bin] += anomaly * anomaly * anomaly
		}
	}
	type description struct{ level, spread, skewness float64 }
	var all []description
	for bin, values := range changes {
		if len(values) >= 4 {
			n := float64(len(values))
			skewness := cubes[bin] / n / math.Pow(squares[bin]/n, 1.5)
			all = append(all, description{means[bin], quantile(values, 0.75) - quantile(values, 0.25), skewness})
		}
	}
	slices.SortStableFunc(all, func(a, b description) int { return cmp.Compare(a.level, b.level) })
	var low, high description
	for j := range len(all) / 4 {
		top := all[len(all)-1-j]
		low = description{level: low.level + all[j].level, spread: low.spread + all[j].spread}
		high = description{high.level + top.level, high.spread + top.spread, high.skewness + top.skewness/float64(len(all)/4)}
	}
	const cloudy = -0.5 // a skewness; normal noise has 0, and rain over 1
	if high.level > 2*low.level && high.spread > 1.5*low.spread && !(high.skewness < cloudy) {
		return SquareRoot
	}
	return None
}
