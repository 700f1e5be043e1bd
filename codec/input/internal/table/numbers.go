package table

import (
	"math"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// findDecimalMark takes the mark that most numbers leave no doubt about.
func (t *table) findDecimalMark() error {
	t.decimal = '.'
	if t.options.Decimal != "" {
		if t.options.Decimal == "comma" {
			t.decimal = ','
		}
		return nil
	}
	var sure, unsure [256]int
	example := ""
	for _, c := range t.columns {
		for _, i := range sample(len(t.rows), 100_000/len(t.columns)/4+8) {
			if c.kind != cell.Number {
				break
			}
			mark, certain := cell.DecimalMark(t.cell(i, c))
			if certain {
				sure[mark]++
			} else if unsure[mark]++; mark == ',' && unsure[mark] == 1 {
				example = t.place(i, c) + ": " + t.cell(i, c)
			}
		}
	}
	switch {
	case sure[','] > sure['.'], sure['.']+unsure['.'] == 0 && unsure[','] > 0 && t.grid.Separator == ';':
		t.decimal = ','
		t.Detail("Numbers have a decimal comma.")
	case sure['.'] == 0 && unsure[','] > 0:
		return fda.Invalidf("%s may have a decimal comma or a comma between thousands; give --decimal comma or --decimal point", example)
	}
	return nil
}

// number reads a cell, and gives NaN for a missing value.
func (t *table) number(i int, c *column) (float64, error) {
	text := t.cell(i, c)
	v, ok := cell.ParseNumber(text, t.decimal)
	for _, mark := range t.missing {
		if m, isNumber := cell.ParseNumber(mark, '.'); text == mark || ok && isNumber && v == m {
			return math.NaN(), nil
		}
	}
	switch {
	case ok && math.IsInf(v, 0):
		return 0, fda.Invalidf("%s: the value %s is infinite", t.place(i, c), source.Quote(text))
	case ok:
		return v, nil
	case cell.IsMissing(text):
		return math.NaN(), nil
	case cell.KindOf(text) == cell.Number:
		return 0, fda.Invalidf("%s: %s has another decimal mark than the rest of the table", t.place(i, c), source.Quote(text))
	}
	return 0, fda.Invalidf("%s: %s is not a number; if it marks a missing value, give it with --missing", t.place(i, c), source.Quote(text))
}

// value is like number, but also gives NaN in a row that is masked.
func (t *table) value(i int, c *column) (float64, error) {
	if t.masked != nil && t.masked[i] {
		return math.NaN(), nil
	}
	return t.number(i, c)
}

// values reads some rows of a column.
func (t *table) values(rows []int, c *column) ([]float64, error) {
	values := make([]float64, len(rows))
	for k, i := range rows {
		var err error
		if values[k], err = t.value(i, c); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// whole reads a cell that should hold a whole number from low to high.
func (t *table) whole(i int, c *column, low, high int) (int, bool) {
	v, ok := cell.ParseNumber(t.cell(i, c), t.decimal)
	return int(v), ok && v == math.Trunc(v) && v >= float64(low) && v <= float64(high)
}

// mostly reports whether nine in ten of a sample of the rows pass a test. A slip
// then gets an error of its own, instead of changing what the table is taken for.
func (t *table) mostly(test func(i int) bool) bool {
	rows, failed := sample(len(t.rows), 100), 0
	for _, i := range rows {
		if !test(i) {
			failed++
		}
	}
	return 10*failed <= len(rows)
}

// holdsWhole reports whether a column holds whole numbers from low to high.
func (t *table) holdsWhole(c *column, low, high int) bool {
	return c != nil && t.mostly(func(i int) bool {
		_, ok := t.whole(i, c, low, high)
		return ok
	})
}

// blankSentinels removes marks such as -99.99 from the values of one variable.
func (t *table) blankSentinels(vectors ...[]float64) {
	for _, mark := range cell.BlankSentinels(vectors...) {
		t.Note("%v lies far outside the other values, and was taken to mark a missing one.", mark)
	}
}

// checkWidths refuses rows that have lost or gained cells. Rows may get shorter
// towards the end, where curves stop or the year is not over, but between spaces
// that is only safe if the cells are known to fill from the left.
func (t *table) checkWidths(fillsFromLeft bool) error {
	g := t.grid
	if g.Separator == 0 || t.origin != nil {
		return nil
	}
	needed := t.filled
	for i, r := range t.rows {
		width, last := g.Width(r), i == len(t.rows)-1
		for width > t.width && g.Cell(r, width-1) == "" {
			width--
		}
		switch {
		case width >= needed && width <= t.width:
			continue
		case width < needed && r == g.Rows()-1 && g.Unterminated:
			return fda.Invalidf("%s stops after %d of %d cells: the file seems to be cut short", g.Place(r), width, t.width)
		case width > needed:
		case fillsFromLeft && (last || width > 12):
			continue
		case g.Separator != ' ' && i > 0 && (last || g.Width(t.rows[i+1]) <= width):
			continue
		}
		return fda.Invalidf("%s has %d cells, but the table has %d columns: %s", g.Place(r), width, t.width, source.Quote(g.Text(r)))
	}
	return nil
}

// checkLastCell notices a file that was cut inside its last number: it lacks the
// final line break, and that number has fewer decimals than all above it.
func (t *table) checkLastCell() error {
	g, n := t.grid, len(t.rows)
	if r := t.rows[n-1]; !g.Unterminated || r != g.Rows()-1 || n < 10 || g.Width(r) != t.width {
		return nil
	}
	decimals := func(i int) int {
		_, fraction, _ := strings.Cut(g.Cell(t.rows[i], t.width-1), string(t.decimal))
		return len(fraction)
	}
	last := g.Cell(t.rows[n-1], t.width-1)
	if decimals(n-1) >= decimals(0) || cell.KindOf(last) != cell.Number && last != "-" {
		return nil
	}
	padded := false // with zeros, which shows that the number of decimals is fixed
	for i := range n - 1 {
		text := g.Cell(t.rows[i], t.width-1)
		if decimals(i) != decimals(0) && !cell.IsMissing(text) {
			return nil
		}
		padded = padded || strings.HasSuffix(text, "0")
	}
	if !padded {
		return nil
	}
	return fda.Invalidf("%s ends in %s, with fewer decimals than the rest of its column and no line break: the file seems to be cut short",
		g.Place(t.rows[n-1]), source.Quote(last))
}
