package table

import (
	"slices"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// shape is what most rows of a grid look like.
type shape struct {
	grid   *grid.Grid
	width  int
	valued []int // the first few columns that hold numbers or dates
	anchor int   // the one of them that is filled most often, such as the time
	kind   cell.Kind
}

// probeWidth is how many columns decide whether a row is data.
const probeWidth = 16

func findShape(g *grid.Grid) (shape, bool) {
	s := shape{grid: g}
	weights := map[int]int{}
	var rows []int
	for _, r := range sample(g.Rows(), 400) {
		values := 0
		for c := range min(g.Width(r), probeWidth) {
			if cell.KindOf(g.Cell(r, c)).IsValue() {
				values++
			}
		}
		if values > 0 && !g.IsComment(r) {
			rows = append(rows, r)
			if weights[g.Width(r)] += values; weights[g.Width(r)] > weights[s.width] {
				s.width = g.Width(r)
			}
		}
	}
	most := 0
	for c := range min(s.width, probeWidth) {
		var counts [cell.Text + 1]int
		for _, r := range rows {
			if g.Width(r) == s.width {
				counts[cell.KindOf(g.Cell(r, c))]++
			}
		}
		values := counts[cell.Number] + counts[cell.Dated] + counts[cell.Clock]
		if values == 0 || values < counts[cell.Text] {
			continue
		}
		s.valued = append(s.valued, c)
		// A numbered header or a total must not make a later column the anchor.
		if values > most+2 || most == 0 {
			most, s.anchor = values, c
			s.kind = slices.MaxFunc([]cell.Kind{cell.Number, cell.Dated, cell.Clock}, func(a, b cell.Kind) int { return counts[a] - counts[b] })
		}
	}
	return s, most > 0
}

// rowKind says how well a row fits the shape.
type rowKind int

const (
	prose    rowKind = iota
	nearData         // values, but none in the anchor: a numbered header, a total or a slip
	data
)

func (s shape) classify(r int) rowKind {
	var counts [cell.Text + 1]int
	anchored := false
	for _, c := range s.valued {
		kind := cell.KindOf(s.grid.Cell(r, c))
		counts[kind]++
		anchored = anchored || c == s.anchor && kind == s.kind
	}
	values := counts[cell.Number] + counts[cell.Dated] + counts[cell.Clock]
	switch {
	case s.grid.IsComment(r) || values == 0 || values < counts[cell.Text]:
		return prose
	case anchored:
		return data
	}
	return nearData
}

// section is one table of a grid.
type section struct{ above, rows []int }

// findBody sets the rows of the table and those above it.
func (t *table) findBody() error {
	g := t.grid
	if g.Rows() == 0 {
		return fda.Invalidf("the file is empty")
	}
	if g.Typed && g.Rows() > 1 {
		t.width, t.above, t.rows = g.Width(0), []int{0}, sample(g.Rows(), g.Rows())[1:]
		return nil
	}
	if found, err := t.findYearRange(); found {
		return err
	}
	s, ok := findShape(g)
	if !ok {
		return fda.Invalidf("there are no rows of numbers; the file starts with %s", source.Quote(g.Text(0)))
	}
	sections, footer, err := s.sections()
	if err != nil {
		return err
	}
	chosen, err := t.chooseSection(sections)
	if err != nil {
		return err
	}
	t.width, t.above, t.rows = s.width, chosen.above, chosen.rows
	if len(footer) > 0 {
		t.Note("From %s on, the text below the table was ignored: %s.", g.Place(footer[0]), source.Quote(g.Text(footer[0])))
	}
	return nil
}

// sections divides the grid wherever a new header interrupts the data.
func (s shape) sections() (sections []section, footer []int, err error) {
	g := s.grid
	var between []int // the rows since the last data
	for r := range g.Rows() {
		if len(sections) > 0 && g.IsComment(r) {
			continue
		}
		if s.classify(r) != data || len(sections) == 0 && !s.opens(r) || r == g.Rows()-1 && s.isTotal(r) {
			between = append(between, r)
			continue
		}
		last := len(sections) - 1
		switch {
		case last < 0 || s.startsTable(between, sections[last].above):
			above, slips := s.splitSlips(between)
			// A stray row of numbers among the titles is no table.
			if last == 0 && len(sections[0].rows) == 1 && !slices.ContainsFunc(sections[0].above, s.isHeader) {
				sections = nil
			}
			sections = append(sections, section{above: above, rows: slips})
		default:
			if err := s.absorb(&sections[last], between); err != nil {
				return nil, nil, err
			}
		}
		last = len(sections) - 1
		sections[last].rows, between = append(sections[last].rows, r), nil
	}
	if len(sections) == 0 {
		return nil, nil, fda.Invalidf("there are no rows of numbers; the file starts with %s", source.Quote(g.Text(0)))
	}
	last := &sections[len(sections)-1]
	for len(between) > 0 && s.isLastRow(between[0], last.rows[len(last.rows)-1]) {
		last.rows, between = append(last.rows, between[0]), between[1:]
	}
	return sections, between, nil
}

// opens reports whether a row of data is full enough to be the first. After a
// header any is, so that a short first row is refused rather than passed over.
func (s shape) opens(r int) bool {
	return s.grid.Width(r) >= s.width || r > 0 && s.isHeader(r-1) || 2*s.grid.Width(r) > s.width
}

// isLastRow reports whether a row below the data is a spoilt or cut-off row of
// them, which must be refused, rather than a footer.
func (s shape) isLastRow(r, previous int) bool {
	g := s.grid
	if s.isTotal(r) || g.Line(r) != g.Line(previous)+1 {
		return false
	}
	if first := g.Cell(r, 0); r == g.Rows()-1 && g.Unterminated && first != "" &&
		(first[0] >= '0' && first[0] <= '9' || strings.HasPrefix(g.Cell(previous, 0), first)) {
		return true
	}
	return s.classify(r) == nearData && g.Width(r) == s.width
}

func (s shape) isTotal(r int) bool { return slices.Contains(totalKeys, keyOf(s.grid.Cell(r, 0))) }

// isHeader reports whether a row has words over most of the values.
func (s shape) isHeader(r int) bool {
	words := 0
	for _, c := range s.valued {
		if cell.KindOf(s.grid.Cell(r, c)) == cell.Text {
			words++
		}
	}
	return s.grid.Width(r) == s.width && 2*words > len(s.valued) && s.classify(r) == prose
}

// startsTable reports whether the rows between data hold a header, and more than
// the repeat of an earlier one.
func (s shape) startsTable(between, above []int) bool {
	return slices.ContainsFunc(between, s.isHeader) && slices.ContainsFunc(between, func(r int) bool { return !s.repeats(r, above) }) &&
		(len(s.valued) > 1 || len(between) > 1)
}

func (s shape) repeats(r int, above []int) bool {
	text := s.grid.Text(r)
	return slices.ContainsFunc(above, func(a int) bool { return s.grid.Text(a) == text })
}

// splitSlips tells a numbered header, as in t,1950,1951, from a first row of data
// whose time is spoilt. The latter has a header of words above it.
func (s shape) splitSlips(between []int) (above, slips []int) {
	last := len(between) - 1
	if last < 1 || s.classify(between[last]) != nearData || s.grid.IsComment(between[last-1]) || !s.isHeader(between[last-1]) ||
		s.grid.Line(between[last-1])+1 != s.grid.Line(between[last]) || namesTime(s.grid.Cell(between[last], s.anchor)) {
		return between, nil
	}
	return between[:last], []int{between[last]}
}

// absorb passes over repeated headers inside a table. A spoilt row joins it, to be
// refused later with its cell named.
func (s shape) absorb(into *section, between []int) error {
	for _, r := range between {
		switch {
		case s.repeats(r, into.above):
		case s.grid.Width(r) == s.width:
			into.rows = append(into.rows, r)
		default:
			return fda.Invalidf("%s is inside the table, but is no row of it: %s", s.grid.Place(r), source.Quote(s.grid.Text(r)))
		}
	}
	return nil
}

func (t *table) chooseSection(sections []section) (section, error) {
	if len(sections) == 1 && (t.options.Table == "" || t.options.Table == "1") {
		return sections[0], nil
	}
	if n, err := strconv.Atoi(t.options.Table); err == nil && n >= 1 && n <= len(sections) {
		return sections[n-1], nil
	}
	titles := make([]string, len(sections))
	for i, s := range sections {
		titles[i] = strconv.Itoa(i+1) + " at " + t.grid.Place(s.rows[0])
		if n := len(s.above); n > 0 {
			titles[i] += ": " + strings.Join(strings.Fields(t.grid.Text(s.above[max(n-2, 0)])), " ")
		}
	}
	i, err := source.Choose("--table", t.options.Table, "tables", titles)
	return sections[i], err
}
