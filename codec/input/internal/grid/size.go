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
func (c *Counter) Add(piece []byte) error { return count(c, piece) }

func count[T string | []byte](c *Counter, piece T) error {
	for i := range len(piece) {
		switch b := piece[i]; {
		case b == '\n' || b == '\r':
			c.quoted, c.started = false, false
		case b == 0, c.quoted && b != '"': // UTF-16 has a zero beside each ASCII byte
		case c.separator == ' ' && (b == ' ' || b == '\t'):
			c.started = false
		default:
			if !c.started {
				c.cells++
			}
			if b == c.separator {
				c.cells++
			}
			c.started = true
			c.quoted = c.quoted != (b == '"')
		}
	}
	if c.cells > source.MaxCells {
		return tooManyCells()
	}
	return nil
}

// A preview holds at least this much, which is enough to show a table's layout.
const (
	previewBytes = 1 << 20
	previewLines = 24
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
