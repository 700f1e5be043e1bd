package input

import (
	"bytes"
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
	if err == nil {
		f.Contents = *contents
	}
	return err
}

// readAll reads a table whole. Its size, if known, allows a refusal at once, and a
// first line without end is refused before the rest is read.
func readAll(r io.Reader, size int64) ([]byte, error) {
	tooLarge := fda.Invalidf("the table is over the limit of %d GiB; split it, or save it as NetCDF", source.MaxTableBytes>>30)
	if size > source.MaxTableBytes {
		return nil, tooLarge
	}
	const block = 2*source.MaxLineBytes + 2 // a longest line in UTF-16
	var blocks [][]byte
	for total := 0; ; {
		data, err := io.ReadAll(io.LimitReader(r, block))
		if total += len(data); total > source.MaxTableBytes {
			return nil, tooLarge
		}
		if blocks = append(blocks, data); err != nil || len(data) < block {
			return bytes.Join(blocks, nil), err
		}
		if typed.Detect(blocks[0]) == "" && bytes.IndexByte(data, '\n') < 0 && bytes.IndexByte(data, '\r') < 0 {
			return nil, fda.Invalidf("a line is longer than the limit of %d MiB", source.MaxLineBytes>>20)
		}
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
		var g *grid.Grid
		if g, err = grid.FromText(text); err == nil {
			contents, err = table.Read(g, options)
		}
	}
	if err == nil && note != "" {
		contents.Note("%s", note)
	}
	return contents, err
}
