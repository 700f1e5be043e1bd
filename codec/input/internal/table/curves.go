package table

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// readCurves reads a table without dates: wide, with a column per curve, or long,
// with a column that names each row's curve.
func (t *table) readCurves() error {
	t.dropIndex()
	time, err := t.timeColumn()
	if err != nil {
		return err
	}
	times, err := t.times(time)
	if err != nil {
		return err
	}
	id, err := t.idColumn(t.except(time), time != nil && t.repeats(time))
	if err != nil {
		return err
	}
	columns := t.valueColumns(time, id)
	if len(columns) == 0 {
		return fda.Invalidf("there is no column of values beside the times; the columns are %s", source.List(names(t.columns)))
	}
	t.Axes = codec.Axes{Time: "t", Value: "value"}
	if time != nil && time.key != "" {
		t.Axes.Time = source.Label(time.name, time.unit)
	}
	if id != nil {
		err = t.readLong(time, id, columns, times)
	} else {
		err = t.readWide(time, columns, times)
	}
	t.blankSentinels(codec.Map(t.Curves, func(c fda.Curve) []float64 { return c.Y })...)
	return err
}

func (t *table) times(c *column) ([]float64, error) {
	times := make([]float64, len(t.rows))
	for i := range times {
		times[i] = float64(i + 1)
		if c == nil {
			continue
		}
		if times[i] = float64(cell.Month(t.cell(i, c))); times[i] > 0 {
			continue
		}
		var ok bool
		if times[i], ok = cell.ParseNumber(t.cell(i, c), t.decimal); !ok || math.IsInf(times[i], 0) {
			return nil, fda.Invalidf("%s: the time is %s, which is not a finite number", t.place(i, c), source.Quote(t.cell(i, c)))
		}
	}
	return times, nil
}

func (t *table) readWide(time *column, columns []*column, times []float64) error {
	for _, c := range t.except(append(columns, time)...) {
		t.Note("Column %s holds text, and was ignored.", source.Quote(c.name))
	}
	if t.options.Var != "" {
		c, err := choose("--var", t.options.Var, columns)
		if err != nil {
			return err
		}
		columns = []*column{c}
	}
	if len(columns) > source.MaxCurves {
		return fda.Invalidf("%d curves are over the limit of %d", len(columns), source.MaxCurves)
	}
	t.Detail("Each column is a curve.")
	t.Axes.Value = source.Label("value", columns[0].unit)
	rows := sortedByTime(t.allRows(), times)
	for _, c := range columns {
		curve, err := t.curve(c.name, rows, times, c)
		if err != nil {
			return err
		}
		if len(t.Curves) > 0 {
			curve.T = t.Curves[0].T
		}
		t.Curves = append(t.Curves, curve)
	}
	return nil
}

func (t *table) readLong(time, id *column, columns []*column, times []float64) error {
	if time == nil {
		return fda.Invalidf("column %s names the curves, but none gives their times; name it with --time-column", source.Quote(id.name))
	}
	value, err := t.chooseValue(columns)
	if err != nil {
		return err
	}
	groups, err := t.groups(t.allRows(), id)
	if err != nil {
		return err
	}
	if len(groups) > source.MaxCurves {
		return fda.Invalidf("%d curves are over the limit of %d", len(groups), source.MaxCurves)
	}
	t.Detail("Each row is a point: column %s names its curve, and %s is its value.", source.Quote(id.name), source.Quote(value.name))
	t.Axes.Value = source.Label(value.name, value.unit)
	for _, g := range groups {
		curve, err := t.curve(g.name, sortedByTime(g.rows, times), times, value)
		if err != nil {
			return err
		}
		t.Curves = append(t.Curves, curve)
	}
	return nil
}

// group is the rows that share a name.
type group struct {
	name string
	rows []int
}

// groups divides rows by the text of a column, in order of first appearance.
func (t *table) groups(rows []int, by *column) ([]group, error) {
	var groups []group
	index := map[string]int{}
	for _, i := range rows {
		name := norm.NFC.String(t.cell(i, by))
		if name == "" {
			return nil, fda.Invalidf("%s is blank, so the row belongs to no curve or series", t.place(i, by))
		}
		k, ok := index[name]
		if !ok {
			k, index[name] = len(groups), len(groups)
			groups = append(groups, group{name: strings.Clone(name)})
		}
		groups[k].rows = append(groups[k].rows, i)
	}
	t.noteTwins(groups)
	return groups, nil
}

// noteTwins points out names that may be one name typed in two ways.
func (t *table) noteTwins(groups []group) {
	seen := map[string]string{}
	for _, g := range groups {
		key := strings.ToLower(strings.TrimSuffix(norm.NFKC.String(g.name), "."))
		if twin, ok := seen[key]; ok {
			t.Note("%s and %s are nearly the same name, but were kept apart.", source.Quote(twin), source.Quote(g.name))
		}
		seen[key] = g.name
	}
}

func sortedByTime(rows []int, times []float64) []int {
	slices.SortStableFunc(rows, func(i, j int) int { return cmp.Compare(times[i], times[j]) })
	return rows
}

// curve reads rows that are in order of time. A point that is given twice counts once.
func (t *table) curve(name string, rows []int, times []float64, c *column) (fda.Curve, error) {
	if len(rows) > source.MaxPoints {
		return fda.Curve{}, fda.Invalidf("curve %s has %d points, over the limit of %d", source.Quote(name), len(rows), source.MaxPoints)
	}
	values, err := t.numbers(rows, c)
	if err != nil {
		return fda.Curve{}, err
	}
	curve := fda.Curve{Name: name, T: make([]float64, 0, len(rows)), Y: values[:0]}
	for k, v := range values {
		switch last := len(curve.T) - 1; {
		case last < 0 || times[rows[k]] != curve.T[last]:
			curve.T, curve.Y = append(curve.T, times[rows[k]]), append(curve.Y, v)
		case math.IsNaN(curve.Y[last]):
			curve.Y[last] = v
		case v != curve.Y[last] && !math.IsNaN(v):
			return curve, fda.Invalidf("%s: time %v is repeated with another value (%v, but %v at %s)",
				t.place(rows[k], c), curve.T[last], v, curve.Y[last], t.place(rows[k-1], c))
		}
	}
	return curve, nil
}
