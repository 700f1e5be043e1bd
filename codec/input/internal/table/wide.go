package table

import (
	"math"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input/internal/cell"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// readWide reads a curve from each column of values.
func (t *table) readWide(time *column) error {
	if design := t.design.columns(); len(design) > 0 {
		return fda.Invalidf("column %s is to describe curves, but each curve is a column; --group, --covariate and --subject need "+
			"a row for each value or for each curve, and --id-column names the column that tells curves apart", source.Quote(design[0].name))
	}
	columns := t.valueColumns(time)
	if len(columns) == 0 {
		return t.noValues()
	}
	for _, c := range t.except(append(slices.Clip(columns), time)...) {
		t.Note("Column %s holds text, and was ignored.", source.Quote(c.name))
	}
	ownTimes := t.ownTimes(time, columns)
	columns, err := t.curveColumns(time, without(columns, ownTimes...))
	if err != nil {
		return err
	}
	if err := checkCurveCount(len(columns) / max(len(t.options.Channels), 1)); err != nil {
		return err
	}
	if t.origin == nil {
		t.Detail("Each column is a curve.")
	}
	t.Axes.Value = source.Label("value", columns[0].unit)
	if len(ownTimes) > 0 {
		err = t.readPairs(append([]*column{time}, ownTimes...), columns)
	} else {
		err = t.readOnOneGrid(time, columns)
	}
	if err != nil {
		return err
	}
	if t.origin != nil {
		t.Study = t.Study.Select(codec.Map(columns, func(c *column) int { return c.index - 1 }))
	}
	t.blankSentinels(codec.Map(t.Curves, func(c fda.Curve) []float64 { return c.Y })...)
	if len(t.options.Channels) > 0 {
		return t.pairChannels()
	}
	return nil
}

func (t *table) readOnOneGrid(time *column, columns []*column) error {
	times, err := t.times(time)
	if err != nil {
		return err
	}
	if err := checkPointCount(columns[0].name, t.countTimes(time, times)); err != nil {
		return err
	}
	rows := t.allRows()
	t.unwrap(t.cycle, []group{{rows: rows}}, times)
	sortedByTime(rows, times)
	// Every column gives the same times, so all can write them to one slice.
	var shared []float64
	for _, c := range columns {
		curve, err := t.curve(c.name, rows, times, c, shared)
		if err != nil {
			return err
		}
		shared = curve.T
		t.Curves = append(t.Curves, curve)
	}
	return nil
}

// ownTimes returns the further columns of times in a table such as t1,y1,t2,y2.
func (t *table) ownTimes(time *column, columns []*column) []*column {
	if time == nil || t.origin != nil || len(columns) < 3 || columns[0].index < time.index || t.sameStem(time, columns[0]) {
		return nil
	}
	own := filter(columns, func(c *column) bool {
		// A heading that comes again may have taken the name of its group or neighbour.
		again := t.sameStem(time, c) || time.qualified && c.qualified && c.heading == time.heading
		return again && c.kind != cell.Missing && t.monotone(c)
	})
	if len(own) == 0 || 2*len(own) >= len(columns) || own[len(own)-1] == columns[len(columns)-1] {
		return nil
	}
	return own
}

// readPairs reads each column at the times in the nearest of these columns to its
// left. A curve stops where both are blank.
func (t *table) readPairs(timeColumns, columns []*column) error {
	t.Detail("Each curve has the times that stand nearest to its left.")
	times := make([]float64, len(t.rows))
	for _, c := range columns {
		for len(timeColumns) > 1 && timeColumns[1].index < c.index {
			timeColumns = timeColumns[1:]
		}
		time := timeColumns[0]
		var rows []int
		for i := range t.rows {
			if times[i] = t.parseTime(t.cell(i, time)); !math.IsNaN(times[i]) {
				rows = append(rows, i)
			} else if !cell.IsMissing(t.cell(i, time)) || !cell.IsMissing(t.cell(i, c)) {
				return t.badTime(i, time)
			}
		}
		t.TimeColumn = time.name
		curve, err := t.curve(c.name, sortedByTime(rows, times), times, c, nil)
		if err != nil {
			return err
		}
		t.Curves = append(t.Curves, curve)
	}
	return nil
}

// curveColumns returns those of the columns that are to be read as curves.
func (t *table) curveColumns(time *column, columns []*column) ([]*column, error) {
	if t.options.Var != "" {
		c, err := choose("--var", t.options.Var, columns)
		return []*column{c}, err
	}
	if t.origin != nil || t.saysNone(t.options.IDColumn) {
		return columns, nil
	}
	columns, aside := t.setAside(columns, func(c *column) bool {
		return slices.Contains(t.maskColumns, c) || t.labels(c) || t.isFlag(c) || t.isSecondTime(c, time, columns)
	})
	if len(aside) > 0 {
		t.Note("Columns that count, label or time the rows were ignored: %s; --id-column none makes them curves.", source.List(names(aside)))
	}
	if t.options.Layout != "" {
		return columns, nil
	}
	labels := filter(t.labelsAtEdges(columns), func(c *column) bool {
		return 4*t.countDistinct(c) <= len(t.rows) && !t.sameStem(c, columns[len(columns)/2])
	})
	if len(labels) > 0 {
		return nil, fda.Invalidf("column %s holds a few whole numbers beside curves of fractions, so it may be labels or a curve; "+
			"give%s if it is labels, or --layout columns if it is a curve", source.Quote(labels[0].name), t.skipFlags(labels))
	}
	return columns, nil
}

// isSecondTime reports whether one of the columns beside the times is another clock
// or a counter: by its heading and its order, or by even steps that the curves lack.
func (t *table) isSecondTime(c, time *column, columns []*column) bool {
	if c.kind != cell.Number {
		return false
	}
	if c.namesClock() || c.is(counterKeys) {
		return t.monotone(c) && !t.sameStem(c, columns[len(columns)-1]) || c == columns[len(columns)-1] && even(t.sampled(c)) && len(columns) > 1
	}
	atEdge := c == columns[0] || c == columns[len(columns)-1] && (c.unnamed() || t.counts(c))
	if !atEdge || len(t.rows) < 8 || t.saysNone(t.options.TimeColumn) {
		return false
	}
	values := t.sampled(c)
	if time != nil && slices.Equal(values, t.sampled(time)) && !t.counts(c) {
		return false // the identity, in a table of warps
	}
	kin := slices.ContainsFunc(columns, func(other *column) bool { return other != c && t.sameStem(c, other) })
	return !kin && len(columns) > 2 && even(values) && t.judge(c, columns) == likeTimes
}
