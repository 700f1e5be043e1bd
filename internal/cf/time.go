package cf

import (
	"fmt"
	"maps"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/pipeline"
)

// timeAxis is the years of a table of timing, or the dates of a table of forecasts.
type timeAxis struct {
	yearly   bool
	calendar cycles.Calendar
	days     []int   // increasing, as the calendar numbers them
	steps    []int32 // for each row, its place among the days, or -1 if it has no date
}

// readTimeAxis returns nil for a table that has a row for each series.
func readTimeAxis(table *pipeline.Table) (*timeAxis, error) {
	columns := []string{"season_year", "year", "date"}
	k := slices.IndexFunc(columns, func(name string) bool { return table.Header().Column(name).Name != "" })
	if k < 0 {
		return nil, nil
	}
	// Until all dates are known, a row's step counts them in order of appearance.
	axis, seen := &timeAxis{yearly: columns[k] != "date"}, map[cycles.Date]int32{}
	for part, err := range table.Scan(columns[k]) {
		if err != nil {
			return nil, err
		}
		for _, date := range datesOf(part[0]) {
			step, known := seen[date]
			if date.Month == 0 {
				step = -1
			} else if !known {
				step = int32(len(seen))
				seen[date] = step
			}
			axis.steps = append(axis.steps, step)
		}
	}
	if len(seen) == 0 {
		return nil, fda.Invalidf("the curves have no dates, so they cannot be put on NetCDF's time axis; try --format csv")
	}
	return axis, axis.order(seen)
}

// datesOf reads a column of years, or of dates such as 2002-09 or 2002-09-16. A row
// without one gets the zero date.
func datesOf(c codec.Column) []cycles.Date {
	dates := make([]cycles.Date, c.Len())
	for i, year := range c.Ints {
		if year != 0 {
			dates[i] = cycles.Date{Year: int(year), Month: 1, Day: 1}
		}
	}
	for i, label := range c.Strings {
		if d := &dates[i]; label != "" {
			d.Day = 1
			_, _ = fmt.Sscanf(label, "%d-%d-%d", &d.Year, &d.Month, &d.Day) // a month has no day
		}
	}
	return dates
}

// order puts the dates in the first calendar that has them all, and the steps in order.
func (a *timeAxis) order(seen map[cycles.Date]int32) error {
	dates := slices.Collect(maps.Keys(seen))
	calendars := []cycles.Calendar{cycles.Standard, cycles.AllLeap, cycles.Day360}
	k := slices.IndexFunc(calendars, func(c cycles.Calendar) bool {
		return !slices.ContainsFunc(dates, func(d cycles.Date) bool { return !c.Has(d) })
	})
	if k < 0 {
		return fda.Invalidf("the series have different calendars, so their dates fit no single time axis; try --format csv")
	}
	a.calendar = calendars[k]
	a.days = slices.Sorted(slices.Values(codec.Map(dates, a.calendar.Number)))
	ranks := make([]int32, len(dates))
	for date, step := range seen {
		rank, _ := slices.BinarySearch(a.days, a.calendar.Number(date))
		ranks[step] = int32(rank)
	}
	for i, step := range a.steps {
		if step >= 0 {
			a.steps[i] = ranks[step]
		}
	}
	return nil
}

func (a *timeAxis) coordinate(dim input.Dimension) variable {
	calendar, meaning := string(a.calendar), "date"
	if a.calendar == cycles.Standard {
		calendar = "proleptic_gregorian"
	}
	if a.yearly {
		meaning = "start of the year that names the season"
	}
	return a.variable(dim, dim.Name, asDouble, func(day int) float64 { return float64(day) },
		text("standard_name", "time"), text("long_name", meaning), text("axis", "T"),
		text("units", "days since 1970-01-01 00:00:00"), text("calendar", calendar))
}

func (a *timeAxis) years(dim input.Dimension, name string) variable {
	return a.variable(dim, name, asInt, func(day int) float64 { return float64(a.calendar.Date(day).Year) },
		text("long_name", "year that names the season"))
}

func (a *timeAxis) variable(dim input.Dimension, name string, s storage, value func(day int) float64, attributes ...attribute) variable {
	return variable{
		name: name, storage: s, dims: []input.Dimension{dim}, attributes: attributes,
		numbers: func() ([]float64, error) { return codec.Map(a.days, value), nil },
	}
}
