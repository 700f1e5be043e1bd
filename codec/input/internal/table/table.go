// Package table makes sense of a grid of cells. It finds the table among titles,
// comments and footers, names its columns, and reads it as curves or as dated
// series. Publishers' layouts are cases of these rules, not parsers of their own.
package table

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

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
	filled  int   // the number of cells up to the last column that has a name or a value
	above   []int // the rows of titles and headers
	columns []*column
	byKey   map[string]*column // the first column with each key
	headed  bool
	decimal byte
	missing []string // marks that the user or the file declares
	masked  []bool   // of each row, or nil
	// maskColumns are those that the masks test.
	maskColumns []*column
	design      design
	// cycle is the unit of times that start again, as weeks do, if no column's name says it.
	cycle timeCycle
	// repeatedHour holds the rows of an hour that came again when clocks went back.
	repeatedHour map[int]bool
	// rest, if set, yields the rows that follow those of the grid. They are only counted.
	rest iter.Seq[[]string]
	// origin, if set, names a cell's place in the table that this one transposes.
	origin func(row, column int) string
}

// column is a column that has a name or a value.
type column struct {
	index   int
	name    string // the heading, made unique, or "column 3"
	heading string // as written
	key     string // the name in lower case, without its unit; "" if there is none
	group   string // the heading above the name
	unit    string
	kind    cell.Kind
	// divisor, if not 0, turns the stored values into the unit.
	divisor float64
	// qualified says that the name needed its group or its neighbour to be unique.
	qualified bool
}

// ReadText interprets a decoded text. A long one that is over a limit is refused
// by the layout of its start and a count of the rest, before it is parsed whole.
func ReadText(text string, options source.Options) (*source.Contents, error) {
	if head, rest := grid.Preview(text); head != nil && options.Table == "" && len(options.Masks) == 0 {
		if _, err := read(head, rest, options); errors.Is(err, errOverLimit) {
			return nil, err
		}
	}
	g, err := grid.FromText(text)
	if err != nil {
		return nil, err
	}
	return Read(g, options)
}

// Read interprets a grid.
func Read(g *grid.Grid, options source.Options) (*source.Contents, error) {
	return read(g, nil, options)
}

func read(g *grid.Grid, rest iter.Seq[[]string], options source.Options) (*source.Contents, error) {
	t, err := find(g, options)
	if err != nil {
		return nil, err
	}
	t.rest = rest
	t.promoteHeader()
	for _, step := range []func() error{t.skipColumns, t.findMasked, t.findDesign, t.turnRows, t.interpret} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return t.Contents, nil
}

// find returns the table in a grid, ready for its cells to be read.
func find(g *grid.Grid, options source.Options) (*table, error) {
	t := &table{Contents: &source.Contents{Format: g.Format, Notes: slices.Clone(g.Notes)}, options: options, grid: g, missing: slices.Clone(options.Missing)}
	for _, step := range []func() error{t.mergeRDB, t.splitClimateDivisions, t.findBody} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	if t.width > source.MaxPoints+1 {
		return nil, fda.Invalidf("%d columns are %w of %d curves and of %d points", t.width, errOverLimit, source.MaxCurves, source.MaxPoints)
	}
	if t.nameColumns(); len(t.columns) == 0 {
		return nil, fda.Invalidf("every value is missing")
	}
	if g.Footnoted > 0 {
		t.Detail("%d numbers have a sign, such as *, that the file's opening lines explain. They were read without it.", g.Footnoted)
	}
	if err := t.findDecimalMark(); err != nil {
		return nil, err
	}
	return t, t.checkLastCell()
}

// skipColumns removes the columns that the user calls no data.
func (t *table) skipColumns() error {
	skipped, err := chooseAll("--skip-column", t.options.Skip, t.columns)
	if len(skipped) == 0 {
		return err
	}
	if t.setColumns(t.except(skipped...)); len(t.columns) == 0 {
		return fda.Invalidf("--skip-column leaves no column")
	}
	return nil
}

func (t *table) interpret() error {
	year, months := t.monthColumns()
	if err := t.checkWidths(year != nil || t.options.Start != ""); err != nil {
		return err
	}
	var dates *dating
	var err error
	if year == nil {
		if err = t.checkLostMonths(); err == nil {
			dates, err = t.findDates()
		}
	}
	dated := dates != nil || year != nil
	switch {
	case err != nil:
		return err
	case t.options.Start != "" && dated:
		return fda.Invalidf("the table has dates of its own, so --start does not apply; --from selects a period")
	case t.options.Daily && dates != nil:
		return t.readDays(dates)
	case t.options.Start == "" && !dated:
		return t.readCurves()
	case t.options.Daily:
		return fda.Invalidf("--cycles day needs times of day, but the values are monthly")
	case t.options.StudyFlag() != "":
		return fda.Invalidf("%s applies to curves, but the table holds dated series; name a column of plain times with --time-column, "+
			"or cut times of day with --cycles day", t.options.StudyFlag())
	case year != nil:
		return t.readYearByMonth(year, months)
	case dates != nil:
		return t.readDated(dates)
	}
	return t.readUndated()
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
		if c := t.byKey[key]; c != nil {
			return c
		}
	}
	return nil
}

// setColumns replaces the columns, and indexes them by their keys.
func (t *table) setColumns(columns []*column) {
	t.columns = columns
	t.byKey = make(map[string]*column, len(columns))
	for _, c := range slices.Backward(columns) {
		t.byKey[c.key] = c
	}
}

// except returns the columns other than those taken.
func (t *table) except(taken ...*column) []*column { return without(t.columns, taken...) }

func without(columns []*column, taken ...*column) []*column {
	isTaken := make(map[*column]bool, len(taken))
	for _, c := range taken {
		isTaken[c] = true
	}
	return filter(columns, func(c *column) bool { return !isTaken[c] })
}

// filter returns the columns that pass a test.
func filter(columns []*column, test func(c *column) bool) []*column {
	return slices.DeleteFunc(slices.Clone(columns), func(c *column) bool { return !test(c) })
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

// chooseAll returns the columns that the values of a flag name. A value may name
// several, with commas between.
func chooseAll(flag string, values []string, columns []*column) ([]*column, error) {
	var chosen []*column
	for _, value := range values {
		parts := strings.Split(value, ",")
		if slices.Contains(names(columns), value) {
			parts = []string{value}
		}
		for _, part := range parts {
			c, err := choose(flag, strings.TrimSpace(part), columns)
			if err != nil {
				return nil, err
			}
			if !slices.Contains(chosen, c) {
				chosen = append(chosen, c)
			}
		}
	}
	return chosen, nil
}

// saysNone reports whether a flag's value means that no column has its role.
func (t *table) saysNone(value string) bool {
	return strings.EqualFold(value, source.None) && t.named(source.None) == nil
}

// argument spells a column for a flag in a message: by its number, unless that
// would be taken for the name of another.
func (t *table) argument(c *column) string {
	number := strconv.Itoa(c.index + 1)
	if chosen, _ := choose("", number, t.columns); chosen == c {
		return number
	}
	return source.Quote(c.name)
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
