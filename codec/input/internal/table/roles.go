package table

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// dropIndex removes the unnamed column of row numbers that R and pandas write.
func (t *table) dropIndex() {
	index := cmp.Or(t.named("indexlevel0"), t.columns[0])
	if !t.headed || len(t.columns) < 3 || index.key != "" && index.key != "unnamed0" && index.key != "indexlevel0" {
		return
	}
	if slices.ContainsFunc(t.columns, func(c *column) bool { return c != index && namesTime(c.name) }) && t.distinct(index) {
		t.columns = t.except(index)
	}
}

// timeColumn returns the column of times, or nil if the table is a bare matrix.
func (t *table) timeColumn() (*column, error) {
	if t.options.TimeColumn != "" {
		return choose("--time-column", t.options.TimeColumn, t.columns)
	}
	numeric := slices.DeleteFunc(t.except(t.named(idKeys...)), func(c *column) bool { return c.kind != cell.Number })
	if len(numeric) == 0 {
		return nil, fda.Invalidf("no column holds numbers; the columns are %s", source.List(names(t.columns)))
	}
	first, last := numeric[0], numeric[len(numeric)-1]
	named := t.named(timeKeys...)
	switch {
	case named != nil && named.kind == cell.Text && cell.Month(t.cell(0, named)) == 0:
		return nil, fda.Invalidf("%s: %s is neither a number nor a date", t.place(0, named), source.Quote(t.cell(0, named)))
	case named != nil && (named.key != "x" || named == first || !t.monotone(first)):
		return named, nil
	case len(numeric) == 3 && !t.distinct(first) && t.runs(first):
		return numeric[1], nil // numbered curves, their times and their values
	case len(numeric) > 1 && t.monotone(first) && !t.sameStem(first, numeric[1]):
		return first, nil
	case len(numeric) > 2 && t.headed && t.monotone(last) && t.sameStem(first, numeric[1]) && !t.sameStem(first, last):
		return last, nil
	case len(numeric) == 2 && len(t.columns) > 2:
		return first, nil // beside names of curves
	case len(numeric) > 1 && t.headed && !t.sameStem(first, numeric[1]) && t.options.Layout == "":
		return nil, fda.Invalidf("column %s is not in order, so it may hold times or a curve; name the times with --time-column, "+
			"or give --layout columns if every column is a curve", source.Quote(first.name))
	case t.options.Layout == "" && (t.options.Dated || !t.headed && (len(numeric) == 1 || len(numeric) == 12)):
		return nil, fda.Invalidf("the values have no dates or times; if they are monthly, give the first month, as in --start 1950-06; " +
			"if each column or row is a curve, give --layout columns or --layout rows")
	}
	t.Note("No column gives the times, so the points of each curve are numbered from 1; --time-column names one.")
	return nil, nil
}

// sameStem reports whether two names differ only in a number, as V1 and V2 do.
func (t *table) sameStem(a, b *column) bool {
	const digits = "0123456789"
	return t.headed && a.key != "" && strings.TrimRight(a.key, digits) == strings.TrimRight(b.key, digits)
}

// monotone reports whether a column never falls, or never rises, but for a slip.
func (t *table) monotone(c *column) bool {
	values, _ := t.numbers(t.allRows(), c) // a bad cell is reported when the column is read
	rises, falls := 0, 0
	for i := 1; i < len(values); i++ {
		if values[i] > values[i-1] {
			rises++
		} else if values[i] < values[i-1] {
			falls++
		}
	}
	return min(rises, falls) <= min(len(values)/20, 2)
}

// repeats reports whether a column's cells come again throughout, as the times of
// a long table do. A few repeats are more likely slips.
func (t *table) repeats(c *column) bool {
	return oftenRepeated(len(t.rows), func(i int) string { return t.cell(i, c) })
}

func oftenRepeated[K comparable](n int, key func(i int) K) bool {
	seen := map[K]bool{}
	for i := range n {
		seen[key(i)] = true
	}
	return n-len(seen) >= max(2, n/4)
}

// runs reports whether a column's cells mostly repeat the one above.
func (t *table) runs(c *column) bool {
	changes := 0
	for i := 1; i < len(t.rows); i++ {
		if t.cell(i, c) != t.cell(i-1, c) {
			changes++
		}
	}
	return 2*(changes+1) <= len(t.rows)
}

// idColumn returns the column that tells curves or series apart, or nil. Unless
// its name gives it away, it is sought only if times repeat.
func (t *table) idColumn(candidates []*column, timesRepeat bool) (*column, error) {
	if t.options.IDColumn != "" {
		return choose("--id-column", t.options.IDColumn, candidates)
	}
	if t.options.Layout == source.LayoutColumns || t.origin != nil {
		return nil, nil
	}
	if c := t.named(idKeys...); slices.Contains(candidates, c) && (len(t.rows) == 1 || !t.distinct(c)) &&
		(c.kind == cell.Text || c.kind == cell.Dated || c.kind == cell.Number && (timesRepeat || t.runs(c))) {
		return c, nil
	}
	needed := timesRepeat || t.options.Layout == source.LayoutLong
	for _, c := range candidates {
		if c.kind == cell.Text && (needed && !t.distinct(c) || len(candidates) == 2 && t.runs(c) && (c.index == 0 || t.cell(0, c) != t.cell(len(t.rows)-1, c))) {
			return c, nil
		}
	}
	if needed && len(candidates) > 1 && t.holdsWhole(candidates[0], 0, math.MaxInt32) && (t.runs(candidates[0]) || len(candidates) == 2 && t.repeats(candidates[0])) {
		return candidates[0], nil
	}
	if t.options.Layout == source.LayoutLong {
		return nil, fda.Invalidf("name the column that tells the curves apart with --id-column: %s", source.List(names(candidates)))
	}
	return nil, nil
}

// valueColumns returns the columns, other than those taken, that could be data.
func (t *table) valueColumns(taken ...*column) []*column {
	var columns, ignored []*column
	for _, c := range t.except(taken...) {
		if c.kind == cell.Number || c.kind == cell.Missing {
			columns = append(columns, c)
		} else {
			ignored = append(ignored, c)
		}
	}
	if len(ignored) > 0 {
		t.Detail("Columns without numbers were ignored: %s.", source.List(names(ignored)))
	}
	return columns
}

// chooseValue returns the one column of values that a long table is read for.
func (t *table) chooseValue(columns []*column) (*column, error) {
	if t.options.Var != "" {
		return choose("--var", t.options.Var, columns)
	}
	if c := t.named(valueKeys...); slices.Contains(columns, c) {
		return c, nil
	}
	return choose("--var", "", t.mainColumns(columns))
}

// mainColumns leaves out the columns that only describe others, unless all do.
func (t *table) mainColumns(columns []*column) []*column {
	main := slices.DeleteFunc(slices.Clone(columns), (*column).auxiliary)
	if len(main) == 0 {
		return columns
	}
	if len(main) == 1 && len(columns) > 1 {
		t.Note("Column %s was read; --var chooses among %s.", source.Quote(main[0].name), source.List(names(columns)))
	}
	return main
}
