package table

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
)

// promoteHeader makes a header of a first row that passed for data because its
// headings are numbers: the times of curves in rows, or 0, 1, 2 as pandas writes.
func (t *table) promoteHeader() {
	if t.headed || len(t.rows) < 2 || t.width < 3 || t.options.Start != "" || !t.firstRowHeads() {
		return
	}
	t.above, t.rows = t.rows[:1], t.rows[1:]
	t.nameColumns()
}

func (t *table) firstRowHeads() bool {
	g, numeric := t.grid, t.numericColumns()
	first := g.Row(t.rows[0])
	if len(first) == t.width-1 && g.Width(t.rows[1]) == t.width && t.increasesAcross(first) {
		rest := *t
		rest.rows = t.rows[1:]
		return rest.hasRowNames(first)
	}
	if len(numeric) < 2 {
		numeric = filter(t.columns, func(c *column) bool { return c.kind != cell.Text })
	}
	numeric = without(numeric, t.labelsAtEdges(numeric)...)
	headings := codec.Map(numeric, func(c *column) string { return t.cell(0, c) })
	if !t.increasesAcross(headings) {
		return false
	}
	rows := transposed(t.sampledColumns(numeric))
	judged := judgeTimes(rows[0], rows[1:])
	corner := first[0]
	switch {
	case t.columns[0].kind == cell.Text:
		known := corner == "" || namesTime(corner) || slices.Contains(idKeys, keyOf(corner)) || slices.Contains(labelKeys, keyOf(corner))
		if known && (t.distinct(t.columns[0]) || len(numeric) > 2) || judged == likeTimes {
			return true
		}
		own, _ := splitNumbered(corner)
		next, _ := splitNumbered(g.Cell(t.rows[1], 0))
		return judged == unclear && own.stem != next.stem && !t.saysNone(t.options.TimeColumn) &&
			(t.options.Layout == source.LayoutRows || t.options.Layout == "" && len(t.columns) > 3 && t.distinct(t.columns[0]))
	case t.options.Layout == source.LayoutRows:
		return judged != likeCurve && !t.saysNone(t.options.TimeColumn)
	}
	return t.numbersColumns(first)
}

// numbersColumns reports whether a row reads 0, 1, 2 or 1, 2, 3, and is unlike the next.
func (t *table) numbersColumns(row []string) bool {
	start, _ := strconv.Atoi(row[0])
	for k, text := range row {
		if start > 1 || text != strconv.Itoa(start+k) {
			return false
		}
	}
	next := codec.Map(t.grid.Row(t.rows[1]), t.parseTime)
	return len(t.rows) > 4 && !even(next) && (len(row) > 4 || slices.ContainsFunc(next, func(v float64) bool { return v != math.Trunc(v) }))
}

// increasesAcross reports whether cells are dates, or times that go one way, but for
// a few slips that will get an error of their own.
func (t *table) increasesAcross(cells []string) bool {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	previous, rises, falls, slips := math.NaN(), 0, 0, 0
	for _, text := range cells {
		v := t.parseTime(text)
		switch {
		case v > previous:
			rises++
		case v < previous:
			falls++
		case v == previous || math.IsNaN(v) && cell.KindOf(text) != cell.Dated:
			slips++
		}
		previous = v
	}
	// A few falling numbers are as likely years or ranks that name curves.
	if len(cells) >= 4 {
		falls = min(falls, rises)
	}
	return len(cells) > 1 && 10*(slips+falls) <= len(cells)
}

// block is neighbouring columns whose headings give times.
type block struct {
	columns []*column
	times   []string
	// stem is what the headings share beside a number, as in t#, or "" if they are times alone.
	stem string
}

// name is the stem without its number.
func (b block) name() string { return strings.Trim(strings.Replace(b.stem, "#", "", 1), " _-.") }

// findBlocks returns the blocks of a table's headings. There are several only if
// their stems differ, as in hip1, hip2, knee1, knee2.
func (t *table) findBlocks() []block {
	if !t.headed {
		return nil
	}
	if b := t.timedBlock(); t.increasesAcross(b.times) || len(b.times) > 1 && cell.Month(b.times[0]) > 0 {
		return []block{b}
	}
	var blocks []block
	for _, c := range t.columns {
		heading, ok := splitNumbered(c.name)
		if !ok || heading.stem == "#" || c.unnamed() || c.kind == cell.Text {
			continue
		}
		k := slices.IndexFunc(blocks, func(b block) bool { return b.stem == heading.stem })
		if k < 0 {
			const most = 64 // more stems than this are names, not times
			if k, blocks = len(blocks), append(blocks, block{stem: heading.stem}); k == most {
				return nil
			}
		}
		blocks[k].columns = append(blocks[k].columns, c)
		blocks[k].times = append(blocks[k].times, strings.Replace(heading.number, ".", string(t.decimal), 1))
	}
	longest := 0
	for _, b := range blocks {
		longest = max(longest, len(b.times))
	}
	return slices.DeleteFunc(blocks, func(b block) bool { return 2*len(b.times) <= longest || !t.increasesAcross(b.times) })
}

// timedBlock returns the columns from the first heading that is a time to the last.
// One beside them whose heading is a slip, such as 1O0, stays to be refused.
func (t *table) timedBlock() block {
	isTime := func(c *column) bool {
		return c.key != "" && c.kind != cell.Text && (isValue(c.name) || cell.Month(c.name) > 0)
	}
	isSlip := func(c *column) bool {
		return c.kind == cell.Number && c.index > 0 && (cell.IsMissing(c.heading) || strings.IndexAny(c.heading, "0123456789") == 0 || c.heading[0] == '#')
	}
	start := slices.IndexFunc(t.columns, isTime)
	if start < 0 {
		return block{}
	}
	end := len(t.columns)
	for !isTime(t.columns[end-1]) && (!isSlip(t.columns[end-1]) || t.columns[end-1].key == "") {
		end--
	}
	for start > 0 && isSlip(t.columns[start-1]) {
		start--
	}
	columns := t.columns[start:end]
	return block{columns: columns, times: codec.Map(columns, func(c *column) string { return c.heading })}
}

// runsAcross reports whether time runs along the rows, so that each is a curve.
func (t *table) runsAcross(blocks []block) bool {
	o := t.options
	if o.Layout != "" || o.Start != "" || t.givenTime() != nil || len(t.columns) < 3 || len(blocks) == 0 {
		return o.Layout == source.LayoutRows && o.Start == ""
	}
	b := blocks[0]
	others := t.except(blockColumns(blocks)...)
	if len(others) > 1 && others[0].unnamed() && t.counts(others[0]) {
		others = others[1:]
	}
	if len(others) == 0 {
		return false
	}
	first := others[0]
	labelled := first.kind == cell.Text || first.namesCurves() || o.IDColumn != "" && !t.saysNone(o.IDColumn) || len(t.design.columns()) > 0
	switch {
	case cell.Month(b.times[0]) > 0:
		return first.kind == cell.Text && (first.key == "" || first.is(idKeys)) && t.distinct(first) && len(others) == 1
	case b.stem != "":
		return labelled && t.stemsRunAcross(blocks, others)
	case cell.KindOf(b.times[0]) == cell.Clock:
		return first.kind != cell.Clock
	case cell.KindOf(b.times[0]) == cell.Dated:
		return labelled || !namesTime(first.name) && first.kind != cell.Clock
	}
	return labelled && first.index < b.columns[0].index && !t.indexesColumns(first, b) || o.Dated && len(t.rows) == 12 && first.is(monthKeys)
}

// stemsRunAcross reports whether headings such as V1 and V2 count times, not curves.
// They do if no column gives times, and the first names each row.
func (t *table) stemsRunAcross(blocks []block, others []*column) bool {
	first := others[0]
	ordered := func(c *column) bool {
		if slices.Contains(t.design.columns(), c) {
			return false
		}
		return c.kind == cell.Dated || c.kind == cell.Clock || c.namesClock() && (c.key != "age" || strictlyMonotone(t.sampled(c))) ||
			c.kind == cell.Number && !c.namesCurves() && !c.is(counterKeys) && len(t.rows) > 4 && strictlyMonotone(t.sampled(c))
	}
	if slices.ContainsFunc(others, ordered) || len(others) > 1 && len(blocks[0].times) < 4 && len(t.design.columns()) == 0 || t.indexesColumns(first, blocks[0]) {
		return false
	}
	if first.kind == cell.Text && t.distinct(first) && (first.key == "" || first.namesCurves()) || t.options.IDColumn != "" {
		return true
	}
	if slices.ContainsFunc(blocks, func(b block) bool { return t.isChannel(b.name()) }) {
		return true
	}
	return first.namesCurves() && t.distinct(first) && !t.counts(first) || curvesRunAcross(t.sampledColumns(blocks[0].columns))
}

// indexesColumns reports whether a column that might name curves only numbers the
// rows, by the evidence that the curves run down the block's columns.
func (t *table) indexesColumns(first *column, b block) bool {
	numbering := t.counts(first) || first.unnamed()
	return numbering && t.options.IDColumn == "" && (b.stem != "" || b.times[0] == "0" || b.times[0] == "1") &&
		curvesRunAcross(transposed(t.sampledColumns(b.columns)))
}

func blockColumns(blocks []block) (columns []*column) {
	for _, b := range blocks {
		columns = append(columns, b.columns...)
	}
	return columns
}
