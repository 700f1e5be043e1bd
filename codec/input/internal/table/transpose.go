package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// runsAcross reports whether time runs along the rows, so that each is a curve.
func (t *table) runsAcross() bool {
	if t.options.Layout != "" || t.options.Start != "" || t.options.TimeColumn != "" || len(t.columns) < 3 {
		return t.options.Layout == source.LayoutRows && t.options.Start == ""
	}
	first := t.columns[0]
	if !t.headed {
		// Names, then a first row of times that passed for data.
		corner := t.cell(0, first)
		likely := len(t.columns) > 3 || corner == "" || namesTime(corner) || slices.Contains(idKeys, keyOf(corner))
		return first.kind == cell.Text && likely && t.increasesAcross(t.grid.Row(t.rows[0])[1:]) && t.distinct(first)
	}
	if first.kind == cell.Text && (first.key == "" || slices.Contains(idKeys, first.key)) && t.distinct(first) {
		t.numberHeadings()
	}
	headings := names(t.columns[1:])
	headings = headings[max(slices.IndexFunc(headings, isValue), 0):]
	if len(headings) < 2 || !t.increasesAcross(headings) {
		return false
	}
	byMonth := t.options.Dated && len(t.rows) == 12 && slices.Contains(monthKeys, first.key)
	return byMonth || first.kind == cell.Text || slices.Contains(idKeys, first.key) || cell.KindOf(headings[0]) == cell.Dated && !namesTime(first.name)
}

// numberHeadings renames the columns after the first by their times, if all are
// months or share a stem, as t0, t5 and t10 do.
func (t *table) numberHeadings() {
	columns := t.columns[1:]
	if isValue(columns[0].name) {
		return
	}
	stem := strings.TrimRight(columns[0].name, "0123456789.")
	times := make([]string, len(columns))
	for k, c := range columns {
		if times[k] = strings.TrimPrefix(c.name, stem); cell.Month(c.name) > 0 {
			times[k] = fmt.Sprint(cell.Month(c.name))
		}
		if cell.KindOf(times[k]) != cell.Number || c.key == "" {
			return
		}
	}
	for k, c := range columns {
		c.name = times[k]
	}
}

// increasesAcross reports whether cells are dates, or numbers that increase, but
// for a few slips that will get an error of their own.
func (t *table) increasesAcross(cells []string) bool {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	previous, slips := 0.0, 0
	for i, text := range cells {
		v, ok := cell.ParseNumber(text, t.decimal)
		if ok && i > 0 && v <= previous || !ok && cell.KindOf(text) != cell.Dated {
			slips++
		}
		previous = v
	}
	return len(cells) > 1 && 10*slips <= len(cells)
}

func (t *table) distinct(c *column) bool {
	seen := make(map[string]bool, len(t.rows))
	for i := range t.rows {
		if seen[t.cell(i, c)] {
			return false
		}
		seen[t.cell(i, c)] = true
	}
	return true
}

// transpose turns a table with a curve in each row into one with a time column
// and a column per curve.
func (t *table) transpose() error {
	old := *t
	label, along, times := old.splitAcross()
	if len(along) == 0 || len(old.rows) == 0 {
		return fda.Invalidf("there are no values to read along the rows; leave out --layout")
	}
	cells := []string{"t"}
	for i, r := range old.rows {
		if old.grid.Width(r) > old.width || old.grid.Width(r) < old.width && r == old.grid.Rows()-1 && old.grid.Unterminated {
			return fda.Invalidf("%s has %d cells, but the table has %d columns", old.grid.Place(r), old.grid.Width(r), old.width)
		}
		if label == nil {
			cells = append(cells, fmt.Sprintf("row %d", i+1))
		} else {
			cells = append(cells, old.cell(i, label))
		}
	}
	if label != nil && len(old.rows) >= 12 && (slices.Contains(monthKeys, label.key) || cell.Month(cells[1]) > 0) {
		cells[0] = "year"
	}
	t.grid = &grid.Grid{Typed: true}
	err := t.grid.Append(0, cells)
	for k, c := range along {
		cells[0] = times[k]
		for i := range old.rows {
			cells[i+1] = old.cell(i, c)
		}
		if err == nil {
			err = t.grid.Append(k, cells)
		}
	}
	if err != nil {
		return err
	}
	t.origin = func(row, column int) string {
		if column == 0 {
			return fmt.Sprintf("the row of times, column %d", along[row].index+1)
		}
		return old.place(column-1, along[row])
	}
	t.width, t.above, t.rows, t.columns = len(cells), []int{0}, sample(t.grid.Rows(), t.grid.Rows())[1:], nil
	t.nameColumns()
	t.Detail("Time runs along the rows.")
	return nil
}

// splitAcross returns the column that names the rows, if any, and those that hold
// values, with their times. If the first row gives the times, it leaves the body.
func (t *table) splitAcross() (label *column, along []*column, times []string) {
	along = t.columns
	if first := along[0]; first.kind == cell.Text || t.headed && !isValue(first.name) && len(along) > 1 &&
		(isValue(along[1].name) || slices.Contains(idKeys, first.key)) {
		label, along = first, along[1:]
	}
	headings := names(along)
	if !t.headed {
		for k, c := range along {
			headings[k] = t.cell(0, c)
		}
	}
	if first := slices.IndexFunc(headings, isValue); first >= 0 && t.increasesAcross(headings[first:]) {
		if !t.headed {
			t.rows = t.rows[1:]
		}
		// Columns such as lat and lon may come first. One that is headed by a slip stays.
		for first > 0 && along[first-1].kind == cell.Number && (cell.IsMissing(headings[first-1]) || strings.ContainsAny(headings[first-1], "0123456789")) {
			first--
		}
		if first > 0 {
			t.Note("Columns that have no time were ignored: %s.", source.List(headings[:first]))
		}
		along, times = along[first:], headings[first:]
		for len(times) > 0 && times[len(times)-1] == "" {
			along, times = along[:len(along)-1], times[:len(times)-1]
		}
		return label, along, times
	}
	t.Note("No row gives the times, so the points of each curve are numbered from 1.")
	for k := range along {
		times = append(times, fmt.Sprint(k+1))
	}
	return label, along, times
}
