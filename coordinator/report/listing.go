package report

import (
	"math"
	"slices"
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
		for i, text := range spellColumn(c) {
			l.Rows[i] = append(l.Rows[i], cell{text, numeric})
		}
	}
	return l
}

func spellColumn(c codec.Column) []string {
	switch c.Kind {
	case codec.Float:
		return spellNumbers(c.Floats)
	case codec.Int:
		return codec.Map(c.Ints, func(v int64) string { return strconv.FormatInt(v, 10) })
	case codec.Bool:
		return codec.Map(c.Bools, func(v bool) string {
			if v {
				return "yes"
			}
			return ""
		})
	default:
		return codec.Map(c.Strings, clip)
	}
}

// spellNumbers lines up a column's decimal points, with four digits for its median.
// A column of round numbers, such as settings, is left as it is.
func spellNumbers(values []float64) []string {
	texts := codec.Map(values, spellNumber)
	var sizes []float64
	round := true
	for i, v := range values {
		if size := math.Abs(v); size > 0 && size < math.Inf(1) {
			spelt, _ := strconv.ParseFloat(texts[i], 64)
			sizes = append(sizes, size)
			round = round && spelt == v
		}
	}
	if round {
		return texts
	}
	slices.Sort(sizes)
	median := sizes[len(sizes)/2]
	decimals := max(3-int(math.Floor(math.Log10(median))), 0)
	for i, v := range values {
		if size := math.Abs(v); decimals <= 7 && size < 1e9 && (v == 0 || size >= math.Pow10(-decimals)) {
			texts[i] = strconv.FormatFloat(v, 'f', decimals, 64)
		}
	}
	return texts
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
