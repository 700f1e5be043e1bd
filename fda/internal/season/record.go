package season

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/fda"
)

// record is a series, year by year.
type record struct {
	years  []year
	period float64 // a year in the curves' unit
	step   float64 // between neighbouring values, in years
}

// year holds values at phases, which count years from the year's start.
type year struct {
	number         float64
	phases, values []float64
	weights        []float64 // nil if all are 1
}

func newRecord(curves []fda.Curve, o Options) record {
	r := record{period: o.Period, step: 1.0 / 12, years: make([]year, len(curves))}
	var steps []float64
	for i, c := range curves {
		c = c.Present()
		y := year{number: float64(o.Years[i]), phases: make([]float64, len(c.T)), values: c.Y}
		for j, t := range c.T {
			y.phases[j] = (t + o.offset(i)) / o.Period
			if j > 0 {
				steps = append(steps, (t-c.T[j-1])/o.Period)
			}
		}
		r.years[i] = y
	}
	if len(steps) > 0 {
		r.step = quantile(steps, 0.5)
	}
	// Cycles that are cut at a turn share its value, which must count once.
	for i := len(r.years) - 1; i > 0; i-- {
		before, y := r.years[i-1], &r.years[i]
		if last := len(before.values) - 1; last >= 0 && len(y.values) > 0 && y.values[0] == before.values[last] &&
			y.number+y.phases[0]-before.number-before.phases[last] < 0.8*r.step {
			y.phases, y.values = y.phases[1:], y.values[1:]
		}
	}
	return r
}

// quantile returns the lower quantile of x, which it sorts.
func quantile(x []float64, share float64) float64 {
	slices.Sort(x)
	return stat.Quantile(share, stat.Empirical, x, nil)
}

// blocksPerYear gives blocks of five days, which lose nothing of a season's shape.
const blocksPerYear = 73

// blocks returns the means of blocks of values, or the record itself if its step is
// that long already.
func (r record) blocks() record {
	size := math.Round(1 / (blocksPerYear * r.step))
	if size <= 1 {
		return r
	}
	blocks := record{period: r.period, step: size * r.step, years: make([]year, len(r.years))}
	for i, y := range r.years {
		b := year{number: y.number}
		for start, end := 0, 0; start < len(y.phases); start = end {
			var phase, value float64
			for ; end < len(y.phases) && y.phases[end]-y.phases[start] < (size-0.5)*r.step; end++ {
				phase += y.phases[end]
				value += y.values[end]
			}
			count := float64(end - start)
			b.phases, b.values, b.weights = append(b.phases, phase/count), append(b.values, value/count), append(b.weights, count/size)
		}
		blocks.years[i] = b
	}
	return blocks
}

// mapped returns the record with each value replaced.
func (r record) mapped(replace func(y *year, j int) float64) record {
	r.years = slices.Clone(r.years)
	for i := range r.years {
		y := &r.years[i]
		values := make([]float64, len(y.values))
		for j := range values {
			values[j] = replace(y, j)
		}
		y.values = values
	}
	return r
}

// calendar divides the year into bins, each at least a step wide.
type calendar int

func (r record) calendar(most int) calendar {
	return calendar(max(min(most, int(1/r.step+0.1)), 1))
}

// bin returns that of a phase.
func (c calendar) bin(phase float64) int {
	const nearlyHalf = 0.4937 // so that no round phase, such as a month's, lies on an edge
	bin := int(math.Floor(phase*float64(c)+nearlyHalf)) % int(c)
	return (bin + int(c)) % int(c)
}
