package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

// dated is a table whose rows have dates.
type dated struct {
	*table
	moments  []source.Moment
	hours    []float64 // the time of day of each row, or nil if none has one
	calendar cycles.Calendar
	lat, lon *column
	// key is the columns that tell the series apart, if any do.
	key      []*column
	variable string // the one that was chosen, where a column names one in each row
	series   []source.Series
	subdaily bool
}

// newDated dates every row. It adds the columns that hold the time of day to those
// of the dating.
func (t *table) newDated(by *dating) (*dated, error) {
	dates, calendar, err := t.readDates(by)
	if err != nil {
		return nil, err
	}
	d := &dated{table: t, calendar: calendar, lat: t.named(latKeys...), lon: t.named(lonKeys...)}
	clocks := t.clockColumns(by)
	d.moments = make([]source.Moment, len(dates))
	for i, date := range dates {
		d.moments[i] = t.moment(i, date, calendar, clocks)
	}
	if len(clocks) > 0 || slices.ContainsFunc(dates, func(date cell.Date) bool { return date.Clock != "" }) {
		d.hours = t.hours(dates, clocks)
	}
	by.columns = append(by.columns, clocks...)
	t.TimeColumn = strings.Join(names(by.columns), ", ")
	t.Detail("Dates come from %s.", source.List(names(by.columns)))
	return d, nil
}

// findRoles finds the key, and returns the rows to read and the columns of values.
func (d *dated) findRoles(by *dating) (rows []int, columns []*column, err error) {
	d.dropIndex()
	d.readLegend()
	rows = d.allRows()
	variable := d.variableColumn()
	if variable != nil && len(d.options.Channels) == 0 {
		if rows, err = d.variableRows(variable); err != nil {
			return nil, nil, err
		}
		d.variable = d.cell(rows[0], variable)
	} else {
		variable = nil
	}
	flags := filter(d.columns, d.isFlag)
	taken := slices.Concat(d.dateEchoes(), by.columns, []*column{d.lat, d.lon, variable, d.named(heightKeys...)})
	candidates := d.except(taken...)
	if d.options.IDColumn == "" {
		candidates = without(candidates, flags...)
	}
	repeats := oftenRepeated(len(rows), func(k int) source.Moment { return d.moments[rows[k]] })
	if d.key, err = d.findKey(candidates, repeats); err != nil {
		return nil, nil, err
	}
	if d.key != nil && repeats {
		instants := codec.Map(d.moments, func(m source.Moment) float64 { return float64(m.Day) + float64(m.Clock)/(1<<32) })
		if d.key, _, err = d.completeKey(d.key, candidates, rows, instants, false); err != nil {
			return nil, nil, err
		}
	}
	columns, aside := d.setAside(d.valueColumns(slices.Concat(taken, d.key, d.design.columns())...), func(c *column) bool {
		return slices.Contains(flags, c) || d.isCode(c) || (c.is(counterKeys) || c.key == "id") && d.counts(c)
	})
	if len(aside) > 0 {
		d.Detail("Columns of ids and flags are no series: %s.", source.List(names(aside)))
	}
	if len(columns) == 0 {
		return nil, nil, fda.Invalidf("there is no column of values beside the dates; the columns are %s", source.List(names(d.columns)))
	}
	return rows, columns, nil
}

// readDated reads a series from each column of values or, if a column names
// stations, from each station.
func (t *table) readDated(by *dating) error {
	d, err := t.newDated(by)
	if err != nil {
		return err
	}
	rows, columns, err := d.findRoles(by)
	if err != nil {
		return err
	}
	var stations []group
	if d.key != nil {
		stations, err = d.groups(rows, d.key...)
	} else if d.lat != nil && d.lon != nil && oftenRepeated(len(rows), func(k int) source.Moment { return d.moments[rows[k]] }) {
		stations = d.cells(rows)
	}
	switch {
	case err != nil:
		return err
	case stations == nil, len(stations) == 1 && d.options.Var == "" && len(d.likelyValues(columns)) > 1:
		err = d.readColumns(rows, columns)
	default:
		err = d.readStations(stations, columns)
	}
	if d.variable != "" {
		t.Axes.Value = d.variable
	}
	if d.subdaily {
		t.Note("The values of each day were averaged; --cycles day makes a curve of each day instead.")
	}
	t.Series = source.Each(d.series)
	return err
}

// variableColumn returns the column that says what each row's value is of, or nil.
func (t *table) variableColumn() *column {
	if t.named(valueKeys...) == nil {
		return nil
	}
	return t.named(variableKeys...)
}

// variableRows returns the rows of the chosen variable.
func (t *table) variableRows(variable *column) ([]int, error) {
	groups, err := t.groups(t.allRows(), variable)
	if err != nil {
		return nil, err
	}
	k, err := source.Choose("--var", t.options.Var, "variables", groupNames(groups))
	t.options.Var = ""
	return groups[k].rows, err
}

// dateEchoes returns the columns that give the date, or a part of it, once more:
// 1958.2027, the week, or the end of a month as 19580331.
func (d *dated) dateEchoes() []*column {
	parts := slices.Concat(monthKeys, dayKeys, dayOfYearKeys, weekKeys, []string{"weekday", "dayofweek", "dow"})
	epoch := float64(cycles.Standard.Number(d.spreadsheetEpoch()))
	return filter(d.columns, func(c *column) bool {
		if c.is(parts) && d.holdsWhole(c, 0, 366) {
			return true
		}
		return c.kind == cell.Number && d.mostly(func(i int) bool {
			v, _ := d.number(i, c)
			day := d.moments[i].Day
			year := float64(d.calendar.Date(day).Year)
			isDay := func(days float64) bool { return math.Abs(days-float64(day)) < 2 }
			return math.Abs(v-0.5-year) <= 0.51 || c.namesDate() && (math.Abs(v/1e4-year) < 2 || isDay(v+epoch)) ||
				c.namesEpoch() && (isDay(v/secondsPerDay) || isDay(v/1000/secondsPerDay))
		})
	})
}

func (d *dated) readColumns(rows []int, columns []*column) error {
	flag, value := "--var", d.options.Var
	if value == "" && d.options.Series != "" {
		flag, value = "--series", d.options.Series
	}
	// Names such as NINO3 ANOM show that the columns are different variables.
	if value != "" || slices.ContainsFunc(columns, func(c *column) bool { return c.qualified }) {
		c, err := choose(flag, value, columns)
		if err != nil {
			return err
		}
		columns = []*column{c}
	} else {
		columns = d.mainColumns(columns)
	}
	d.Columns, d.Axes.Value = true, "value"
	axis := d.axis(rows)
	for _, c := range columns {
		d.series = append(d.series, d.read(c.name, axis, rows, c))
	}
	if len(columns) == 1 {
		d.Axes.Value = source.Label(columns[0].name, columns[0].unit)
		d.series[0].Anonymous = flag == "--var"
		d.Selected = flag == "--series" && d.options.Box == nil
	}
	return nil
}

func (d *dated) readStations(stations []group, columns []*column) error {
	value, err := d.chooseValue(columns)
	if err != nil {
		return err
	}
	d.Axes.Value = source.Label(value.name, value.unit)
	d.noteTwins(groupNames(stations))
	for _, g := range stations {
		d.series = append(d.series, d.read(g.name, d.axis(g.rows), g.rows, value))
	}
	return nil
}

// cells divides rows by their latitude and longitude.
func (d *dated) cells(rows []int) (groups []group) {
	index := map[[2]string]int{}
	for _, i := range rows {
		key := [2]string{d.cell(i, d.lat), d.cell(i, d.lon)}
		k, ok := index[key]
		if !ok {
			k, index[key] = len(groups), len(groups)
			groups = append(groups, group{name: d.placeOf(i).String()})
		}
		groups[k].rows = append(groups[k].rows, i)
	}
	return groups
}

func (d *dated) axis(rows []int) *source.Axis {
	if d.hours != nil {
		for _, day := range d.byDay(rows) {
			d.findRepeatedHour(d.calendar.Date(d.moments[day[0]].Day), day, d.hours)
		}
	}
	moments := make([]source.Moment, len(rows))
	for k, i := range rows {
		if moments[k] = d.moments[i]; d.repeatedHour[i] {
			moments[k].Clock++
		}
	}
	axis := source.NewAxis(d.calendar, moments)
	d.subdaily = d.subdaily || axis.Subdaily
	return axis
}

// read returns one series. A bad cell spoils that series alone.
func (d *dated) read(name string, axis *source.Axis, rows []int, c *column) source.Series {
	values, err := d.values(rows, c)
	s := source.Series{Series: cycles.Series{Name: name}, Err: err}
	if err == nil {
		d.blankSentinels(values)
		flagged := d.blankFlagged(values, rows, c)
		for k := 0; k < len(values) && c.divisor != 0; k++ {
			values[k] /= c.divisor
		}
		s = d.arrange(axis, name, values, func(k int) string { return d.place(rows[k], c) })
		s.Flagged = flagged
	}
	d.locate(&s, rows[0], d.key)
	return s
}

// arrange puts values in order of date. Only a date that is repeated can fail that,
// so the error says where the dates came from.
func (t *table) arrange(axis *source.Axis, name string, values []float64, place func(k int) string) source.Series {
	s := axis.Series(name, values, place)
	if s.Err != nil {
		s.Err = fmt.Errorf("%w; %s", s.Err, t.timesTaken())
	}
	return s
}
