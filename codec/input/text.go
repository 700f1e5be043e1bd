package input

import (
	"io"

	"github.com/warpline/warpline/codec/input/internal/ghcn"
	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/codec/input/internal/table"
	"github.com/warpline/warpline/codec/input/internal/typed"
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
