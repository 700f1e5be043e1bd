// Package source holds what the readers of all formats share: the user's
// options, the contents that a reader returns, and the limits.
package source

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

// Contents is what a reader found in a file: either curves or dated series.
type Contents struct {
	Format  string   // such as "comma-separated text"
	Details []string // how the file was understood
	Notes   []string // what the user should know even without asking
	Axes    codec.Axes
	Curves  []fda.Curve
	// Series yields the series, and is nil if the file holds curves. An error
	// ends the sequence; the trouble of a single series is in its Err.
	Series iter.Seq2[Series, error]
	// Columns says that the series are a table's columns, which may as well be
	// different variables as different places.
	Columns bool
	// Selected says that the reader has applied the options Series and Box itself.
	Selected bool
	// Single says that the values were stored in single precision.
	Single bool
	// Resolution is the step between the values that packed integers can stand
	// for, and is 0 if the values are not packed.
	Resolution float64
	// Identity says whose record the file is a piece of.
	Identity Identity
	// Grid is where the series lie, whichever of them are selected. It is nil for a table.
	Grid *Grid
	// TimeColumn names the column or columns that gave the times, and is "" if none did.
	TimeColumn string
	// Study holds the further channels and the design of the curves.
	Study codec.Study
	// Unfinished is the last day of a series cut into days, if it stops early.
	Unfinished *fda.Curve
}

// Note adds a sentence to the notes, unless they have it or are too many to read.
func (c *Contents) Note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); len(c.Notes) < 20 && !slices.Contains(c.Notes, note) {
		c.Notes = append(c.Notes, note)
	}
}

// Detail adds a sentence to the details.
func (c *Contents) Detail(format string, args ...any) {
	c.Details = append(c.Details, fmt.Sprintf(format, args...))
}

// Series is a dated series with what its file says about it.
type Series struct {
	cycles.Series
	Place
	Anonymous bool  // the name is only that of the variable, not of a place
	Flagged   int   // values that failed their publisher's quality checks, and are now missing
	Err       error // why the series cannot be used, if it cannot

	// Station is the id or name that the file gives the place, and is "" if it gives none.
	Station string
	// Index is the position along each dimension of the file's grid, and is nil for a table.
	Index []int
	// Labels are its level, member and the like, where the file has several.
	Labels []DimensionValue
	// Area is the size of its cell, in any unit. It is 0 if that goes by the latitude.
	Area float64

	moments  []Moment
	readings []float64
}

// Weight returns what the series counts for in a mean over places: its area, or
// else the cosine of its latitude, like the cells of a regular grid, or else 1.
func (s Series) Weight() float64 {
	switch {
	case s.Area > 0:
		return s.Area
	case math.IsNaN(s.Lat):
		return 1
	}
	return math.Cos(s.Lat * math.Pi / 180)
}

// Readings returns the values as the file has them, before they were sorted,
// averaged by day or narrowed to a period. The caller must not change them.
func (s Series) Readings() ([]Moment, []float64) {
	if s.moments != nil {
		return s.moments, s.readings
	}
	return codec.Map(s.Days, func(day int) Moment { return Moment{Day: day} }), s.Values
}

// Each yields series that are in memory already.
func Each(series []Series) iter.Seq2[Series, error] {
	return func(yield func(Series, error) bool) {
		for _, s := range series {
			if !yield(s, nil) {
				return
			}
		}
	}
}

// Place is a position in degrees north and east, each NaN if it is unknown.
type Place struct{ Lat, Lon float64 }

// Nowhere returns the place of a series whose file gives none.
func Nowhere() Place { return Place{Lat: math.NaN(), Lon: math.NaN()} }

// String names a grid cell by its centre, as in 29.125S_112.625E. Longitudes run
// from 180W to 180E whichever way the file counts them.
func (p Place) String() string {
	degrees := func(v float64, positive, negative string) string {
		if v = math.Round(v*1e4) / 1e4; v < 0 {
			positive = negative
		}
		return strconv.FormatFloat(math.Abs(v), 'f', -1, 64) + positive
	}
	return degrees(p.Lat, "N", "S") + "_" + degrees(math.Remainder(p.Lon, 360), "E", "W")
}

// Label joins a variable's name and its unit, if known.
func Label(name, unit string) string {
	if unit == "" {
		return name
	}
	return name + " (" + unit + ")"
}
