package main

import (
	"encoding/json"
	"io"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// isObeyed reports whether a terminal acts on a character in place of showing it.
func isObeyed(r rune) bool { return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) }

// printable spells out the characters of users' text that a terminal would obey.
func printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if isObeyed(r) {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// printableLines is printable for text whose lines and indents are meant.
func printableLines(text string) string {
	lines := strings.Split(strings.ReplaceAll(text, "\t", "    "), "\n")
	for i, line := range lines {
		lines[i] = printable(line)
	}
	return strings.Join(lines, "\n")
}

// columns returns how wide text is in a terminal.
func columns(text string) int {
	n := 0
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.Is(unicode.Mn, r):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}

// alignedTable lays rows out in columns. Those that hold only numbers below the
// first row are set to the right.
func alignedTable(rows [][]string) string {
	var widths []int
	var wordy []bool
	for r, row := range rows {
		for c, cell := range row {
			if c == len(widths) {
				widths, wordy = append(widths, 0), append(wordy, false)
			}
			widths[c] = max(widths[c], columns(printable(cell)))
			_, err := strconv.ParseFloat(strings.TrimSuffix(cell, "%"), 64)
			wordy[c] = wordy[c] || r > 0 && cell != "" && err != nil
		}
	}
	var out strings.Builder
	for _, row := range rows {
		cells := make([]string, len(row))
		for c, cell := range row {
			cell = printable(cell)
			if padding := strings.Repeat(" ", widths[c]-columns(cell)); wordy[c] {
				cells[c] = cell + padding
			} else {
				cells[c] = padding + cell
			}
		}
		out.WriteString(strings.TrimRight(strings.Join(cells, "  "), " ") + "\n")
	}
	return out.String()
}

func printJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
