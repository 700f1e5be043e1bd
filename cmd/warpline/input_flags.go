package main

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda/cycles"
)

// inputFlags say what to read from a file, and how to cut a series into cycles.
type inputFlags struct {
	// forecasting is set by the commands that must not see a cycle's future.
	forecasting bool

	read input.Options
	cut  cycles.Options
	join string
}

func (f *inputFlags) register(flags *pflag.FlagSet) {
	r, c := &f.read, &f.cut
	flags.StringVar(&r.Var, "var", "", "`name` of the column, element or variable to read")
	flags.StringVar(&r.Series, "series", "", "`name` of one station or cell; on a grid, LAT,LON takes the nearest cell")
	flags.Func("layer", "`value` of a NetCDF variable's extra dimension, such as a pressure", setNumber(&r.Layer))
	flags.StringArrayVar(&r.Select, "select", nil, "keep `dimension=value` of a grid: a member's name, or the nearest level; may be repeated")
	flags.Func("box", "keep the series within `west,east,south,north`, in degrees", f.setBox)
	flags.BoolVar(&r.Mean, "mean", false, "replace the series by their area-weighted mean")
	flags.StringVar(&r.From, "from", "", "first `date` to keep: 1981, 1981-09 or 1981-09-02")
	flags.StringVar(&r.To, "to", "", "last `date` to keep")
	flags.StringArrayVar(&r.Masks, "mask", nil, "leave out the rows that meet a `condition`, such as 'qa>0'; may be repeated")
	flags.StringVar(&r.Start, "start", "", "first `month` of monthly values that have no dates, such as 1950-06")
	flags.StringVar(&f.join, "join", "", "yes or no: whether files are pieces of one record (default: only if they name the same place or station)")

	flags.Func("cycles", "`rule` that cuts a series: at each trough, peak, year or day (default year)", f.setRule)
	flags.Func("year-starts", "`month` in which years begin, 1 to 12 or a name, as for water years (default January, or the quiet time of a season that crosses New Year)", f.setYearStarts)
	flags.Func("max-gap", "most `days` in a row without a value; a year with a longer gap is left out (default 31, or 2 months)", setDays(&c.MaxGap))
	flags.Func("start-above", "keep the cycles whose first value is above this `number`", setNumber(&c.StartAbove))
	flags.Func("start-below", "keep the cycles whose first value is below this `number`", setNumber(&c.StartBelow))
	flags.Func("smooth", "smooth daily and weekly series over this many `days` either side; for a forecast, before (default: by their noise)", setDays(&c.Reach))

	flags.StringVar(&r.Entry, "entry", "", "`name` of one file in a zip archive")
	flags.StringVar(&r.Table, "table", "", "a workbook's `sheet`, or the number of one of a text's tables")
	flags.StringVar(&r.Layout, "layout", "", "curves are in columns, in rows, or long: a row per value (default: by the content)")
	flags.StringVar(&r.TimeColumn, "time-column", "", "`name` of the column of times or dates, or none")
	flags.StringVar(&r.IDColumn, "id-column", "", "`names` of the columns that tell curves or stations apart, as in subject,trial, or none")
	flags.StringArrayVar(&r.Skip, "skip-column", nil, "`name` or number of a column that is no data; may be repeated")
	flags.StringVar(&r.DateOrder, "date-order", "", "dmy or mdy, for dates such as 01/02/2024")
	flags.StringVar(&r.Decimal, "decimal", "", "point or comma, for numbers such as 1,234")
	flags.StringVar(&r.Encoding, "encoding", "", "code page of a text that is not Unicode, such as windows-1251")
	flags.StringArrayVar(&r.Missing, "missing", nil, "a further `mark` for missing values; may be repeated")
}

func (f *inputFlags) setBox(text string) error {
	parts := strings.Split(text, ",")
	var edges [4]*float64
	for i := range edges {
		if len(parts) != len(edges) || setNumber(&edges[i])(parts[i]) != nil {
			return errors.New("it must be four numbers, west,east,south,north, such as -170,-120,-5,5")
		}
	}
	f.read.Box = &input.Box{West: *edges[0], East: *edges[1], South: *edges[2], North: *edges[3]}
	return nil
}

func (f *inputFlags) setRule(text string) error {
	f.cut.Rule = cycles.Rule(strings.ToLower(text))
	f.read.Daily = f.cut.Rule == cycles.Day
	return nil
}

func setDays(into **int) func(text string) error {
	return func(text string) error {
		days, err := strconv.Atoi(text)
		if err != nil {
			return errors.New("it must be a whole number of days")
		}
		*into = &days
		return nil
	}
}

func (f *inputFlags) setYearStarts(text string) error {
	number, _ := strconv.Atoi(text) // 0 is no month
	for month := time.January; month <= time.December; month++ {
		named := len(text) >= 3 && strings.HasPrefix(strings.ToLower(month.String()), strings.ToLower(text))
		if named || number == int(month) {
			f.cut.YearStarts = int(month)
			return nil
		}
	}
	return errors.New("it must be a month: 1 to 12, or a name such as october")
}

func (f *inputFlags) cutOptions() cycles.Options {
	cut := f.cut
	cut.Forecasting = f.forecasting
	return cut
}

// forCurves returns the flags for a second file, of plain curves: those that say
// how files are spelt, without those that select from the first or cut it.
func (f *inputFlags) forCurves() *inputFlags {
	r := f.read
	return &inputFlags{read: input.Options{DateOrder: r.DateOrder, Decimal: r.Decimal, Encoding: r.Encoding, Missing: r.Missing}}
}
