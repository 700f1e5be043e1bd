// Package table makes sense of a grid of cells. It finds the table among titles,
// comments and footers, names its columns, and reads it as curves or as dated
// series. Publishers' layouts are cases of these rules, not parsers of their own.
package table

import (
	"fmt"
	"slices"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// table is the body of a grid, with named columns.
type table struct {
	*source.Contents
	options source.Options
	grid    *grid.Grid
	rows    []int // of the grid
	width   int   // the number of cells in a full row
	above   []int // the rows of titles and headers
	columns []*column
	headed  bool
	decimal byte
	missing []string // marks that the user or the file declares
	// origin, if set, names a cell's place in the table that this one transposes.
	origin func(row, column int) string
}

// column is a column that has a name or a value.
type column struct {
	index int
	name  string // as written, or "column 3"
	key   string // the name in lower case, without its unit; "" if there is none
	group string // the heading above the name
	unit  string
	kind  cell.Kind
	// qualified says that the name needed its group or its neighbour to be unique.
	qualified bool
}

// Read interprets a grid.
func Read(g *grid.Grid, options source.Options) (*source.Contents, error) {
	t, err := find(g, options)
	if err == nil && t.runsAcross() {
		err = t.transpose()
	}
	if err != nil {
		return nil, err
	}
	return t.Contents, t.interpret()
}

// find returns the table in a grid, ready for its cells to be read.
func find(g *grid.Grid, options source.Options) (*table, error) {
	t := &table{Contents: &source.Contents{Format: g.Format}, options: options, grid: g, missing: slices.Clone(options.Missing)}
	if err := t.findBody(); err != nil {
		return nil, err
	}
	if t.width > source.MaxPoints+1 {
		return nil, fda.Invalidf("%d columns are over the limits of %d curves and of %d points", t.width, source.MaxCurves, source.MaxPoints)
	}
	if t.nameColumns(); len(t.columns) == 0 {
		return nil, fda.Invalidf("every value is missing")
	}
	if err := t.findDecimalMark(); err != nil {
		return nil, err
	}
	return t, t.checkLastCell()
}

func (t *table) interpret() error {
	year, months := t.monthColumns()
	if err := t.checkWidths(year != nil || t.options.Start != ""); err != nil {
		return err
	}
	if year != nil && t.options.Start == "" {
		return t.readYearByMonth(year, months)
	}
	if err := t.checkLostMonths(); err != nil {
		return err
	}
	dates, err := t.findDates()
	switch {
	case err != nil:
		return err
	case t.options.Start != "" && (dates != nil || year != nil):
		return fda.Invalidf("the table has dates of its own, so --start does not apply; --from selects a period")
	case t.options.Start != "":
		return t.readUndated()
	case dates != nil:
		return t.readDated(dates)
	}
	return t.readCurves()
}

// cell returns the text in row i of the body.
func (t *table) cell(i int, c *column) string { return t.grid.Cell(t.rows[i], c.index) }

// place names a cell for a message.
func (t *table) place(i int, c *column) string {
	if t.origin != nil {
		return t.origin(i, c.index)
	}
	if c.key == "" {
		return fmt.Sprintf("%s, column %d", t.grid.Place(t.rows[i]), c.index+1)
	}
	return fmt.Sprintf("%s, column %s", t.grid.Place(t.rows[i]), source.Quote(c.name))
}

// allRows returns the indices of the body's rows.
func (t *table) allRows() []int {
	rows := make([]int, len(t.rows))
	for i := range rows {
		rows[i] = i
	}
	return rows
}

// named returns the first column that has the earliest of these keys, or nil.
func (t *table) named(keys ...string) *column {
	for _, key := range keys {
		if i := slices.IndexFunc(t.columns, func(c *column) bool { return c.key == key }); i >= 0 {
			return t.columns[i]
		}
	}
	return nil
}

// except returns the columns other than those taken.
func (t *table) except(taken ...*column) []*column {
	return slices.DeleteFunc(slices.Clone(t.columns), func(c *column) bool { return slices.Contains(taken, c) })
}

// choose returns the column that a flag names: by its name, by its group and
// name together, or by its number.
func choose(flag, value string, columns []*column) (*column, error) {
	i, err := source.Choose(flag, value, "columns", names(columns))
	if err == nil {
		return columns[i], nil
	}
	for _, c := range columns {
		if value != "" && (source.SameName(value, c.group+c.name) || value == fmt.Sprint(c.index+1)) {
			return c, nil
		}
	}
	return nil, err
}

func names(columns []*column) []string {
	list := make([]string, len(columns))
	for i, c := range columns {
		list[i] = c.name
	}
	return list
}

// sample returns up to n indices, evenly spread from 0 to size − 1.
func sample(size, n int) []int {
	n = min(n, size)
	indices := make([]int, n)
	for k := range indices {
		indices[k] = k * (size - 1) / max(n-1, 1)
	}
	return indices
}
