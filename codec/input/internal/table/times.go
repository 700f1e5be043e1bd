package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// unnamed reports whether a column has no heading, or one that R or pandas gave to
// a column that had none.
func (c *column) unnamed() bool {
	return c.key == "" || c.key == "unnamed0" || c.key == "indexlevel0" || c.name == "...1"
}

// numericColumns returns the columns of numbers or times of day.
func (t *table) numericColumns() []*column {
	return filter(t.columns, func(c *column) bool { return c.kind == cell.Number || c.kind == cell.Clock })
}

// dropIndex removes a column of row numbers, as R and pandas write them, unless it
// is all that the table has for times.
func (t *table) dropIndex() {
	index := cmp.Or(t.named("indexlevel0"), t.columns[0])
	if len(t.columns) < 3 || t.origin != nil || index == t.givenTime() {
		return
	}
	written := t.headed && index.unnamed()
	mayCount := !t.headed || index.is(counterKeys) || index.key == "x"
	if !written && (!mayCount || !t.counts(index)) {
		return
	}
	named := slices.ContainsFunc(t.columns, func(c *column) bool { return c != index && namesTime(c.name) && (written || c.key != "x") })
	others := without(t.numericColumns(), index)
	ordinal := t.counts(index) || index.kind == cell.Text
	if (named || t.givenTime() != nil || t.isLong(index) || ordinal && t.timesAtEdge(others) != nil) && t.distinct(index) {
		t.Detail("Column %s only numbers the rows.", source.Quote(index.name))
		t.setColumns(t.except(index))
	}
}

// givenTime returns the column that --time-column names, or nil.
func (t *table) givenTime() *column {
	if t.options.TimeColumn == "" || t.saysNone(t.options.TimeColumn) {
		return nil
	}
	c, _ := choose("--time-column", t.options.TimeColumn, t.columns) // timeColumn reports the error
	return c
}

// isLong reports whether the columns beside an index start with a curve and a time:
// each repeats, but the pair never does.
func (t *table) isLong(index *column) bool {
	others := t.except(index)
	if len(others) < 3 || !t.repeats(others[0]) {
		return false
	}
	if others[0].kind == cell.Text && len(others) == 3 && t.runs(others[0]) && t.countDistinct(others[0]) > 1 {
		return true
	}
	pairs := map[[2]string]bool{}
	for i := range t.rows {
		pairs[[2]string{t.cell(i, others[0]), t.cell(i, others[1])}] = true
	}
	return t.repeats(others[1]) && (len(pairs) == len(t.rows) || others[0].is(idKeys))
}

// timesAtEdge returns the first or last of some columns if its numbers show that it
// holds the times of the others, and otherwise nil.
func (t *table) timesAtEdge(columns []*column) *column {
	if len(columns) < 2 {
		return nil
	}
	for _, c := range []*column{columns[0], columns[len(columns)-1]} {
		if t.judge(c, columns) == likeTimes {
			return c
		}
	}
	return nil
}

// judge says whether one of some columns looks like the times of the others.
func (t *table) judge(c *column, columns []*column) verdict {
	return judgeTimes(t.sampled(c), t.sampledColumns(without(columns, c)))
}

// timeCandidates returns the numeric columns that could be times. Those of a study's
// design cannot, nor ids and labels, nor one that is constant within each curve.
func (t *table) timeCandidates() (candidates []*column, long bool) {
	id := t.named(idKeys...)
	candidates = filter(without(t.numericColumns(), t.design.columns()...), func(c *column) bool {
		label := c == id || c.namesCurves() && t.onlyWhole(c) && t.repeats(c)
		return !label || t.counts(c)
	})
	key := filter(t.columns, func(c *column) bool {
		return c == t.design.subject || c.namesCurves() && !slices.Contains(candidates, c)
	})
	if t.options.IDColumn != "" {
		key, _ = chooseAll("--id-column", []string{t.options.IDColumn}, t.columns) // findKey reports the error
		candidates = without(candidates, key...)
	}
	if len(key) == 0 || t.options.Layout == source.LayoutColumns || !t.repeats(key[0]) {
		return candidates, false
	}
	curves, err := t.groups(t.allRows(), key[0])
	if err != nil {
		return candidates, false
	}
	varying := filter(candidates, func(c *column) bool { return !t.constantWithin(curves, c) })
	if len(varying) < 2 {
		return candidates, true
	}
	return varying, true
}

// namedTime returns the candidate whose heading or spelling says that it holds
// times, or nil.
func (t *table) namedTime(candidates []*column, long bool) *column {
	for _, key := range slices.Concat(timeKeys, weekKeys) {
		k := slices.IndexFunc(candidates, func(c *column) bool { return c.key == key })
		if k >= 0 && (key != "x" || k == 0 || !t.monotone(candidates[0])) {
			return candidates[k]
		}
	}
	for _, c := range candidates {
		if c.kind == cell.Clock || long && (c.is(counterKeys) || c.says(timeWords)) {
			return c
		}
	}
	return nil
}

// timeColumn returns the column of times, or nil if the table is a bare matrix.
func (t *table) timeColumn() (*column, error) {
	if t.origin != nil {
		return t.columns[0], nil
	}
	if t.saysNone(t.options.TimeColumn) {
		return nil, nil
	}
	if t.options.TimeColumn != "" {
		return choose("--time-column", t.options.TimeColumn, t.columns)
	}
	if c := t.named(timeKeys...); c != nil && c.kind == cell.Text && !slices.Contains(t.design.columns(), c) {
		if cell.Month(t.cell(0, c)) > 0 {
			return c, nil
		}
		if c.key != "x" {
			return nil, fda.Invalidf("%s: %s is neither a number nor a date; name another column of times with --time-column",
				t.place(0, c), source.Quote(t.cell(0, c)))
		}
	}
	numeric, long := t.timeCandidates()
	if len(numeric) == 0 {
		return nil, fda.Invalidf("no column holds numbers; the columns are %s", source.List(names(t.columns)))
	}
	if named := t.namedTime(numeric, long); named != nil {
		return named, nil
	}
	if err := t.checkOrientation(numeric); err != nil {
		return nil, err
	}
	return t.unnamedTime(numeric)
}

// unnamedTime finds the times by their place and their values.
func (t *table) unnamedTime(numeric []*column) (*column, error) {
	first, last := numeric[0], numeric[len(numeric)-1]
	alike := len(numeric) > 1 && t.sameStem(first, numeric[1]) && !t.counts(first)
	edge := t.timesAtEdge(numeric)
	switch {
	case len(numeric) == 3 && !t.distinct(first) && t.runs(first):
		return numeric[1], nil // numbered curves, their times and their values
	case len(numeric) > 1 && t.monotone(first) && !t.sameStem(first, numeric[1]):
		// A name that stands out among numbered curves speaks for itself.
		if t.judge(first, numeric) == likeCurve && !t.sameStem(numeric[1], last) {
			return nil, t.timesOrCurve(first, "rises or falls like the others")
		}
		if !t.headed && len(numeric) == len(t.columns) && len(numeric) > 4 && t.options.Var == "" && t.runs(first) {
			return nil, t.timesOrCurve(first, "repeats its values")
		}
		return first, nil
	case len(numeric) > 2 && t.headed && t.monotone(last) && alike && !t.sameStem(first, last):
		return last, nil
	case edge != nil && even(t.sampled(edge)):
		t.Note("Column %s is evenly spaced, and was taken for the times; --time-column none makes it a curve.", source.Quote(edge.name))
		return edge, nil
	case edge != nil && t.options.Layout == "":
		return nil, t.timesOrCurve(edge, "is in order, and unlike the others")
	case len(numeric) == 2 && len(t.columns) > 2:
		return first, nil // beside names of curves
	case len(numeric) > 1 && t.headed && !t.sameStem(first, numeric[1]) && t.options.Layout == "":
		return nil, fda.Invalidf("column %s is not in order, so it may hold times or a curve; name the times with --time-column, "+
			"or give --layout columns if every column is a curve", source.Quote(first.name))
	case t.options.Layout == "" && (t.options.Dated || !t.headed && (len(numeric) == 1 || len(numeric) == 12)):
		return nil, errNoTimes
	}
	t.Note("No column gives the times, so each column was taken for a curve, with points numbered from 1; " +
		"--time-column names the times, and --layout rows reads each row as a curve.")
	return nil, nil
}

var errNoTimes = fda.Invalidf("the values have no dates or times; if they are monthly, give the first month, as in --start 1950-06; " +
	"if each column or row is a curve, give --layout columns or --layout rows")

func (t *table) timesOrCurve(c *column, how string) error {
	return fda.Invalidf("column %s %s, so it may hold times or a curve; give --time-column %s if it holds the times, "+
		"or --time-column none if every column is a curve", source.Quote(c.name), how, t.argument(c))
}

// checkOrientation stops at a matrix whose headings do not say that the curves are
// its columns, and whose values say that they are its rows.
func (t *table) checkOrientation(numeric []*column) error {
	first := numeric[0]
	if t.options.Layout != "" || len(numeric) < 2 {
		return nil
	}
	if !t.counts(first) && t.monotone(first) && (!first.unnamed() && !t.sameStem(first, numeric[1]) || even(t.sampled(first))) {
		return nil
	}
	values := numeric
	if t.counts(first) {
		values = values[1:]
	}
	labels := t.labelsAtEdges(values)
	values = without(values, labels...)
	matrix := t.sampledColumns(values)
	// A first row of times, or an uneven column of them, would outweigh the curves.
	if rows := transposed(matrix); !t.headed && judgeTimes(rows[0], rows[1:]) == likeTimes {
		matrix = transposed(rows[1:])
	} else if t.judge(values[0], values) == likeTimes {
		matrix = matrix[1:]
	}
	if !curvesRunAcross(matrix) {
		return nil
	}
	if !t.headed && len(numeric) == 12 {
		return errNoTimes
	}
	return fda.Invalidf("the values vary smoothly along the rows, so the curves may be rows or columns; "+
		"give --layout rows%s if each row is a curve, or --layout columns if each column is", t.skipFlags(labels))
}

// skipFlags spells the flags that skip some columns, each with a space before it.
func (t *table) skipFlags(columns []*column) string {
	var flags strings.Builder
	for _, c := range columns {
		flags.WriteString(" --skip-column " + t.argument(c))
	}
	return flags.String()
}

// times reads a column of times, or numbers the rows if there is none.
func (t *table) times(c *column) ([]float64, error) {
	times := make([]float64, len(t.rows))
	for i := range times {
		if times[i] = float64(i + 1); c == nil {
			continue
		}
		if times[i] = t.parseTime(t.cell(i, c)); math.IsNaN(times[i]) {
			return nil, t.badTime(i, c)
		}
	}
	return times, nil
}

func (t *table) badTime(i int, c *column) error {
	return fda.Invalidf("%s: the time is %s, which is not a finite number", t.place(i, c), source.Quote(t.cell(i, c)))
}

// timesTaken ends a message about a repeated time.
func (t *table) timesTaken() string {
	if t.origin != nil {
		return "the times were taken from the headings"
	}
	return fmt.Sprintf("the times were taken from column %s, and --time-column names another", source.Quote(t.TimeColumn))
}
