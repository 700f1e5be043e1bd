// Package cell reads single cells of a table: numbers, dates and marks for
// missing values, as people and programs spell them.
package cell

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Kind is what a cell looks like, before its column is understood.
type Kind int

// The kinds of cell.
const (
	Missing Kind = iota // blank, or a mark such as NA
	Number
	Dated
	Clock // a time of day
	Text
)

// KindOf classifies a cell. A number may have a decimal point or comma.
func KindOf(s string) Kind {
	if _, ok := ParseNumber(s, '.'); ok {
		return Number
	}
	if IsMissing(s) {
		return Missing
	}
	if _, ok := ParseNumber(s, ','); ok {
		return Number
	}
	if _, ok := ParseDate(s); ok {
		return Dated
	}
	if _, ok := ParseClock(s); ok {
		return Clock
	}
	return Text
}

// IsValue reports whether the kind is a number, a date or a time of day.
func (k Kind) IsValue() bool { return k != Missing && k != Text }

// IsMissing reports whether a cell is blank or a usual mark for no value.
func IsMissing(s string) bool {
	if strings.Trim(s, "*-.?–—") == "" {
		return true
	}
	if len(s) > len("missing") {
		return false
	}
	switch strings.ToLower(s) {
	case "na", "n/a", "n.a.", "nan", "-nan", "<na>", "nat", "null", "none", "nil", "m", "mm", "missing", "#n/a", "#nv", "#div/0!", `\n`:
		return true
	}
	return false
}

// ParseNumber reads a number whose decimal mark is '.' or ','. It accepts
// infinity, which callers refuse with a better message, but not NaN.
func ParseNumber(s string, decimal byte) (float64, bool) {
	if s == "" || s[0] > '9' && s[0] < utf8.RuneSelf && s[0] != 'i' && s[0] != 'I' {
		return 0, false
	}
	if decimal == '.' {
		if v, ok := parseFloat(s); ok {
			return v, true
		}
	}
	s = plainDigits(s)
	whole, fraction, hasFraction := strings.Cut(s, string(decimal))
	// In a table of decimal commas, a lone 1.234 is as likely a slip as a thousand.
	if decimal == ',' && !hasFraction && strings.Count(whole, ".") == 1 {
		return 0, false
	}
	if i := strings.IndexAny(whole, ".,' "); i >= 0 {
		if !grouped(whole, whole[i]) {
			return 0, false
		}
		whole = strings.ReplaceAll(whole, whole[i:i+1], "")
	}
	if hasFraction {
		whole += "." + fraction
	}
	return parseFloat(whole)
}

func parseFloat(s string) (float64, bool) {
	v, err := strconv.ParseFloat(s, 64)
	return v, (err == nil || errors.Is(err, strconv.ErrRange)) && !math.IsNaN(v) && !strings.ContainsAny(s, "xX_")
}

// plainDigits replaces typographic minus signs, wide digits, no-break spaces and
// Fortran's exponent letter.
func plainDigits(s string) string {
	return strings.Map(func(r rune) rune {
		switch r {
		case '−', '–':
			return '-'
		case '’':
			return '\''
		case 'D':
			return 'e'
		}
		return r
	}, norm.NFKC.String(s))
}

// grouped reports whether mark divides s into thousands, as in 12,345,678.
func grouped(s string, mark byte) bool {
	first, rest, found := strings.Cut(strings.TrimLeft(s, "+-"), string(mark))
	if !found || len(first) < 1 || len(first) > 3 || first[0] == '0' {
		return false
	}
	for group := range strings.SplitSeq(rest, string(mark)) {
		if len(group) != 3 || strings.Trim(group, "0123456789") != "" {
			return false
		}
	}
	return true
}

// DecimalMark returns the decimal mark that a number shows, or 0 if it has none.
// The mark is not sure if it could as well divide thousands, as in 1,234.
func DecimalMark(s string) (mark byte, sure bool) {
	i := strings.LastIndexAny(s, ".,")
	if i < 0 {
		return 0, false
	}
	if _, ok := ParseNumber(s, s[i]); !ok {
		return 0, false
	}
	return s[i], !grouped(s, s[i])
}
