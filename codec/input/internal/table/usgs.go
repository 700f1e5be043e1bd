package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// rdbFormat is a column's width and type in an RDB file, as in 15s, 20d or 14n.
var rdbFormat = regexp.MustCompile(`^\d*[sdn]$`)

// rdbSeriesID starts the name of a column of one site: 51605_00060_00003 is that
// site's record 51605 of parameter 00060 and statistic 00003.
var rdbSeriesID = regexp.MustCompile(`^\d+_(\d{5}.*)$`)

// rdbPart is the table of one site.
type rdbPart struct {
	names, formats []string
	rows           []int
}

// mergeRDB turns the USGS's RDB into one plain table. Such a file has a table for
// each site, with a row of formats below the names, and codes such as Ice where a
// value is missing. Any other grid stays as it is.
func (t *table) mergeRDB() error {
	g := t.grid
	parts := rdbParts(g)
	if len(parts) == 0 {
		return nil
	}
	if choice := t.options.Table; choice != "" {
		n, err := strconv.Atoi(choice)
		if err != nil || n < 1 || n > len(parts) {
			return fda.Invalidf("--table %q is none of the %d tables; --series chooses a site", choice, len(parts))
		}
		parts = parts[n-1 : n]
	}
	var headings []string
	for _, p := range parts {
		if len(parts) > 1 {
			t.shareNames(p.names)
		}
		for _, name := range p.names {
			if !slices.Contains(headings, name) {
				headings = append(headings, name)
			}
		}
	}
	t.grid = &grid.Grid{Separator: g.Separator, Typed: true}
	if err := t.grid.Append(0, headings); err != nil {
		return err
	}
	var codes []string
	for _, p := range parts {
		found, err := p.copyRows(g, t.grid, headings)
		if err != nil {
			return err
		}
		codes = append(codes, found...)
	}
	if n := len(codes); n > 0 {
		slices.Sort(codes)
		t.Note("Values that the file replaces by a code (%s) are missing: %d.", source.List(slices.Compact(codes)), n)
	}
	t.Format = "USGS RDB"
	return nil
}

// copyRows appends a part's rows to a grid with these headings, and returns the codes
// that stood in place of numbers.
func (p rdbPart) copyRows(from, to *grid.Grid, headings []string) (codes []string, err error) {
	places := codec.Map(p.names, func(name string) int { return slices.Index(headings, name) })
	for _, r := range p.rows {
		if width := from.Width(r); width > len(p.names) || width < len(p.names) && r == from.Rows()-1 && from.Unterminated {
			return nil, fda.Invalidf("%s has %d cells, but the table has %d columns: the file is cut short or damaged", from.Place(r), width, len(p.names))
		}
		cells := make([]string, len(headings))
		for k, place := range places {
			text := from.Cell(r, k)
			if strings.HasSuffix(p.formats[k], "n") && cell.KindOf(text) == cell.Text && !strings.ContainsAny(text, "0123456789") {
				codes = append(codes, text)
			} else {
				cells[place] = text
			}
		}
		if err := to.Append(from.Line(r), cells); err != nil {
			return nil, err
		}
	}
	return codes, nil
}

// rdbParts returns the tables of an RDB file, or nil for any other grid.
func rdbParts(g *grid.Grid) (parts []rdbPart) {
	const widest = 1000 // which keeps the merging of names quick
	for r := 0; r < g.Rows() && g.Separator == '\t'; r++ {
		switch {
		case g.IsComment(r):
		case r+1 < g.Rows() && g.Width(r) > 1 && g.Width(r) <= widest && g.Width(r+1) == g.Width(r) && rdbFormat.MatchString(g.Cell(r+1, 0)) &&
			!slices.ContainsFunc(g.Row(r+1), func(format string) bool { return len(format) < 2 || !rdbFormat.MatchString(format) }):
			parts = append(parts, rdbPart{names: g.Row(r), formats: g.Row(r + 1)})
			r++
		case len(parts) == 0:
			return nil
		default:
			parts[len(parts)-1].rows = append(parts[len(parts)-1].rows, r)
		}
	}
	return parts
}

// shareNames takes a site's own ids off its columns' names, so that they match those
// of other sites. A second record of one parameter keeps its id.
func (t *table) shareNames(names []string) {
	for k, name := range names {
		if match := rdbSeriesID.FindStringSubmatch(name); match != nil && !slices.Contains(names, match[1]) {
			if names[k] = match[1]; t.options.Var == name {
				t.options.Var = match[1]
			}
		}
	}
}
