package report

import (
	"math"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec"
)

// listing is a table on the page.
type listing struct {
	Title   string
	Caption string
	Head    []cell
	Rows    [][]cell
}

type cell struct {
	Text    string
	Numeric bool
}

// newListing shows the named columns under their stored names, by which readers
// find them again in the exported table. With none named, it shows all.
func newListing(title, caption string, table rows, columns ...string) listing {
	l := listing{Title: title, Caption: caption, Rows: make([][]cell, table.len())}
	if len(columns) == 0 {
		columns = codec.Map(table, func(c codec.Column) string { return c.Name })
	}
	for _, name := range columns {
		if !table.has(name) {
			continue
		}
		c := codec.Table(table).Column(name)
		numeric := c.Kind == codec.Float || c.Kind == codec.Int
		l.Head = append(l.Head, cell{name, numeric})
		for i := range l.Rows {
			l.Rows[i] = append(l.Rows[i], cell{spellCell(c, i), numeric})
		}
	}
	return l
}

func spellCell(c codec.Column, row int) string {
	switch c.Kind {
	case codec.Float:
		return spellNumber(c.Floats[row])
	case codec.Int:
		return strconv.FormatInt(c.Ints[row], 10)
	case codec.Bool:
		if c.Bools[row] {
			return "yes"
		}
		return ""
	default:
		return clip(c.Strings[row])
	}
}

// spellNumber gives four significant digits, and an exponent only where needed.
func spellNumber(v float64) string {
	switch size := math.Abs(v); {
	case math.IsNaN(v):
		return "–"
	case size >= 1000 && size < 1e9:
		return strconv.FormatFloat(v, 'f', 0, 64)
	default:
		return strconv.FormatFloat(v, 'g', 4, 64)
	}
}

// spellCount groups thousands with commas.
func spellCount(n int) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// clip bounds the room that one of the user's texts can take on the page.
func clip(text string) string {
	const mostBytes = 600
	if len(text) > mostBytes {
		text = text[:mostBytes] + "…"
	}
	return strings.ToValidUTF8(text, "\uFFFD")
}
