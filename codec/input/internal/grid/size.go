package grid

import (
	"iter"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

func tooManyCells() error {
	return fda.Invalidf("the table is over the limit of %d cells; split it, or save it as NetCDF", source.MaxCells)
}

// Counter counts the cells of a text as it arrives, so that a table with too many
// is refused before it is held whole.
type Counter struct {
	separator byte
	cells     int
	quoted    bool // the last byte lay between quotes
	started   bool // the last byte lay in a line or, between spaces, in a word
}

// NewCounter returns a counter for the text that starts with the decoded head.
func NewCounter(head string) *Counter { return &Counter{separator: separator(head)} }

// Add counts the cells in the next piece of the text, which need not be decoded.
func (c *Counter) Add(piece []byte) error { return c.add(view(piece)) }

func (c *Counter) add(piece string) error {
	// Without quotes or UTF-16, whole lines can be counted many bytes at a time.
	start, end := strings.IndexByte(piece, '\n')+1, strings.LastIndexByte(piece, '\n')+1
	if lines := piece[start:end]; c.separator != ' ' && strings.IndexByte(lines, '"') < 0 && strings.IndexByte(lines, 0) < 0 {
		c.scan(piece[:start])
		c.cells += strings.Count(lines, string(c.separator)) + strings.Count(lines, "\n")
		piece = piece[end:]
	}
	if c.scan(piece); c.cells > source.MaxCells {
		return tooManyCells()
	}
	return nil
}

func (c *Counter) scan(piece string) {
	cells, quoted, started := c.cells, c.quoted, c.started
	for i := range len(piece) {
		switch b := piece[i]; {
		case b > ',' && b != c.separator && started:
		case b == '\n' || b == '\r':
			quoted, started = false, false
		case b == 0, quoted && b != '"': // UTF-16 has a zero beside each ASCII byte
		case c.separator == ' ' && (b == ' ' || b == '\t'):
			started = false
		default:
			if !started {
				cells++
			}
			if b == c.separator {
				cells++
			}
			started = true
			quoted = quoted != (b == '"')
		}
	}
	c.cells, c.quoted, c.started = cells, quoted, started
}

// A preview holds at least this much, which is enough to show a table's layout.
const (
	previewBytes = 1 << 20
	previewLines = 12
)

// Preview returns the grid of the start of a long text, and the cells of each
// further line, which last until the next. The grid is nil if the text is so short
// that it may as well be read whole.
func Preview(text string) (*Grid, iter.Seq[[]string]) {
	size := 0
	for number, line := range Lines(text) {
		if size += len(line) + 1; size >= previewBytes && number >= previewLines {
			break
		}
	}
	if 4*size > len(text) {
		return nil, nil
	}
	head, err := FromText(text[:size])
	if err != nil {
		return nil, nil
	}
	return head, func(yield func([]string) bool) {
		s := splitter{separator: head.Separator}
		for _, line := range Lines(text[size:]) {
			if _, comment := uncomment(line); !comment && strings.TrimSpace(line) != "" && !yield(s.split(line)) {
				return
			}
		}
	}
}
