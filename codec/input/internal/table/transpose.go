package table

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// turnRows makes a table that has a curve in each row into one with a column of
// times and a column per curve.
func (t *table) turnRows() error {
	blocks := t.findBlocks()
	if !t.runsAcross(blocks) {
		return nil
	}
	t.dropMasked()
	if err := t.checkRowWidths(); err != nil {
		return err
	}
	key, err := t.rowKey(blocks)
	if err != nil {
		return err
	}
	if blocks, err = t.chooseBlocks(blocks, key); err != nil {
		return err
	}
	if cell.KindOf(blocks[0].times[0]) != cell.Dated && t.options.Var == "" {
		most := source.MaxCurves * max(len(t.channelNames()), 1)
		if rows := t.countRows(most, func([]string) bool { return true }); rows > most {
			return checkCurveCount(rows)
		}
	}
	if ignored := t.except(slices.Concat(blockColumns(blocks), key, t.design.columns(), t.maskColumns)...); len(ignored) > 0 {
		t.Note("Columns that have no time were ignored: %s.", source.List(names(ignored)))
	}
	curves := t.nameRows(key, blocks)
	if t.Study, err = t.readDesign(curves); err != nil {
		return err
	}
	return t.transpose(curves, blocks, key)
}

func (t *table) checkRowWidths() error {
	g := t.grid
	for _, r := range t.rows {
		if g.Width(r) > t.width || g.Width(r) < t.width && r == g.Rows()-1 && g.Unterminated {
			return fda.Invalidf("%s has %d cells, but the table has %d columns", g.Place(r), g.Width(r), t.width)
		}
	}
	return nil
}

// rowKey returns the columns that name the rows: the likeliest, and further labels
// for as long as names repeat.
func (t *table) rowKey(blocks []block) ([]*column, error) {
	if t.saysNone(t.options.IDColumn) {
		return nil, nil
	}
	if t.options.IDColumn != "" {
		return chooseAll("--id-column", []string{t.options.IDColumn}, t.columns)
	}
	others := t.except(blockColumns(blocks)...)
	candidates := slices.Concat(
		filter(others, func(c *column) bool { return c == t.design.subject }),
		filter(others, func(c *column) bool { return c.is(idKeys) && c.key != "group" }),
		filter(others, t.mayLabel))
	// A first column without a time, or one that counts the rows, serves if no label does.
	first := t.columns[0]
	if len(blocks) > 0 && slices.Contains(others, first) || t.headed && first.unnamed() || t.judge(first, t.columns[:min(len(t.columns), 4)]) == likeTimes && t.counts(first) {
		if len(candidates) == 0 || first.unnamed() && first.kind == cell.Text {
			candidates = append([]*column{first}, candidates...)
		}
	}
	var key []*column
	most := 0
	for _, c := range candidates {
		rows, err := t.groups(t.allRows(), append(slices.Clip(key), c)...)
		if key == nil || err == nil && len(rows) > most && most < len(t.rows) {
			key, most = append(key, c), len(rows)
		}
	}
	t.orderKey(key)
	return key, nil
}

// chooseBlocks returns the columns of values with their times: one block, or one for
// each channel.
func (t *table) chooseBlocks(blocks []block, key []*column) ([]block, error) {
	taken := slices.Concat(key, t.design.columns())
	if len(blocks) == 0 {
		columns := filter(t.except(taken...), func(c *column) bool {
			index := t.headed && (c.unnamed() || c.is(counterKeys))
			return c.kind != cell.Text && !c.namesCurves() && !index && !slices.Contains(t.maskColumns, c)
		})
		t.Note("No row gives the times, so the points of each curve are numbered from 1.")
		blocks = []block{{columns: columns, stem: "V#"}}
	}
	blocks, err := t.chooseStems(blocks)
	if err != nil {
		return nil, err
	}
	for k := range blocks {
		b := &blocks[k]
		if b.remove(taken); len(b.columns) == 0 {
			return nil, fda.Invalidf("there are no values to read along the rows; leave out --layout")
		}
		if !slices.Equal(b.times, blocks[0].times) {
			return nil, fda.Invalidf("the columns of %q and %q have different times; save the table with a row for each value", blocks[0].name(), b.name())
		}
	}
	if b := blocks[0]; !t.saysNone(t.options.IDColumn) && (b.numbersOnly() || b.stem == "" && b.times[0] == "0" && b.times[len(b.times)-1] == strconv.Itoa(len(b.times)-1)) {
		if labels := t.labelsAtEdges(b.columns); len(labels) > 0 {
			return nil, fda.Invalidf("column %s holds whole numbers beside curves of fractions, so it may be labels or values; "+
				"give%s if it is labels, or --id-column none if it is values", source.Quote(labels[0].name), t.skipFlags(labels))
		}
	}
	return blocks, nil
}

// chooseStems returns the blocks that --channels or --var name, if there are several.
func (t *table) chooseStems(blocks []block) ([]block, error) {
	if len(blocks) == 1 {
		return blocks, nil
	}
	flag, wanted := "--channels", t.channelNames()
	if len(wanted) == 0 {
		flag, wanted = "--var", []string{t.options.Var}
	}
	t.options.Var = ""
	var chosen []block
	for _, name := range wanted {
		k, err := source.Choose(flag, name, "variables along the rows", codec.Map(blocks, block.name))
		if err != nil {
			return nil, err
		}
		chosen = append(chosen, blocks[k])
	}
	if len(chosen) == 1 {
		t.options.Channels = nil
	}
	return chosen, nil
}

// numbersOnly reports whether the headings are what programs call unnamed columns.
func (b block) numbersOnly() bool { return slices.Contains([]string{"V", "Var", "Column"}, b.name()) }

// remove takes columns out of a block. Points that have no times of their own are
// then numbered from 1.
func (b *block) remove(taken []*column) {
	var kept block
	for k, c := range b.columns {
		if slices.Contains(taken, c) {
			continue
		}
		if kept.columns = append(kept.columns, c); b.numbersOnly() {
			kept.times = append(kept.times, strconv.Itoa(len(kept.columns)))
		} else {
			kept.times = append(kept.times, b.times[k])
		}
	}
	b.columns, b.times = kept.columns, kept.times
}

// nameRows returns a curve for each row, block by block.
func (t *table) nameRows(key []*column, blocks []block) (curves []group) {
	for _, b := range blocks {
		for i := range t.rows {
			parts := codec.Map(key, func(c *column) string { return t.cell(i, c) })
			if key == nil {
				parts = append(parts, fmt.Sprintf("row %d", i+1))
			}
			if len(blocks) > 1 {
				parts = append(parts, b.name())
			}
			curves = append(curves, group{name: strings.Join(parts, keySeparator), rows: []int{i}})
		}
	}
	return curves
}

// transpose replaces the table by one with a column for each of the curves.
func (t *table) transpose(curves []group, blocks []block, key []*column) error {
	old := *t
	cells := append([]string{"t"}, groupNames(curves)...)
	if len(key) == 1 && len(old.rows) >= 12 && (key[0].is(monthKeys) || cell.Month(cells[1]) > 0) {
		cells[0] = "year"
	}
	origin := func(point, curve int) (int, *column) {
		return curve % len(old.rows), blocks[curve/len(old.rows)].columns[point]
	}
	t.grid = &grid.Grid{Typed: true, From1904: old.grid.From1904}
	rows := len(blocks[0].times) + 1
	err := t.grid.Reserve(rows, min(rows*len(cells), source.MaxCells), old.grid.TextBytes())
	if err == nil {
		err = t.grid.Append(0, cells)
	}
	for point := 0; point < len(blocks[0].times) && err == nil; point++ {
		// A blank time must reach its error, and a blank row would not.
		cells[0] = cmp.Or(blocks[0].times[point], "NA")
		for k := range curves {
			cells[k+1] = old.cell(origin(point, k))
		}
		err = t.grid.Append(point, cells)
	}
	if err != nil {
		return err
	}
	t.origin = func(row, column int) string {
		if column == 0 {
			return fmt.Sprintf("the row of times, column %d", blocks[0].columns[row].index+1)
		}
		return old.place(origin(row, column-1))
	}
	if b := blocks[0]; !b.numbersOnly() {
		t.TimeColumn = b.columns[0].name + " … " + b.columns[len(b.columns)-1].name
	}
	t.cycle = cycleOf(keyOf(blocks[0].name()), blocks[0].times[0])
	t.width, t.above, t.rows = len(cells), []int{0}, sample(t.grid.Rows(), t.grid.Rows())[1:]
	t.design, t.rest, t.maskColumns = design{}, nil, nil
	t.options.IDColumn, t.options.TimeColumn = "", ""
	t.nameColumns()
	t.Detail("Each row is a curve or a series, and time runs along it.")
	return nil
}
