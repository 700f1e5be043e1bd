package source

import (
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/fda"
)

// Options select from a file, and settle what it leaves open. The zero value
// reads whatever is unambiguous. Messages call each field by its flag.
type Options struct {
	Var      string   // a column, element or variable
	Series   string   // one station, cell or column
	Layer    *float64 // a value of a NetCDF variable's extra dimension
	Select   []string // NAME=VALUE: along a dimension of a grid, a label or the nearest value
	Box      *Box
	Mean     bool   // replace the series by their area-weighted mean
	From, To string // a year, month or day; both are included
	Start    string // the month of the first of some undated monthly values

	Entry      string // one file in a zip archive
	Table      string // a sheet's name, or the number of a table in a text
	Layout     string // one of the Layout constants
	TimeColumn string // a column, or None
	IDColumn   string // a column, or several with commas between, or None
	DateOrder  string // "dmy" or "mdy"
	Decimal    string // "point" or "comma"
	Encoding   string // as the WHATWG names them, such as "windows-1251"
	Missing    []string
	Skip       []string // columns that are no data
	Masks      []string // conditions such as qa>0, which leave rows out

	Channels   []string // columns of values that share each curve's warp
	Groups     []string // columns that put each curve in a class
	Covariates []string // columns with a number for each curve
	Subject    string   // the column that says whose trial each curve is

	// Dated says that the caller wants series, so that numbers such as 1958.2
	// may be taken for dates.
	Dated bool
	// Daily says that the caller wants a curve for each day of a series.
	Daily bool
}

// None says, in place of a column's name, that no column has that role.
const None = "none"

// StudyFlag returns the first flag given of those that describe a study, or "".
func (o Options) StudyFlag() string {
	switch {
	case len(o.Channels) > 0:
		return "--channels"
	case len(o.Groups) > 0:
		return "--group"
	case len(o.Covariates) > 0:
		return "--covariate"
	case o.Subject != "":
		return "--subject"
	}
	return ""
}

// RefuseColumns returns an error if an option needs the columns of a table, which
// a file of this format does not have.
func (o Options) RefuseColumns(format string) error {
	flag := o.StudyFlag()
	switch {
	case len(o.Masks) > 0:
		flag = "--mask"
	case len(o.Skip) > 0:
		flag = "--skip-column"
	case o.Daily:
		flag = "--cycles day"
	case flag == "":
		return nil
	}
	return fda.Invalidf("%s applies to the columns of a table, and this file is %s", flag, format)
}

// The layouts of a table.
const (
	LayoutColumns = "columns" // a column per curve
	LayoutRows    = "rows"    // a row per curve
	LayoutLong    = "long"    // a row per value
)

// Validate reports the first option that has no meaning.
func (o Options) Validate() error {
	for _, option := range []struct {
		flag, value string
		allowed     []string
	}{
		{"--layout", o.Layout, []string{LayoutColumns, LayoutRows, LayoutLong}},
		{"--date-order", o.DateOrder, []string{"dmy", "mdy"}},
		{"--decimal", o.Decimal, []string{"point", "comma"}},
	} {
		if option.value != "" && !slices.Contains(option.allowed, option.value) {
			return fda.Invalidf("%s is one of %s, not %q", option.flag, strings.Join(option.allowed, ", "), option.value)
		}
	}
	if b := o.Box; b != nil && !(-90 <= b.South && b.South <= b.North && b.North <= 90 && math.Abs(b.West) <= 360 && math.Abs(b.East) <= 360) {
		return fda.Invalidf("--box is west,east,south,north, with longitudes within ±360 and -90 ≤ south ≤ north ≤ 90")
	}
	if o.Var != "" && len(o.Channels) > 0 {
		return fda.Invalidf("--var and --channels both choose the values; give one of them")
	}
	for _, condition := range o.Masks {
		if _, err := ParseMask(condition); err != nil {
			return err
		}
	}
	_, err := o.Period()
	return err
}

// Box is a range of longitudes, eastwards from West to East, and of latitudes.
// Its edges belong to it.
type Box struct{ West, East, South, North float64 }

// Holds reports whether p lies in the box, whichever of 0 to 360 and -180 to 180
// each of them counts in. A nil box holds everything.
func (b *Box) Holds(p Place) bool {
	if b == nil {
		return true
	}
	const slack = 1e-4 // coordinates are often stored in single precision
	eastOf := func(lon float64) float64 { return math.Mod(math.Mod(lon-b.West+slack, 360)+360, 360) }
	inside := eastOf(p.Lon) <= eastOf(b.East)+slack || b.East-b.West >= 360
	return inside && p.Lat >= b.South-slack && p.Lat <= b.North+slack
}
