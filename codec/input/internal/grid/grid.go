// Package grid turns text, workbooks, Parquet and Arrow into rows of cells. It
// knows nothing of what the cells mean.
package grid

import (
	"fmt"
	"math"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/memcap"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// Grid is rows of trimmed cells, without the blank rows. All cells share one
// buffer, so that a cell costs four bytes more than its text.
type Grid struct {
	Format string
	// Separator divides the cells of a text, with ' ' for any white space. It is
	// 0 for the other formats, whose numbers always have a decimal point.
	Separator byte
	// Typed says that the first row names the columns and all others are data.
	Typed bool
	// Unterminated says that a text does not end with a line break.
	Unterminated bool
	// Footnoted counts the numbers that lost a sign, such as *, which the text explains.
	Footnoted int
	// From1904 says that a workbook counts its days from 1904-01-01, not from 1899-12-30.
	From1904 bool
	// Notes are what the decoder wants the user to know.
	Notes []string

	text    strings.Builder
	ends    []uint32 // of each cell in text
	columns []uint16 // where each cell starts on its line, if white space divides them
	rows    []row
}

type row struct {
	first   uint32 // index of its first cell
	line    uint32
	comment bool
}

// What a table takes beside its text, by the time that it has been read as numbers.
const (
	bytesPerCell = 4 + 8 // its end in the text, and its value
	// bytesPerRow covers the row, its time, and its place in the lists that group and
	// sort the rows. A long table of three columns peaks at about 50 resident bytes a
	// row, and the lists leave gaps in the address space as they grow.
	bytesPerRow = 96
)

// Reserve makes room in an empty grid, since slices that grew by copying would take
// twice the memory. It fails if a cap on memory leaves too little to read the table.
func (g *Grid) Reserve(rows, cells, textBytes int) error {
	need := int64(textBytes) + bytesPerCell*int64(cells) + bytesPerRow*int64(rows)
	if g.Separator == ' ' {
		need += 2 * int64(cells) // for columns
	}
	if err := memcap.Check(need); err != nil {
		return err
	}
	g.text.Grow(textBytes)
	g.ends = make([]uint32, 0, cells)
	g.rows = make([]row, 0, rows)
	return nil
}

// TextBytes returns the length of all cells together.
func (g *Grid) TextBytes() int { return g.text.Len() }

// Append adds a row, unless it is blank. Line is its number in the file.
func (g *Grid) Append(line int, cells []string) error {
	first, size := len(g.ends), g.text.Len()
	for _, c := range cells {
		g.text.WriteString(strings.TrimSpace(c))
		if len(g.ends) >= source.MaxCells {
			return tooManyCells()
		}
		if g.text.Len() > 2*source.MaxTableBytes-1 {
			return fda.Invalidf("the table is over the limit of 2 GiB of text; split it, or save it as NetCDF")
		}
		g.ends = append(g.ends, uint32(g.text.Len()))
	}
	if g.text.Len() == size {
		g.ends = g.ends[:first]
		return nil
	}
	g.rows = append(g.rows, row{first: uint32(first), line: uint32(min(line, math.MaxInt32))})
	return nil
}

// Rows returns the number of rows.
func (g *Grid) Rows() int { return len(g.rows) }

// Width returns the number of cells in row r.
func (g *Grid) Width(r int) int {
	if r+1 < len(g.rows) {
		return int(g.rows[r+1].first - g.rows[r].first)
	}
	return len(g.ends) - int(g.rows[r].first)
}

// Cell returns a cell, or "" beyond the end of its row.
func (g *Grid) Cell(r, c int) string {
	if c >= g.Width(r) {
		return ""
	}
	i, start := int(g.rows[r].first)+c, uint32(0)
	if i > 0 {
		start = g.ends[i-1]
	}
	return g.text.String()[start:g.ends[i]]
}

// Row returns the cells of row r.
func (g *Grid) Row(r int) []string {
	cells := make([]string, g.Width(r))
	for c := range cells {
		cells[c] = g.Cell(r, c)
	}
	return cells
}

// Text returns the cells of row r, joined by spaces.
func (g *Grid) Text(r int) string { return strings.TrimSpace(strings.Join(g.Row(r), " ")) }

// Line returns the number of row r in its file.
func (g *Grid) Line(r int) int { return int(g.rows[r].line) }

// Place names row r for a message.
func (g *Grid) Place(r int) string {
	if g.Separator == 0 {
		return fmt.Sprintf("row %d", g.Line(r))
	}
	return fmt.Sprintf("line %d", g.Line(r))
}

// IsComment reports whether row r began with a comment sign, which is gone.
func (g *Grid) IsComment(r int) bool { return g.rows[r].comment }

// Extent returns where a cell starts and ends on its line. It is known only if
// white space divides the cells.
func (g *Grid) Extent(r, c int) (start, end int) {
	start = int(g.columns[int(g.rows[r].first)+c])
	return start, start + len(g.Cell(r, c))
}
