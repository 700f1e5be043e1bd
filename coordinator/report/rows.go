package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/coordinator/report/internal/chart"
)

// rows is a table, or a part of one, in memory.
type rows codec.Table

func (r rows) len() int { return codec.Table(r).Rows() }

func (r rows) has(name string) bool { return codec.Table(r).Column(name).Name != "" }

// floats returns a column of any numbers or, if there is none, a NaN for each row.
func (r rows) floats(name string) []float64 {
	switch c := codec.Table(r).Column(name); {
	case len(c.Floats) > 0:
		return c.Floats
	case len(c.Ints) > 0:
		return codec.Map(c.Ints, func(v int64) float64 { return float64(v) })
	}
	return slices.Repeat([]float64{math.NaN()}, r.len())
}

func (r rows) strings(name string) []string {
	return orZeros(codec.Table(r).Column(name).Strings, r.len())
}

func (r rows) bools(name string) []bool { return orZeros(codec.Table(r).Column(name).Bools, r.len()) }

func orZeros[T any](values []T, n int) []T {
	if len(values) == 0 {
		return make([]T, n)
	}
	return values
}

func (r rows) xy(x, y string) chart.XY { return chart.XY{X: r.floats(x), Y: r.floats(y)} }

func (r rows) append(more rows) rows { return rows(codec.Table(r).Append(codec.Table(more))) }

// slice returns the rows from start up to end, in r's memory.
func (r rows) slice(start, end int) rows {
	return codec.Map(r, func(c codec.Column) codec.Column {
		c.Floats = cut(c.Floats, start, end)
		c.Ints = cut(c.Ints, start, end)
		c.Strings = cut(c.Strings, start, end)
		c.Bools = cut(c.Bools, start, end)
		return c
	})
}

func cut[T any](values []T, start, end int) []T {
	if len(values) == 0 {
		return nil
	}
	return values[start:end:end]
}

func (r rows) head(n int) rows { return r.slice(0, min(n, r.len())) }

// pick returns a copy of the rows at the given indices.
func (r rows) pick(indices []int) rows {
	return codec.Map(r, func(c codec.Column) codec.Column {
		c.Floats = at(c.Floats, indices)
		c.Ints = at(c.Ints, indices)
		c.Strings = at(c.Strings, indices)
		c.Bools = at(c.Bools, indices)
		return c
	})
}

func at[T any](values []T, indices []int) []T {
	if len(values) == 0 {
		return nil
	}
	return codec.Map(indices, func(i int) T { return values[i] })
}

func (r rows) filter(keep func(row int) bool) rows {
	var indices []int
	for i := range r.len() {
		if keep(i) {
			indices = append(indices, i)
		}
	}
	return r.pick(indices)
}

// where returns the rows in which a column of text has a value.
func (r rows) where(column, value string) rows {
	values := r.strings(column)
	return r.filter(func(i int) bool { return values[i] == value })
}

// flagged returns the rows in which a column of truth values has a value.
func (r rows) flagged(column string, value bool) rows {
	values := r.bools(column)
	return r.filter(func(i int) bool { return values[i] == value })
}

// largest returns the indices of at most n values, the largest first and NaN last.
func largest(values []float64, n int) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(values[b], values[a]), a-b) })
	return order[:min(n, len(order))]
}

// top returns the n rows with the largest values in a column, in that order.
func (r rows) top(column string, n int) rows { return r.pick(largest(r.floats(column), n)) }

// ranked returns all rows, the largest in a column first, with a column rank.
func (r rows) ranked(column string) rows {
	return append(r.top(column, r.len()), codec.Floats("rank", counting(r.len())))
}

// equal returns the rows in which a column of numbers has a value.
func (r rows) equal(column string, value float64) rows {
	values := r.floats(column)
	return r.filter(func(i int) bool { return values[i] == value })
}

// known returns the rows that have a value in a column of numbers.
func (r rows) known(column string) rows {
	values := r.floats(column)
	return r.filter(func(i int) bool { return !math.IsNaN(values[i]) })
}

// withoutEmpty leaves out the columns of numbers that hold no value at all.
func (r rows) withoutEmpty() rows {
	return slices.DeleteFunc(slices.Clone(r), func(c codec.Column) bool { return c.Kind == codec.Float && r.known(c.Name).len() == 0 })
}

// distinct returns the values in a column of numbers, in increasing order.
func (r rows) distinct(column string) []float64 {
	return slices.Compact(slices.Sorted(slices.Values(r.floats(column))))
}

// first returns the first value in a column of numbers, or NaN.
func (r rows) first(column string) float64 {
	if r.len() == 0 {
		return math.NaN()
	}
	return r.floats(column)[0]
}

// counting returns 1 to n.
func counting(n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = float64(i + 1)
	}
	return values
}
