package table

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

// findYearRange recognises the layout of NOAA PSL: the first and last year, a row
// for each year, the mark for missing values, and free text.
func (t *table) findYearRange() (found bool, err error) {
	g := t.grid
	years := strings.Fields(g.Text(0))
	if len(years) != 2 || g.Rows() < 2 || g.Cell(1, 0) != years[0] || g.Width(1) != 13 {
		return false, nil
	}
	first, _ := strconv.Atoi(years[0])
	last, _ := strconv.Atoi(years[1])
	if first < 1 || last < first || last > 9999 {
		return false, nil
	}
	t.width = 13
	r := 1
	for ; r < g.Rows() && g.Cell(r, 0) == strconv.Itoa(first+r-1) && g.Width(r) == t.width; r++ {
		t.rows = append(t.rows, r)
	}
	// The mark shows that the rows are all there, even if the first line is out of date.
	next := first + r - 1
	if r < g.Rows() && cell.KindOf(g.Cell(r, 0)) == cell.Number && g.Width(r) == 1 && !strings.HasPrefix(strconv.Itoa(next), g.Cell(r, 0)) {
		t.missing = append(t.missing, g.Cell(r, 0))
		t.Detail("The file marks missing values with %s.", g.Cell(r, 0))
	} else if next <= last || r < g.Rows() && g.Cell(r, 0) == strconv.Itoa(next) {
		return true, fda.Invalidf("the first line promises the years %d to %d, but there is no whole row for %d after %s: "+
			"the file is cut short or damaged", first, last, next, g.Place(r-1))
	}
	return true, nil
}

// monthColumns returns the year and the twelve months of a year-by-month table,
// or nil if it is none.
func (t *table) monthColumns() (year *column, months []*column) {
	if len(t.columns) < 13 || t.options.Layout == source.LayoutColumns || t.options.TimeColumn != "" {
		return nil, nil
	}
	if year = t.named(yearKeys...); year == nil {
		year = t.columns[0]
	}
	others := t.except(year)
	for _, number := range []func(name string) int{cell.Month, cell.MonthOrSeason, numberedMonth} {
		months = make([]*column, 12)
		for _, c := range others {
			if m := number(c.name); m > 0 && months[m-1] == nil {
				months[m-1] = c
			}
		}
		if !slices.Contains(months, nil) && (cell.KindOf(months[0].name) == cell.Text || len(others) <= 16) && t.holdsYears(year, months[0]) {
			return year, months
		}
	}
	// Without names, a thirteenth value is the year's mean or total.
	if !t.headed && len(others) <= 13 && t.holdsWhole(year, 1000, 2999) && t.distinct(year) {
		return year, others[:12]
	}
	return nil, nil
}

// checkLostMonths refuses a year-by-month table that lacks some of its months,
// whose other months would pass for curves.
func (t *table) checkLostMonths() error {
	var has [13]bool
	for _, c := range t.columns {
		has[cell.Month(c.name)] = true
	}
	lost := slices.Index(has[1:], false) + 1
	if lost == 0 || count(has[1:], true) < 6 || t.named(yearKeys...) == nil || t.options.Layout != "" {
		return nil
	}
	return fda.Invalidf("the table has a column for most months, but none for %v; add an empty one, "+
		"or give --layout columns if each month is a curve", time.Month(lost))
}

// holdsYears asks more of an unnamed column if the months are only numbered.
func (t *table) holdsYears(year, january *column) bool {
	if slices.Contains(yearKeys, year.key) || cell.MonthOrSeason(january.name) > 0 {
		return t.holdsWhole(year, 0, 9999)
	}
	return t.holdsWhole(year, 1000, 2999)
}

// numberedMonth reads 1, 01, M1 or month_1.
func numberedMonth(name string) int {
	digits := strings.TrimPrefix(strings.TrimPrefix(keyOf(name), "month"), "m")
	if m, err := strconv.Atoi(digits); err == nil && m <= 12 && !strings.ContainsAny(name, ".,") {
		return m
	}
	return 0
}

func (t *table) readYearByMonth(year *column, months []*column) error {
	t.Detail("Each row is a year, with a column for each month.")
	groups := []group{{name: "value", rows: t.allRows()}}
	t.TimeColumn = year.name
	id, err := t.findKey(t.except(append(months, year)...), !t.distinct(year))
	if err == nil && id != nil {
		groups, err = t.groups(t.allRows(), id...)
	}
	if err != nil {
		return err
	}
	if t.options.Var != "" {
		t.Note("The table holds a single variable, so --var was ignored.")
	}
	t.Axes.Value = cmp.Or(t.Axes.Value, "value")
	divisor := t.declaredDivisor()
	series := make([]source.Series, len(groups))
	for k, g := range groups {
		series[k] = t.yearByMonthSeries(g, year, months)
		series[k].Anonymous = id == nil
		t.locate(&series[k], g.rows[0], id)
		for i := range series[k].Values {
			series[k].Values[i] /= divisor
		}
	}
	t.Series = source.Each(series)
	return nil
}

// declaredDivisor honours the title of GISTEMP's text tables.
func (t *table) declaredDivisor() float64 {
	if !slices.ContainsFunc(t.above, func(r int) bool { return strings.Contains(t.grid.Text(r), "in 0.01 degrees") }) {
		return 1
	}
	t.Note("The title gives the values in 0.01 degrees, so they were divided by 100.")
	return 100
}

func (t *table) yearByMonthSeries(g group, year *column, months []*column) source.Series {
	failed := func(err error) source.Series { return source.Series{Series: cycles.Series{Name: g.name}, Err: err} }
	// A row that runs from July to June, say, starts in its year and ends in the next.
	firstMonth := slices.Index(months, slices.MinFunc(months, func(a, b *column) int { return a.index - b.index }))
	wraps := firstMonth > 0 && months[0].index == months[11].index+1
	if wraps {
		t.Note("Each row starts in month %d of its year, and was taken to run on into the next.", firstMonth+1)
	}
	var moments []source.Moment
	var values []float64
	for _, i := range g.rows {
		y, ok := t.whole(i, year, 0, 9999)
		if !ok {
			return failed(fda.Invalidf("%s: %s is not a year", t.place(i, year), source.Quote(t.cell(i, year))))
		}
		for m, c := range months {
			v, err := t.value(i, c)
			if err != nil {
				return failed(err)
			}
			if wraps && m < firstMonth {
				m += 12
			}
			day := cycles.Standard.Number(cycles.Date{Year: y, Month: 1}.AddMonths(m))
			moments, values = append(moments, source.Moment{Day: day}), append(values, v)
		}
	}
	t.blankSentinels(values)
	return t.arrange(source.NewAxis(cycles.Standard, moments), g.name, values, func(k int) string { return t.place(g.rows[k/12], months[k%12]) })
}

// readUndated reads monthly values from the month of --start on: along the rows
// if there are twelve to a row, and otherwise down each column.
func (t *table) readUndated() error {
	start, ok := cell.ParseDate(t.options.Start)
	if !ok || start.Form != cell.Plain || !cycles.Standard.Has(start.Date) {
		return fda.Invalidf("--start takes the month of the first value, such as 1950-06, not %q", t.options.Start)
	}
	columns := t.valueColumns()
	if len(columns) == 0 {
		return fda.Invalidf("no column holds numbers; the columns are %s", source.List(names(t.columns)))
	}
	across := t.options.Layout == source.LayoutRows || t.options.Layout == "" && (len(columns) == 12 || len(t.rows) == 1)
	if !across && !t.headed && len(columns) > 1 && t.options.Layout == "" {
		return fda.Invalidf("there are %d values to a row; give --layout rows if the months run along the rows, "+
			"or --layout columns if each column is a series", len(columns))
	}
	months := len(t.rows)
	if across {
		months *= len(columns)
	}
	d := &dated{table: t, moments: make([]source.Moment, months)}
	for k := range d.moments {
		d.moments[k].Day = cycles.Standard.Number(start.AddMonths(k))
	}
	t.Detail("The values are monthly, from %s on.", t.options.Start)
	var err error
	if across {
		err = d.readAcross(columns)
	} else {
		err = d.readColumns(t.allRows(), columns)
	}
	t.Series = source.Each(d.series)
	return err
}

func (d *dated) readAcross(columns []*column) error {
	values := make([]float64, len(d.moments))
	place := func(k int) string { return d.place(k/len(columns), columns[k%len(columns)]) }
	for k := range values {
		var err error
		if values[k], err = d.value(k/len(columns), columns[k%len(columns)]); err != nil {
			return err
		}
	}
	d.blankSentinels(values)
	for len(values) > 1 && math.IsNaN(values[len(values)-1]) {
		values = values[:len(values)-1]
	}
	s := source.NewAxis(cycles.Standard, d.moments[:len(values)]).Series("value", values, place)
	s.Anonymous, d.Axes.Value = true, "value"
	d.series = append(d.series, s)
	return nil
}
