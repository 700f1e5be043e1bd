package input

import (
	"bytes"
	"io"

	"github.com/warpline/warpline/codec/input/internal/ghcn"
	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/memcap"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/codec/input/internal/spool"
	"github.com/warpline/warpline/codec/input/internal/typed"
	"github.com/warpline/warpline/fda"
)

// blockBytes is how much of a table is read at once: a longest line in UTF-16.
const blockBytes = 2*source.MaxLineBytes + 2

var errTableTooLarge = fda.Invalidf("the table is over the limit of %d GiB; split it, or save it as NetCDF", source.MaxTableBytes>>30)

// readAll reads a table whole, unless it turns out on the way to be over a limit.
// Its size, if known, allows a refusal at once. A stream of unknown size that is
// longer than a block waits in a temporary file until its end, so that one over a
// limit takes no memory, and any other is held only once.
func readAll(r io.Reader, size int64) ([]byte, error) {
	if size > source.MaxTableBytes {
		return nil, errTableTooLarge
	}
	first := bytes.NewBuffer(make([]byte, 0, min(size, blockBytes)+bytes.MinRead))
	if _, err := first.ReadFrom(io.LimitReader(r, blockBytes)); err != nil || first.Len() < blockBytes {
		return first.Bytes(), err
	}
	whole, err := newCheckedReader(first.Bytes(), r)
	if err != nil {
		return nil, err
	}
	if size >= blockBytes {
		return readSized(whole, size)
	}
	file, err := spool.New(whole)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return readSized(io.NewSectionReader(file, 0, file.Size), file.Size)
}

// readSized reads to the end of a stream, with one allocation if its size is right.
func readSized(r io.Reader, size int64) ([]byte, error) {
	if err := memcap.Check(size); err != nil {
		return nil, err
	}
	data := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	_, err := data.ReadFrom(r)
	return data.Bytes(), err
}

// checkedReader passes on each block of a large table once it is within the limits.
type checkedReader struct {
	from   io.Reader
	check  func(block []byte) error
	block  []byte
	unread []byte // the end of block
	total  int
	err    error // what follows the unread bytes
}

// newCheckedReader returns a reader of a table's first block, whose memory it
// reuses, and then of the rest.
func newCheckedReader(first []byte, rest io.Reader) (*checkedReader, error) {
	c := &checkedReader{from: rest, check: newBlockCheck(first), block: first, unread: first, total: len(first)}
	return c, c.check(first)
}

func (c *checkedReader) Read(p []byte) (int, error) {
	if len(c.unread) == 0 && c.err == nil {
		c.unread, c.err = c.next()
	}
	if len(c.unread) == 0 {
		return 0, c.err
	}
	n := copy(p, c.unread)
	c.unread = c.unread[n:]
	return n, nil
}

// next returns the next block, with the stream's error if that cut it short.
func (c *checkedReader) next() ([]byte, error) {
	n, readErr := fill(c.from, c.block)
	c.total += n
	if c.total > source.MaxTableBytes {
		return nil, errTableTooLarge
	}
	if err := c.check(c.block[:n]); err != nil {
		return nil, err
	}
	return c.block[:n], readErr
}

// fill is like [io.ReadFull], but keeps the end of the stream apart from a stream's
// own complaint that it ended too soon.
func fill(r io.Reader, block []byte) (n int, err error) {
	for n < len(block) && err == nil {
		var more int
		more, err = r.Read(block[n:])
		n += more
	}
	return n, err
}

// newBlockCheck returns a test of each block of a large table, which starts with
// head, against the limits on lines and cells.
func newBlockCheck(head []byte) func(block []byte) error {
	if typed.Detect(head) != "" {
		return func([]byte) error { return nil }
	}
	const sample = 4 << 20
	text, _, err := grid.Decode(head[:sample], "")
	// GHCN's files are read line by line, and never as cells.
	counted := err == nil && ghcn.Detect(text) == nil
	counter := grid.NewCounter(text)
	return func(block []byte) error {
		if len(block) >= blockBytes && bytes.IndexByte(block, '\n') < 0 && bytes.IndexByte(block, '\r') < 0 {
			return fda.Invalidf("a line is longer than the limit of %d MiB", source.MaxLineBytes>>20)
		}
		if !counted {
			return nil
		}
		return counter.Add(block)
	}
}
