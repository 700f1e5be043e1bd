package table

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/warpline/warpline/codec/input/internal/cell"
)

// nameColumns reads the header: a row of names, perhaps with groups above it and
// units below.
func (t *table) nameColumns() {
	rows := t.headerRows()
	best := 0
	for i, row := range rows {
		if headerScore(row) > headerScore(rows[best]) {
			best = i
		}
	}
	blank := make([]string, t.width)
	groups, headings, units := blank, blank, blank
	if t.headed = len(rows) > 0; t.headed {
		headings = rows[best]
		if best > 0 {
			groups = rows[best-1]
		}
		if best+1 < len(rows) {
			units = rows[best+1]
		}
	}
	group := ""
	t.columns = nil
	for i := range t.width {
		if groups[i] != "" {
			group = groups[i]
		}
		c := &column{index: i, name: norm.NFC.String(headings[i]), heading: headings[i], group: group, unit: strings.Trim(units[i], "()[]"), kind: t.kindOf(i)}
		if c.name == "" && namesTime(groups[i]+units[i]) {
			c.name = groups[i] + units[i]
		}
		if c.name != "" || c.kind != cell.Missing || !t.headed && i < t.width-1 {
			t.columns = append(t.columns, c)
		}
	}
	t.qualifyRepeats()
	for _, c := range t.columns {
		if c.key = keyOf(c.name); c.name == "" {
			c.name = fmt.Sprintf("column %d", c.index+1)
		}
		t.filled = c.index + 1
	}
	t.setColumns(t.columns)
}

// kindOf returns the kind of most of a column's cells that are not missing.
func (t *table) kindOf(index int) cell.Kind {
	var counts [cell.Text + 1]int
	for _, n := range []int{24, len(t.rows)} {
		for _, i := range sample(len(t.rows), n) {
			if text := t.grid.Cell(t.rows[i], index); !slices.Contains(t.missing, text) {
				counts[cell.KindOf(text)]++
			}
		}
		if most := slices.Max(counts[cell.Number:]); most > 0 {
			return cell.Number + cell.Kind(slices.Index(counts[cell.Number:], most))
		}
	}
	return cell.Missing
}

// headerRows returns the rows, at most three, that stand directly above the body
// and have a cell for each column.
func (t *table) headerRows() (rows [][]string) {
	g, wrapped := t.grid, false
	for k := t.lastHeaderRow(); k >= 0 && len(rows) < 3; k-- {
		r := t.above[k]
		if len(rows) > 0 && (g.Line(r)+1 != g.Line(t.above[k+1]) || g.IsComment(r) != g.IsComment(t.above[k+1])) {
			break
		}
		row, aligned := t.headerRow(r)
		if row == nil || len(rows) > 0 && slices.ContainsFunc(row, isValue) && !aligned {
			break
		}
		// Names that hold spaces and run over two lines are one row of names.
		if wrapped && aligned {
			for i := range row {
				rows[0][i] = strings.TrimSpace(row[i] + " " + rows[0][i])
			}
			break
		}
		rows, wrapped = append([][]string{row}, rows...), aligned && len(rows) == 0
	}
	return rows
}

// lastHeaderRow returns where among the rows above the header would end. It lies
// in the comments only if no plain row could be it.
func (t *table) lastHeaderRow() int {
	g, last := t.grid, len(t.above)-1
	plain := last
	for plain >= 0 && g.IsComment(t.above[plain]) {
		plain--
	}
	if plain >= 0 && g.Width(t.above[plain]) == t.width {
		return plain
	}
	// A row of data that was commented out is no header.
	for last > plain && isValue(g.Cell(t.above[last], 0)) {
		last--
	}
	return last
}

func isValue(text string) bool { return cell.KindOf(text).IsValue() }

// headerRow returns row r with a cell for each column, or nil if it is a title.
func (t *table) headerRow(r int) (row []string, aligned bool) {
	g := t.grid
	row = g.Row(r)
	for len(row) > t.width && row[len(row)-1] == "" {
		row = row[:len(row)-1]
	}
	if g.IsComment(r) && len(row) == t.width+1 && strings.HasSuffix(row[0], ":") && slices.ContainsFunc(row, namesTime) {
		row = row[1:] // as in "data_fields: site year month value"
	}
	filled := len(row) - count(row, "")
	sentence := g.Separator == ' ' && slices.ContainsFunc(row, func(word string) bool {
		return strings.HasSuffix(word, ":") || slices.Contains(sentenceWords, word)
	})
	switch {
	case len(row) == t.width && !sentence && (filled > 1 || t.width == 1 || row[0] == ""):
		return row, false
	case len(row) == t.width-1 && !g.IsComment(r) && t.hasRowNames(row):
		return append([]string{""}, row...), false
	case g.Separator == ' ':
		row = t.alignWords(r)
		return row, row != nil
	case filled < 2 || g.IsComment(r):
		return nil, false
	case len(row) > t.width && r == t.above[len(t.above)-1]:
		// All rows are short of the header, which checkWidths will judge.
		t.width = len(row)
		return row, false
	case len(row) < t.width && (namesTime(row[0]) || len(row) == t.width-1):
		return append(row, make([]string, t.width-len(row))...), false
	}
	return nil, false
}

// hasRowNames recognises R's write.table, whose rows start with a number or a name
// that has no heading.
func (t *table) hasRowNames(headings []string) bool {
	numbered := true
	for _, i := range sample(len(t.rows), 8) {
		numbered = numbered && t.grid.Cell(t.rows[i], 0) == fmt.Sprint(i+1)
	}
	if numbered || len(headings) < 2 || t.kindOf(t.width-1) == cell.Missing {
		return numbered
	}
	first, isNumbered := splitNumbered(headings[0])
	second, _ := splitNumbered(headings[1])
	return isNumbered && first.stem == second.stem || t.kindOf(0) == cell.Text && t.kindOf(1) == cell.Number && namesTime(headings[0])
}

// alignWords gives each word of a fixed-width header to the columns below it. It
// returns nil for a sentence, which has no wide spaces.
func (t *table) alignWords(r int) []string {
	g := t.grid
	full := slices.IndexFunc(t.rows, func(row int) bool { return g.Width(row) == t.width })
	if full < 0 || t.width > 200 {
		return nil
	}
	row, padded, previousEnd := make([]string, t.width), 0, 0
	for w := range min(g.Width(r), 400) {
		start, end := g.Extent(r, w)
		if w > 0 && start > previousEnd+2 {
			padded++
		}
		previousEnd = end
		for _, c := range t.columnsBelow(t.rows[full], start, end) {
			row[c] = strings.TrimSpace(row[c] + " " + g.Cell(r, w))
		}
	}
	if padded == 0 {
		return nil
	}
	return row
}

// columnsBelow returns the cells of a row that overlap a stretch of the line, or
// else the nearest one.
func (t *table) columnsBelow(row, start, end int) (below []int) {
	nearest, least := 0, -1
	for c := range t.width {
		from, to := t.grid.Extent(row, c)
		if distance := max(from-end, start-to); distance < 0 {
			below = append(below, c)
		} else if least < 0 || distance <= least {
			nearest, least = c, distance
		}
	}
	if below == nil {
		return []int{nearest}
	}
	return below
}

// headerScore ranks rows as the row of names. Groups and units repeat
// themselves, and seldom name a time.
func headerScore(row []string) int {
	score, seen := 0, map[string]bool{"": true}
	for _, name := range row {
		if !seen[name] && !strings.HasPrefix(name, "(") && !strings.HasPrefix(name, "[") {
			score++
			if namesTime(name) {
				score += 2
			}
		}
		seen[name] = true
	}
	return score
}

// qualifyRepeats makes names unique. Repeated ones take the group above them,
// the row below, or the last unique name to their left, as ANOM after NINO3 does.
func (t *table) qualifyRepeats() {
	uses := map[string]int{}
	for _, c := range t.columns {
		uses[c.name]++
	}
	neighbour, seen := "", map[string]bool{}
	for _, c := range t.columns {
		if c.name == "" {
			continue
		}
		switch c.qualified = uses[c.name] > 1; {
		case !c.qualified:
			neighbour = c.name
		case c.group != "":
			c.name = c.group + " " + c.name
		case c.unit != "":
			c.name, c.unit = c.name+" "+c.unit, ""
		case !namesTime(neighbour) && !seen[neighbour+" "+c.name] && t.grid.Separator == ' ':
			c.name = strings.TrimSpace(neighbour + " " + c.name)
		}
		if seen[c.name] {
			t.Note("Two columns are named %q, so column %d is called \"%[1]s (%[2]d)\".", c.name, c.index+1)
			c.name = fmt.Sprintf("%s (%d)", c.name, c.index+1)
		}
		seen[c.name] = true
	}
}

func count[T comparable](items []T, wanted T) int {
	n := 0
	for _, item := range items {
		if item == wanted {
			n++
		}
	}
	return n
}
