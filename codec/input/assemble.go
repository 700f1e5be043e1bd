package input

import (
	"io"
	"os"

	"github.com/warpline/warpline/codec/input/internal/netcdf"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda/cycles"
)

type (
	// Contents is what a file holds: either curves or dated series.
	Contents = source.Contents
	// Place is a position in degrees north and east, each NaN if it is unknown.
	Place = source.Place
	// Axis turns values, one for each of some moments, into a dated series.
	Axis = source.Axis
)

// MaxCurves is the limit on the curves of one input.
const MaxCurves = source.MaxCurves

// Nowhere returns the place of a series whose file gives none.
func Nowhere() Place { return source.Nowhere() }

// NewAxis returns the axis of values taken at these moments, which may come from
// several files.
func NewAxis(calendar cycles.Calendar, moments []Moment) *Axis {
	return source.NewAxis(calendar, moments)
}

// Assemble returns a file of contents that were put together from other files, and
// selects from them as [Open] does. Messages call it name.
func Assemble(name string, contents Contents, options Options) (*File, error) {
	f := &File{Contents: contents, name: name, options: options}
	if err := f.selectFrom(); err != nil {
		return nil, f.wrap(err)
	}
	return f, nil
}

// Options returns those that the file was opened with.
func (f *File) Options() Options { return f.options }

// Seeks reports whether a part of the file at a local path can be read without the rest.
func Seeks(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, headBytes))
	return netcdf.Detect(head)
}
