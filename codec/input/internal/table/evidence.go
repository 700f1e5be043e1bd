package table

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input/internal/cell"
)

// This file weighs what a table's numbers say of its layout, where no heading does.
// Its thresholds are empirical: they were chosen on the simulated peaks, growth
// curves and seasons of the layout tests.

// sampleSide is the most rows, and the most columns, that are weighed.
const sampleSide = 256

// strided returns items at equal steps, which keeps even spacing even.
func strided[T any](items []T) []T {
	var kept []T
	for k := 0; k < len(items); k += (len(items)-1)/sampleSide + 1 {
		kept = append(kept, items[k])
	}
	return kept
}

// sampled returns numbers from all down a column, with NaN for any other cell.
func (t *table) sampled(c *column) []float64 {
	var values []float64
	for _, r := range strided(t.rows) {
		values = append(values, t.parseTime(t.grid.Cell(r, c.index)))
	}
	return values
}

// sampledColumns returns numbers from all over some columns.
func (t *table) sampledColumns(columns []*column) [][]float64 {
	var vectors [][]float64
	for _, c := range strided(columns) {
		vectors = append(vectors, t.sampled(c))
	}
	return vectors
}

// parseTime reads a number, a month's name or a time of day, and gives NaN for
// anything else.
func (t *table) parseTime(text string) float64 {
	if v, ok := cell.ParseNumber(text, t.decimal); ok && !math.IsInf(v, 0) {
		return v
	}
	if month := cell.Month(text); month > 0 {
		return float64(month)
	}
	if hours, ok := cell.ParseClock(text); ok {
		return hours
	}
	return math.NaN()
}

// even reports whether four or more values are evenly spaced, but for rounding.
func even(v []float64) bool {
	if len(v) < 4 {
		return false
	}
	step := (v[len(v)-1] - v[0]) / float64(len(v)-1)
	for k := range v {
		if !(math.Abs(v[k]-v[0]-float64(k)*step) < math.Abs(step)/10) {
			return false
		}
	}
	return true
}

// direction is 1 if values mostly rise, -1 if they mostly fall, and otherwise 0.
// Measured growth may shrink now and then, by a little.
func direction(v []float64) int {
	var rise, fall float64
	for k := 1; k < len(v); k++ {
		if step := v[k] - v[k-1]; step > 0 {
			rise += step
		} else if step < 0 {
			fall -= step
		}
	}
	switch {
	case rise > 10*fall:
		return 1
	case fall > 10*rise:
		return -1
	}
	return 0
}

// strictlyMonotone reports whether every value lies beyond the one before it.
func strictlyMonotone(v []float64) bool {
	for k := 1; k < len(v); k++ {
		if !((v[k]-v[k-1])*(v[1]-v[0]) > 0) {
			return false
		}
	}
	return len(v) > 1
}

// verdict is what the numbers say of a vector that may hold times.
type verdict int

const (
	unclear verdict = iota
	likeTimes
	likeCurve
)

// judgeTimes compares a vector with the curves beside it. Times are evenly spaced
// where curves are not, or monotone where curves are not, or far from them all.
func judgeTimes(v []float64, curves [][]float64) verdict {
	most := func(test func(curve []float64) bool) bool {
		return 2*len(slices.DeleteFunc(slices.Clone(curves), test)) < len(curves)
	}
	switch {
	case len(v) < 5 || len(curves) == 0 || most(even):
		return unclear
	case even(v):
		return likeTimes
	case len(curves) < 3 || direction(v) == 0:
		return unclear
	}
	distance, usualDistance, scale := compareWith(v, curves)
	alike := most(func(curve []float64) bool { return direction(curve) == direction(v) })
	sameScale := scale > 0.5 && scale < 2
	apart := distance > 5*usualDistance || distance > 2*usualDistance && !sameScale
	switch {
	case strictlyMonotone(v) && (apart || !alike && len(v) >= 8):
		return likeTimes
	case alike && sameScale && distance <= 3*usualDistance:
		return likeCurve
	}
	return unclear
}

// compareWith returns how far v lies from the mean of the curves, how far the
// furthest of them does, and the range of v as a multiple of the mean's.
func compareWith(v []float64, curves [][]float64) (distance, usualDistance, scale float64) {
	mean := means(transposed(curves))
	fromMean := func(curve []float64) (sum float64) {
		for k := range curve {
			if d := math.Abs(curve[k] - mean[k]); !math.IsNaN(d) {
				sum += d
			}
		}
		return sum
	}
	for _, curve := range curves {
		usualDistance = max(usualDistance, fromMean(curve))
	}
	return fromMean(v), usualDistance, (floats.Max(v) - floats.Min(v)) / (floats.Max(mean) - floats.Min(mean))
}

// curvesRunAcross reports whether a matrix, given by its columns, has its curves
// in the rows. Write it as mean + row effect + column effect + residual. Either
// the residuals are smooth along the rows and not down the columns; or the columns'
// effects are a smooth shape that all rows share, and outweigh those of the rows.
func curvesRunAcross(columns [][]float64) bool {
	if len(columns) < 6 || len(columns[0]) < 2 {
		return false
	}
	rows := transposed(columns)
	columnEffects, rowEffects := means(columns), means(rows)
	residuals := codec.Map(transposed(codec.Map(columns, centred)), centred)
	along, down := roughness(residuals...), roughness(transposed(residuals)...)
	// Neighbouring rows may be somewhat alike, as stations in order of place are.
	if len(rows) >= 4 && along < smoothBelow && (down > roughAbove || down > smoothBelow/2 && down > 10*along) {
		return true
	}
	shared := len(columns) >= 8 && roughness(centred(columnEffects)) < smoothBelow && variance(columnEffects) > 4*variance(rowEffects)
	return shared && (len(columns) > len(rows) || roughness(centred(rowEffects)) > roughAbove)
}

// The von Neumann ratio is 2 for independent values, and 0 for a smooth curve.
const (
	smoothBelow = 0.6
	roughAbove  = 1.2
)

// roughness is the von Neumann ratio of centred vectors, Σ(x[k] − x[k−1])² ÷ Σx[k]²
// (J. von Neumann 1941, Annals of Mathematical Statistics 12, 367–395).
func roughness(vectors ...[]float64) float64 {
	var steps, squares float64
	for _, v := range vectors {
		for k := 1; k < len(v); k++ {
			if step := v[k] - v[k-1]; !math.IsNaN(step) {
				steps += step * step
				squares += (v[k]*v[k] + v[k-1]*v[k-1]) / 2
			}
		}
	}
	return steps / squares
}

func present(v []float64) []float64 { return slices.DeleteFunc(slices.Clone(v), math.IsNaN) }

func variance(v []float64) float64 { return stat.PopVariance(present(v), nil) }

func centred(v []float64) []float64 {
	v = slices.Clone(v)
	floats.AddConst(-stat.Mean(present(v), nil), v)
	return v
}

func means(vectors [][]float64) []float64 {
	return codec.Map(vectors, func(v []float64) float64 { return stat.Mean(present(v), nil) })
}

func transposed(vectors [][]float64) [][]float64 {
	turned := make([][]float64, len(vectors[0]))
	for k := range turned {
		turned[k] = codec.Map(vectors, func(v []float64) float64 { return v[k] })
	}
	return turned
}

// counts reports whether a column numbers its rows, one by one, from 0 or 1.
func (t *table) counts(c *column) bool {
	first, ok := t.whole(0, c, 0, 1)
	return ok && len(t.rows) >= 3 && !slices.ContainsFunc(sample(len(t.rows), 100), func(i int) bool {
		_, ok := t.whole(i, c, first+i, first+i)
		return !ok
	})
}

// onlyWhole reports whether a column has numbers, and all are whole.
func (t *table) onlyWhole(c *column) bool {
	values := present(t.sampled(c))
	return len(values) > 0 && !slices.ContainsFunc(values, func(v float64) bool { return v != math.Trunc(v) })
}

// looksLikeLabels reports whether a column at the edge of some values holds whole
// numbers that differ, although those further in hold fractions.
func (t *table) looksLikeLabels(c *column, inward []*column) bool {
	if len(inward) < 3 || len(t.rows) < 3 || !t.onlyWhole(c) {
		return false
	}
	inward = strided(inward)
	values := present(t.sampled(c))
	return slices.Min(values) < slices.Max(values) && 4*len(filter(inward, t.onlyWhole)) <= len(inward)
}

// labelsAtEdges returns the columns at either end of some values that look like labels.
func (t *table) labelsAtEdges(columns []*column) (labels []*column) {
	const most = 4 // at each end
	inward := slices.Clone(columns)
	for range 2 {
		for k := 0; k < most && len(inward) > 0 && t.looksLikeLabels(inward[0], inward[1:]); k++ {
			labels = append(labels, inward[0])
			inward = inward[1:]
		}
		slices.Reverse(inward)
	}
	return labels
}
