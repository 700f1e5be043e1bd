package input

import (
	"bytes"
	"errors"
	"io"

	"github.com/warpline/warpline/codec/input/internal/ghcn"
	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/codec/input/internal/table"
	"github.com/warpline/warpline/codec/input/internal/typed"
	"github.com/warpline/warpline/fda"
)

func (f *File) readTable(r io.Reader, size int64) error {
	data, err := readAll(r, size)
	if err != nil {
		return err
	}
	var contents *source.Contents
	if format := typed.Detect(data); format != "" {
		contents, err = readTyped(format, data, f.options)
	} else {
		contents, err = readText(data, f.options)
	}
	if err != nil {
		return err
	}
	f.Contents = *contents
	f.Identity.Variable = f.Axes.Value
	if f.Series == nil && f.Selected {
		// The days of a series were chosen before they became curves.
		f.options.Series, f.options.From, f.options.To = "", "", ""
	}
	return nil
}

// blockBytes is how much of a table is read at once: a longest line in UTF-16.
const blockBytes = 2*source.MaxLineBytes + 2

// readAll reads a table whole, unless it turns out on the way to be over a limit.
// Its size, if known, allows a refusal at once and saves a copy.
func readAll(r io.Reader, size int64) ([]byte, error) {
	tooLarge := fda.Invalidf("the table is over the limit of %d GiB; split it, or save it as NetCDF", source.MaxTableBytes>>30)
	if size > source.MaxTableBytes {
		return nil, tooLarge
	}
	first := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	if _, err := first.ReadFrom(io.LimitReader(r, blockBytes)); err != nil || first.Len() < blockBytes {
		return first.Bytes(), err
	}
	check := newBlockCheck(first.Bytes())
	blocks := [][]byte{first.Bytes()}
	for block, total := first.Bytes(), blockBytes; ; {
		if err := check(block); err != nil {
			return nil, err
		}
		last := &blocks[len(blocks)-1]
		if len(*last) == cap(*last) {
			blocks = append(blocks, make([]byte, 0, blockBytes))
			last = &blocks[len(blocks)-1]
		}
		block = (*last)[len(*last):min(cap(*last), len(*last)+blockBytes)]
		n, err := fill(r, block)
		*last = (*last)[:len(*last)+n]
		switch total += n; {
		case total > source.MaxTableBytes:
			return nil, tooLarge
		case errors.Is(err, io.EOF) && len(blocks) == 1:
			return blocks[0], nil
		case errors.Is(err, io.EOF):
			return bytes.Join(blocks, nil), nil
		case err != nil:
			return nil, err
		}
	}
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

func readTyped(format typed.Format, data []byte, options Options) (*source.Contents, error) {
	g, err := typed.Read(format, data, options.Table)
	if err != nil {
		return nil, err
	}
	options.Table = ""
	return table.Read(g, options)
}

func readText(data []byte, options Options) (contents *source.Contents, err error) {
	text, note, err := grid.Decode(data, options.Encoding)
	if err != nil {
		return nil, err
	}
	if layout := ghcn.Detect(text); layout != nil {
		contents, err = layout.Read(text, options)
	} else {
		contents, err = table.ReadText(text, options)
	}
	if err == nil && note != "" {
		contents.Note("%s", note)
	}
	return contents, err
}
