package table

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// readCurves reads a table without dates: wide, with a column per curve, or long,
// with columns that name each row's curve.
func (t *table) readCurves() error {
	t.dropMasked()
	t.dropIndex()
	time, err := t.timeColumn()
	if err != nil {
		return err
	}
	t.Axes = codec.Axes{Time: "t", Value: "value"}
	if time != nil {
		t.nameTimes(time)
	}
	if t.options.Daily && t.cycle != hoursOfDay {
		return fda.Invalidf("--cycles day needs dates with times of day, but the table holds curves with times in %s", source.Quote(t.Axes.Time))
	}
	key, err := t.findKey(t.except(time), time != nil && t.repeats(time))
	switch {
	case err != nil:
		return err
	case key == nil:
		return t.readWide(time)
	case time == nil:
		return fda.Invalidf("column %s names the curves, but none gives their times; name it with --time-column", source.Quote(key[0].name))
	}
	return t.readKeyed(time, key)
}

// nameTimes records what a column of times is called, and whether its times start again.
func (t *table) nameTimes(time *column) {
	if t.origin == nil {
		t.TimeColumn = time.name
		t.cycle = cycleOf(time.key, t.cell(0, time))
	}
	unit := time.unit
	if time.kind == cell.Clock {
		unit = "hours"
	}
	if time.key != "" {
		t.Axes.Time = source.Label(time.name, unit)
	}
}

func (t *table) noValues() error {
	return fda.Invalidf("there is no column of values beside the times; the columns are %s", source.List(names(t.columns)))
}

// readKeyed reads a long table.
func (t *table) readKeyed(time *column, key []*column) error {
	times, err := t.times(time)
	if err != nil {
		return err
	}
	rows := t.allRows()
	variable := t.variableColumn()
	if variable != nil && t.options.Var != "" && !slices.Contains(key, variable) {
		if rows, err = t.variableRows(variable); err != nil {
			return err
		}
	}
	key, curves, err := t.completeKey(key, t.except(time), rows, times, true)
	if err != nil {
		return err
	}
	if err := t.checkRest(key, curves); err != nil {
		return err
	}
	columns, aside := t.setAside(t.valueColumns(slices.Concat(key, t.design.columns(), []*column{time})...), func(c *column) bool {
		clock := (c.namesClock() || c.is(counterKeys)) && t.keepsOrder(c, curves[0].rows, times)
		return clock || t.labels(c) || t.isFlag(c) || t.constantWithin(curves, c)
	})
	if len(aside) > 0 {
		t.Detail("Columns that count, label or time the rows are no values: %s.", source.List(names(aside)))
	}
	if len(columns) == 0 {
		return t.noValues()
	}
	t.Detail("Each row is a point of the curve that is named by %s.", source.List(names(key)))
	t.unwrap(t.cycle, curves, times)
	return t.readLong(curves, columns, times)
}

// keepsOrder reports whether a column goes one way as the times of some rows go on.
func (t *table) keepsOrder(c *column, rows []int, times []float64) bool {
	rows = strided(sortedByTime(slices.Clone(rows), times))
	return direction(codec.Map(rows, func(i int) float64 { return t.parseTime(t.cell(i, c)) })) != 0
}

// namesClock reports whether a column is headed like a second column of times.
func (c *column) namesClock() bool {
	return c.key != "x" && (c.is(timeKeys) || c.is(dateKeys)) || c.says(timeWords)
}

// readLong reads a curve from each group of rows.
func (t *table) readLong(curves []group, columns []*column, times []float64) error {
	if err := checkCurveCount(len(curves) / max(len(t.options.Channels), 1)); err != nil {
		return err
	}
	values, inNames, err := t.chooseChannels(columns)
	if err != nil {
		return err
	}
	if t.Study, err = t.readDesign(curves); err != nil {
		return err
	}
	t.noteTwins(groupNames(curves))
	t.Detail("The values come from %s.", source.List(names(values)))
	t.Axes.Value = source.Label(values[0].name, values[0].unit)
	for k, c := range values {
		channel := codec.Channel{Name: c.name}
		for _, g := range curves {
			curve, err := t.curve(g.name, sortedByTime(g.rows, times), times, c, nil)
			if err != nil {
				return err
			}
			if channel.Values = append(channel.Values, curve.Y); k == 0 {
				t.Curves = append(t.Curves, curve)
			}
		}
		if t.blankSentinels(channel.Values...); len(values) > 1 {
			t.Study.Channels = append(t.Study.Channels, channel)
		}
	}
	if inNames {
		return t.pairChannels()
	}
	return nil
}

func sortedByTime(rows []int, times []float64) []int {
	slices.SortStableFunc(rows, func(i, j int) int { return cmp.Compare(times[i], times[j]) })
	return rows
}

// curve reads rows that are in order of time. A point that is given twice counts once.
// The curve's times go into the buffer, if it has room.
func (t *table) curve(name string, rows []int, times []float64, c *column, buffer []float64) (fda.Curve, error) {
	if err := checkPointCount(name, len(rows)); err != nil {
		return fda.Curve{}, err
	}
	values, err := t.values(rows, c)
	if err != nil {
		return fda.Curve{}, err
	}
	curve := fda.Curve{Name: strings.Clone(name), T: slices.Grow(buffer[:0], len(rows)), Y: values[:0]}
	for k, v := range values {
		switch last := len(curve.T) - 1; {
		case last < 0 || times[rows[k]] != curve.T[last]:
			curve.T, curve.Y = append(curve.T, times[rows[k]]), append(curve.Y, v)
		case math.IsNaN(curve.Y[last]):
			curve.Y[last] = v
		case v == curve.Y[last] || math.IsNaN(v):
		case t.repeatedHour[rows[k]]:
			curve.Y[last] = (curve.Y[last] + v) / 2
		default:
			return curve, fda.Invalidf("%s: time %v is repeated with another value (%v, but %v at %s); %s; "+
				"if columns tell the curves apart, name them with --id-column, as in --id-column subject,trial",
				t.place(rows[k], c), curve.T[last], v, curve.Y[last], t.place(rows[k-1], c), t.timesTaken())
		}
	}
	return curve, nil
}

// keepCurves leaves only the curves with these indices.
func (t *table) keepCurves(kept []int) {
	t.Curves = codec.Map(kept, func(i int) fda.Curve { return t.Curves[i] })
	t.Study = t.Study.Select(kept)
}
