// Package input reads users' files as they were downloaded or saved: text
// tables, workbooks, Parquet, Arrow and NetCDF, gzipped or not. A file's content
// decides how it is read, never its name. What a file leaves open is not guessed:
// the error names the choices and the flag.
package input

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/codec/input/internal/table"
	"github.com/warpline/warpline/fda"
)

type (
	// Options select from a file, and settle what it leaves open.
	Options = source.Options
	// Box is a range of longitudes and latitudes.
	Box = source.Box
	// Series is a dated series with what its file says about it.
	Series = source.Series
)

// File is an input that has been understood. It holds either curves or series.
type File struct {
	source.Contents
	name    string
	options Options
	cleanUp []func()
}

// Open reads the file at a local path.
func Open(path string, options Options) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
		return nil, fda.Invalidf("%s: %w", path, err)
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		return read(file, path, path, info.Size(), options)
	}
	return Read(file, path, options)
}

// Read reads a stream, which messages call name. Errors of the stream itself are
// returned as they are, and all others match [fda.ErrInvalid].
func Read(r io.Reader, name string, options Options) (*File, error) {
	return read(r, name, "", 0, options)
}

func read(r io.Reader, name, path string, size int64, options Options) (*File, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	f := &File{name: name, options: options}
	err := f.read(r, path, size)
	if err == nil {
		err = f.selectFrom()
	}
	if err != nil {
		f.Close()
		return nil, f.wrap(err)
	}
	return f, nil
}

// ReadNamedRows reads a small text table whose rows each hold a name and then
// numbers, with NaN for a missing one. It may have a header.
func ReadNamedRows(name string, r io.Reader) (names []string, rows [][]float64, err error) {
	var text string
	var g *grid.Grid
	data, err := readAll(r, 0)
	if err == nil {
		text, _, err = grid.Decode(data, "")
	}
	if err == nil {
		g, err = grid.FromText(text)
	}
	if err == nil {
		names, rows, err = table.NamedRows(g, Options{})
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", name, err)
	}
	return names, rows, nil
}

// Close releases what a NetCDF file holds open.
func (f *File) Close() {
	for i := len(f.cleanUp) - 1; i >= 0; i-- {
		f.cleanUp[i]()
	}
	f.cleanUp = nil
}

func (f *File) wrap(err error) error { return fmt.Errorf("%s: %w", f.name, err) }
