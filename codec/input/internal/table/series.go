package table

import (
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

// dated is a table whose rows have dates.
type dated struct {
	*table
	moments  []source.Moment
	calendar cycles.Calendar
	lat, lon *column
	series   []source.Series
	subdaily bool
}

// readDated reads a series from each column of values or, if a column names
// stations, from each station.
func (t *table) readDated(dates *dating) error {
	d := &dated{table: t, lat: t.named(latKeys...), lon: t.named(lonKeys...)}
	var err error
	if d.moments, d.calendar, err = t.moments(dates); err != nil {
		return err
	}
	t.Detail("Dates come from %s.", source.List(names(dates.columns)))
	t.dropIndex()
	var variable *column
	if t.named(valueKeys...) != nil {
		variable = t.named(variableKeys...)
	}
	rows, err := d.variableRows(variable)
	if err != nil {
		return err
	}
	taken := append(d.dateEchoes(), append(dates.columns, d.lat, d.lon, variable, t.named(heightKeys...), t.named(flagKeys...))...)
	repeats := oftenRepeated(len(rows), func(k int) source.Moment { return d.moments[rows[k]] })
	id, err := t.idColumn(t.except(taken...), repeats)
	if err != nil {
		return err
	}
	columns := t.valueColumns(append(taken, id)...)
	if len(columns) == 0 {
		return fda.Invalidf("there is no column of values beside the dates; the columns are %s", source.List(names(t.columns)))
	}
	if id != nil || d.lat != nil && d.lon != nil && repeats {
		err = d.readStations(rows, id, columns)
	} else {
		err = d.readColumns(rows, columns)
	}
	if variable != nil {
		t.Axes.Value = t.cell(rows[0], variable)
	}
	if d.subdaily {
		t.Note("The values of each day were averaged.")
	}
	t.Series = source.Each(d.series)
	return err
}

// variableRows returns the rows of the chosen variable, where a column names one
// in each row, and otherwise all rows.
func (d *dated) variableRows(variable *column) ([]int, error) {
	if variable == nil {
		return d.allRows(), nil
	}
	groups, err := d.groups(d.allRows(), variable)
	if err != nil {
		return nil, err
	}
	choices := make([]string, len(groups))
	for k, g := range groups {
		choices[k] = g.name
	}
	k, err := source.Choose("--var", d.options.Var, "variables", choices)
	d.options.Var = ""
	return groups[k].rows, err
}

// dateEchoes returns the columns that give the date once more, such as 1958.2027.
func (d *dated) dateEchoes() []*column {
	return slices.DeleteFunc(slices.Clone(d.columns), func(c *column) bool {
		if slices.Contains(slices.Concat(monthKeys, dayKeys, dayOfYearKeys), c.key) && d.holdsWhole(c, 1, 366) {
			return false
		}
		return c.kind != cell.Number || !d.mostly(func(i int) bool {
			v, _ := d.number(i, c)
			return math.Abs(v-0.5-float64(d.calendar.Date(d.moments[i].Day).Year)) <= 0.51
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

func (d *dated) readStations(rows []int, id *column, columns []*column) error {
	value, err := d.chooseValue(columns)
	if err != nil {
		return err
	}
	d.Axes.Value = source.Label(value.name, value.unit)
	var groups []group
	if id == nil {
		groups = d.cells(rows)
	} else if groups, err = d.groups(rows, id); err != nil {
		return err
	}
	for _, g := range groups {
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
	moments := make([]source.Moment, len(rows))
	for k, i := range rows {
		moments[k] = d.moments[i]
	}
	axis := source.NewAxis(d.calendar, moments)
	d.subdaily = d.subdaily || axis.Subdaily
	return axis
}

// read returns one series. A bad cell spoils that series alone.
func (d *dated) read(name string, axis *source.Axis, rows []int, c *column) source.Series {
	values, err := d.numbers(rows, c)
	if err != nil {
		return source.Series{Series: cycles.Series{Name: name}, Place: d.placeOf(rows[0]), Err: err}
	}
	d.blankSentinels(values)
	flagged := d.blankFlagged(values, rows, c)
	s := axis.Series(name, values, func(k int) string { return d.place(rows[k], c) })
	s.Place, s.Flagged = d.placeOf(rows[0]), flagged
	return s
}

// blankFlagged removes the values that failed GHCN's quality checks. Their flag
// has a column of its own, or is the second in a list such as TMAX_ATTRIBUTES.
func (d *dated) blankFlagged(values []float64, rows []int, c *column) (flagged int) {
	own, list := d.named("qflag"), d.named(c.key+"attributes")
	if own == nil && list == nil {
		return 0
	}
	for k, i := range rows {
		var flag string
		if own != nil {
			flag = d.cell(i, own)
		} else if flags := strings.Split(d.cell(i, list), ","); len(flags) > 2 {
			flag = strings.TrimSpace(flags[1])
		}
		if len(flag) == 1 && flag[0] >= 'A' && flag[0] <= 'Z' && !math.IsNaN(values[k]) {
			values[k] = math.NaN()
			flagged++
		}
	}
	return flagged
}

func (t *table) placeOf(i int) source.Place {
	latColumn, lonColumn := t.named(latKeys...), t.named(lonKeys...)
	if latColumn == nil || lonColumn == nil {
		return source.Nowhere()
	}
	lat, isLat := cell.ParseNumber(t.cell(i, latColumn), t.decimal)
	lon, isLon := cell.ParseNumber(t.cell(i, lonColumn), t.decimal)
	if !isLat || !isLon || math.Abs(lat) > 90 || math.Abs(lon) > 360 {
		return source.Nowhere()
	}
	return source.Place{Lat: lat, Lon: lon}
}
