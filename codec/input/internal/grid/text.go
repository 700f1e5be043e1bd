package grid

import (
	"bufio"
	"encoding/csv"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/warpline/warpline/codec/input/internal/cell"
)

// FromText splits a decoded text at the separator that most of its lines have.
func FromText(text string) (*Grid, error) {
	g := &Grid{Separator: separator(text), Unterminated: !strings.HasSuffix(text, "\n")}
	g.Format = map[byte]string{
		',': "comma-separated", ';': "semicolon-separated", '\t': "tab-separated", '|': "bar-separated", ' ': "space-separated",
	}[g.Separator] + " text"
	counter := Counter{separator: g.Separator}
	if err := counter.add(text); err != nil {
		return nil, err
	}
	lines := min(strings.Count(text, "\n")+1, counter.cells)
	if err := g.Reserve(lines, counter.cells, max(len(text)-counter.cells+1, 0)); err != nil {
		return nil, err
	}
	signs := ""
	if g.Separator == ' ' {
		g.columns = make([]uint16, 0, counter.cells)
		signs = footnoteSigns(text)
	}
	s := splitter{separator: g.Separator}
	for number := 1; text != ""; number++ {
		line, rest := nextRecord(text)
		line, comment := uncomment(line)
		if !isRule(line) {
			rows := len(g.rows)
			if s.cells = s.split(line); signs != "" {
				g.Footnoted += s.stripFootnotes(signs)
			}
			if err := g.Append(number, s.cells); err != nil {
				return nil, err
			}
			if len(g.rows) > rows {
				g.rows[rows].comment = comment
				g.columns = append(g.columns, s.columns...)
			}
		}
		number += strings.Count(line, "\n")
		text = rest
	}
	return g, nil
}

// nextRecord cuts off a line, or a few if a quoted cell runs across them.
func nextRecord(text string) (record, rest string) {
	line, rest, _ := strings.Cut(text, "\n")
	if _, comment := uncomment(line); comment || strings.Count(line, `"`)%2 == 0 {
		return line, rest
	}
	// A quote after a letter or digit, as in 5", opens nothing.
	if i := strings.LastIndexByte(line, '"'); i > 0 && !strings.ContainsRune(",;\t|", rune(line[i-1])) {
		return line, rest
	}
	after := rest
	for range 8 {
		var next string
		next, after, _ = strings.Cut(after, "\n")
		if strings.Count(next, `"`)%2 == 1 {
			return strings.TrimSuffix(text[:len(text)-len(after)], "\n"), after
		}
	}
	return line, rest
}

// uncomment blanks a leading # or %, which keeps the words in their columns. A
// name such as #1 and a spreadsheet's #N/A start no comment.
func uncomment(line string) (string, bool) {
	rest := strings.TrimLeft(line, " \t")
	if rest == "" || rest[0] != '#' && rest[0] != '%' || isSpreadsheetError(rest) || len(rest) > 1 && unicode.IsDigit(rune(rest[1])) {
		return line, false
	}
	rest = strings.TrimLeft(rest, "#%")
	return strings.Repeat(" ", len(line)-len(rest)) + rest, true
}

func isSpreadsheetError(s string) bool {
	return slices.ContainsFunc([]string{"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"},
		func(mark string) bool { return strings.HasPrefix(s, mark) })
}

// isRule recognises lines that only decorate a table, and Excel's sep=;.
func isRule(line string) bool {
	line = strings.TrimSpace(line)
	return strings.HasPrefix(line, "```") || len(line) == 5 && strings.HasPrefix(line, "sep=") ||
		len(line) > 3 && strings.Trim(line, "-=_+|: \t") == ""
}

// separator returns the first of tab, semicolon, bar and comma that divides most
// lines with numbers into clean cells. Commas come last, since they may be decimal.
func separator(text string) byte {
	var sample []string
	stride := strings.Count(text, "\n")/200 + 1
	for number, line := range Lines(text) {
		if _, comment := uncomment(line); number%stride == 0 && !comment && strings.ContainsAny(line, "0123456789") {
			sample = append(sample, line)
		}
	}
	for _, candidate := range []byte("\t;|,") {
		s, clean := splitter{separator: candidate}, 0
		for _, line := range sample {
			if strings.IndexByte(line, candidate) >= 0 && cleanCells(s.split(line)) {
				clean++
			}
		}
		if 2*clean > len(sample) || clean > 0 && 2*clean == len(sample) {
			return candidate
		}
	}
	return ' '
}

// cleanCells reports whether there are several cells, some of them a value, and
// none of them several numbers with spaces between.
func cleanCells(cells []string) bool {
	values := 0
	for _, c := range cells[:min(len(cells), 64)] {
		if cell.KindOf(strings.TrimSpace(c)).IsValue() {
			values++
		} else if words := strings.Fields(c); len(words) > 1 && cell.KindOf(words[0]).IsValue() && cell.KindOf(words[1]) == cell.Number {
			return false
		}
	}
	return len(cells) > 1 && values > 0
}

// splitter divides lines into cells, which last until its next call.
type splitter struct {
	separator byte
	cells     []string
	columns   []uint16
	buffer    *bufio.Reader
}

func (s *splitter) split(line string) []string {
	s.cells, s.columns = s.cells[:0], s.columns[:0]
	if s.separator == ' ' {
		s.splitWords(line)
		return s.cells
	}
	if strings.Contains(line, `"`) {
		if cells, err := s.splitQuoted(line); err == nil {
			return cells
		}
	}
	for c := range strings.SplitSeq(line, string(s.separator)) {
		s.cells = append(s.cells, c)
	}
	return s.cells
}

func (s *splitter) splitQuoted(line string) ([]string, error) {
	if s.buffer == nil {
		s.buffer = bufio.NewReader(nil)
	}
	s.buffer.Reset(strings.NewReader(strings.TrimRight(line, " ")))
	r := csv.NewReader(s.buffer)
	r.Comma, r.TrimLeadingSpace = rune(s.separator), s.separator != '\t'
	return r.Read()
}

func (s *splitter) splitWords(line string) {
	for rest := line; ; {
		if rest = strings.TrimLeftFunc(rest, unicode.IsSpace); rest == "" {
			return
		}
		end := strings.IndexFunc(rest, unicode.IsSpace)
		if end < 0 {
			end = len(rest)
		}
		var word string
		if quoted, closed := cutQuoted(rest); closed {
			word, end = quoted, len(quoted)+2
		} else {
			end = firstNumberEnd(rest[:end])
			word = rest[:end]
		}
		s.cells, s.columns = append(s.cells, word), append(s.columns, uint16(min(len(line)-len(rest), math.MaxUint16)))
		rest = rest[end:]
	}
}

func cutQuoted(s string) (quoted string, closed bool) {
	if s[0] == '"' {
		quoted, _, closed = strings.Cut(s[1:], `"`)
	}
	return quoted, closed
}

// firstNumberEnd finds where a minus sign has filled the space between two
// fixed-width numbers, as in 20.6-0.1. Any other word ends at its own end.
func firstNumberEnd(word string) int {
	minus := strings.IndexByte(word[1:], '-') + 1
	if minus == 0 || word[minus-1] < '0' || word[minus-1] > '9' {
		return len(word)
	}
	next, _, _ := strings.Cut(word[minus+1:], "-")
	_, first := cell.ParseNumber(word[:minus], '.')
	_, second := cell.ParseNumber(next, '.')
	// Unless the second has a point or is a missing mark, the word may be a date.
	if first && second && (strings.Contains(next, ".") || strings.HasPrefix(next, "999")) {
		return minus
	}
	return len(word)
}
