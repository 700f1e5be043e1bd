package table

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
)

// sameStem reports whether two names differ only in a number, as V1 and V2 do.
func (t *table) sameStem(a, b *column) bool {
	const digits = "0123456789"
	return t.headed && a.key != "" && strings.TrimRight(a.key, digits) == strings.TrimRight(b.key, digits)
}

// monotone reports whether a column never falls, or never rises, but for a slip.
func (t *table) monotone(c *column) bool {
	slips := min(len(t.rows)/20, 2)
	rises, falls, previous := 0, 0, math.NaN()
	for i := 0; i < len(t.rows) && min(rises, falls) <= slips; i++ {
		v := t.parseTime(t.cell(i, c)) // a bad cell is reported when the column is read
		if v > previous {
			rises++
		} else if v < previous {
			falls++
		}
		previous = v
	}
	return min(rises, falls) <= slips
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

func (t *table) distinct(c *column) bool {
	seen := map[string]bool{}
	for i := range t.rows {
		if seen[t.cell(i, c)] {
			return false
		}
		seen[t.cell(i, c)] = true
	}
	return true
}

func (t *table) countDistinct(c *column) int {
	seen := map[string]bool{}
	for i := range t.rows {
		seen[t.cell(i, c)] = true
	}
	return len(seen)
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

// valueColumns returns the columns, other than those taken, that could be data.
func (t *table) valueColumns(taken ...*column) []*column {
	var columns, ignored []*column
	for _, c := range t.except(taken...) {
		if c.kind == cell.Number || c.kind == cell.Missing {
			columns = append(columns, c)
		} else {
			ignored = append(ignored, c)
			t.noteOddNumbers(c)
		}
	}
	if len(ignored) > 0 {
		t.Detail("Columns without numbers were ignored: %s.", source.List(names(ignored)))
	}
	return columns
}

// noteOddNumbers points out a column of text that may be numbers, such as (1.5) or 12%.
func (t *table) noteOddNumbers(c *column) {
	for _, i := range sample(len(t.rows), 8) {
		text := t.cell(i, c)
		if cell.KindOf(text) == cell.Text && cell.KindOf(strings.Trim(text, "()-%$€£*<> ")) == cell.Number {
			t.Note("Column %s was ignored, since cells such as %s are no plain numbers.", source.Quote(c.name), source.Quote(text))
			return
		}
	}
}

// chooseValue returns the one column of values that a long table is read for.
func (t *table) chooseValue(columns []*column) (*column, error) {
	if t.options.Var != "" {
		return choose("--var", t.options.Var, columns)
	}
	return choose("--var", "", t.likelyValues(columns))
}

// likelyValues is like mainColumns, but prefers a column that is called the value.
func (t *table) likelyValues(columns []*column) []*column {
	if c := t.named(valueKeys...); slices.Contains(columns, c) {
		return []*column{c}
	}
	return t.mainColumns(columns)
}

// mainColumns leaves out the columns that only describe others, unless all do.
func (t *table) mainColumns(columns []*column) []*column {
	main := filter(columns, func(c *column) bool { return !c.says(auxiliaryWords) && !slices.Contains(t.maskColumns, c) })
	if len(main) == 0 {
		return columns
	}
	if len(main) == 1 && len(columns) > 1 {
		t.Note("Column %s was read; --var chooses among %s.", source.Quote(main[0].name), source.List(names(columns)))
	}
	return main
}

// setAside returns the columns that are left when those that hold no data, by the
// given test, are taken out, and then those taken. A column stays if the user names
// it in full, and all stay if none would.
func (t *table) setAside(columns []*column, noData func(c *column) bool) (kept, aside []*column) {
	wanted := append(strings.Split(strings.Join(t.options.Channels, ","), ","), t.options.Var, t.options.Series)
	aside = filter(columns, func(c *column) bool {
		return noData(c) && !slices.ContainsFunc(wanted, func(name string) bool {
			return name != "" && (source.SameName(name, c.name) || name == strconv.Itoa(c.index+1))
		})
	})
	if len(aside) == len(columns) {
		return columns, nil
	}
	return without(columns, aside...), aside
}
