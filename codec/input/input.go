// Package input reads users' files as they were downloaded or saved: text
// tables, workbooks, Parquet, Arrow, NetCDF and Zarr, packed or not. A file's content
// decides how it is read, never its name. What a file leaves open is not guessed:
// the error names the choices and the flag.
package input

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/cf"
	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/codec/input/internal/table"
	"github.com/warpline/warpline/codec/input/internal/zipped"
	"github.com/warpline/warpline/fda"
)

type (
	// Options select from a file, and settle what it leaves open.
	Options = source.Options
	// Box is a range of longitudes and latitudes.
	Box = source.Box
	// Series is a dated series with what its file says about it.
	Series = source.Series
	// Identity says whose record a file is a piece of.
	Identity = source.Identity
	// Grid is where the series of a NetCDF or Zarr variable lie.
	Grid = source.Grid
	// Dimension is one axis of a grid.
	Dimension = source.Dimension
	// Role is what a dimension tells apart.
	Role = source.Role
	// DimensionValue is where a series lies along a dimension.
	DimensionValue = source.DimensionValue
	// GridVariable is a coordinate of a grid, its bounds, or the grid mapping.
	GridVariable = source.GridVariable
	// Attribute is a property of a grid's variable.
	Attribute = source.Attribute
	// Numbers are floats that JSON can hold.
	Numbers = source.Numbers
	// Array is the selected series of a NetCDF or Zarr variable, to be read in parts.
	Array = cf.Array
	// Span is a range of an array's series or time steps.
	Span = cf.Span
	// Moment is when a value was taken.
	Moment = source.Moment
)

// The roles of a dimension.
const (
	RolePlace   = source.RolePlace
	RoleStation = source.RoleStation
	RoleLayer   = source.RoleLayer
	RoleVertex  = source.RoleVertex
)

// File is an input that has been understood. It holds either curves or series.
type File struct {
	source.Contents
	// Array holds the series of NetCDF or Zarr, and is nil for a table.
	Array *Array

	name    string
	options Options
	all     iter.Seq2[Series, error] // the series before any selection
	cleanUp []func()
}

// Open reads the file, or the folder of a Zarr store, at a local path.
func Open(path string, options Options) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
		return nil, fda.Invalidf("%s: %w", path, err)
	}
	s := stream{Reader: file}
	info, err := file.Stat()
	if err == nil && info.Mode().IsRegular() {
		s.path, s.at, s.size = path, file, info.Size()
	}
	var f *File
	if err == nil && info.IsDir() && IsZarr(os.DirFS(path)) {
		f, err = OpenZarr(os.DirFS(path), path, options)
	} else {
		f, err = open(path, options, func(f *File) error { return f.read(s) })
	}
	if err != nil || f.Array == nil {
		_ = file.Close()
		return f, err
	}
	f.cleanUp = append(f.cleanUp, func() { _ = file.Close() }) // a zipped store is read as its series are
	return f, nil
}

// Read reads a stream, which messages call name. Errors of the stream itself are
// returned as they are, and all others match [fda.ErrInvalid]. Of a zip archive in
// an [io.SectionReader], only what is needed is read, until the file is closed.
func Read(r io.Reader, name string, options Options) (*File, error) {
	s := stream{Reader: r}
	if section, ok := r.(*io.SectionReader); ok {
		s.at, s.size = zipped.Buffer(section), section.Size()
	}
	return open(name, options, func(f *File) error { return f.read(s) })
}

func open(name string, options Options, read func(*File) error) (*File, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	f := &File{name: name, options: options}
	err := read(f)
	if err == nil && options.Entry != "" && !strings.HasSuffix(f.Format, zippedFormat) {
		err = fda.Invalidf("--entry chooses a file in a zip archive, and this is no zip but %s", f.Format)
	}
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

// Close releases what a NetCDF file or a Zarr store holds open.
func (f *File) Close() {
	for i := len(f.cleanUp) - 1; i >= 0; i-- {
		f.cleanUp[i]()
	}
	f.cleanUp = nil
}

func (f *File) wrap(err error) error { return fmt.Errorf("%s: %w", f.name, err) }
