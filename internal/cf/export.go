package cf

import (
	"context"
	"io"
	"math"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/internal/shell"
	"github.com/warpline/warpline/pipeline"
)

// export is one table on its way into a file.
type export struct {
	*frame
	run   *pipeline.Run
	table *pipeline.Table
	// dims are those of every variable: time, if the table has one, and the grid's.
	dims []input.Dimension
	// slots has each row's place in a variable, or -1 for a row that has none.
	slots []int32
}

// Export writes a table of a batch as NetCDF. Each column of numbers becomes a
// variable on the input's grid, or else along a list of the series.
func Export(ctx context.Context, w io.Writer, run *pipeline.Run, name string) error {
	table, err := run.OpenTable(ctx, name)
	if err != nil {
		return err
	}
	defer table.Close()
	switch {
	case run.Job != "batch":
		return fda.Invalidf("only a batch's tables lie on a grid or at stations, and run %s is a %s run; try --format csv", run.ID, run.Job)
	case table.Rows() == 0:
		return fda.Invalidf("table %s of run %s is empty; the table series gives the reasons", name, run.ID)
	}
	e := &export{run: run, table: table}
	if e.frame, err = newFrame(ctx, run); err != nil {
		return err
	}
	axis, err := readTimeAxis(table)
	if err != nil {
		return err
	}
	out := &file{attributes: e.globalAttributes(name, axis != nil), variables: e.coordinates()}
	e.dims = e.Dimensions
	if axis != nil {
		out.variables = slices.Concat(e.addTime(axis), out.variables)
	}
	if err := e.placeRows(axis); err != nil {
		return err
	}
	for _, column := range table.Header() {
		if v, ok := e.variable(column); ok {
			out.variables = append(out.variables, v)
		}
	}
	return out.write(w)
}

func (e *export) globalAttributes(table string, timed bool) []attribute {
	attributes := []attribute{
		text("Conventions", "CF-1.8"),
		text("title", "Seasonal timing: table "+table+" of run "+e.run.ID),
		text("source", "Warpline "+e.run.Product),
		text("history", e.run.Started.Format("2006-01-02T15:04:05Z ")+shell.Line(e.run.Command)),
		text("input_variable", e.run.Axes.Value),
	}
	if e.stations && timed {
		attributes = append(attributes, text("featureType", "timeSeries"))
	}
	return attributes
}

// addTime puts the time axis before the grid's dimensions, and returns its variables.
func (e *export) addTime(axis *timeAxis) []variable {
	dim := input.Dimension{Name: e.freeName("time"), Length: len(axis.days)}
	e.dims = slices.Concat([]input.Dimension{dim}, e.dims)
	time := axis.coordinate(dim)
	if !axis.yearly {
		return []variable{time}
	}
	// Only time lists the years as a coordinate, since CDO warns if a field does.
	years := axis.years(dim, e.freeName("year"))
	time.attributes = append(time.attributes, text("coordinates", years.name))
	return []variable{time, years}
}

func (e *export) placeRows(axis *timeAxis) error {
	if size(e.dims) > maxVariableBytes/asDouble.bytes() {
		return tooLarge(size(e.dims))
	}
	cells := size(e.Dimensions)
	e.slots = make([]int32, 0, e.table.Rows())
	for part, err := range e.table.Scan("series") {
		if err != nil {
			return err
		}
		for _, name := range part[0].Strings {
			cell, placed := e.cells[name]
			step := 0
			if axis != nil {
				step = int(axis.steps[len(e.slots)])
			}
			if slot := int32(step*cells + cell); placed && step >= 0 {
				e.slots = append(e.slots, slot)
			} else {
				e.slots = append(e.slots, -1)
			}
		}
	}
	return nil
}

// variable returns the variable for a column, unless the column is a key or free text.
func (e *export) variable(column codec.Column) (variable, bool) {
	meaning := describe(column.Name, e.run.Axes.Value)
	if slices.Contains(keyColumns, column.Name) || column.Kind == codec.String && meaning.flags == nil {
		return variable{}, false
	}
	v := variable{name: e.freeName(column.Name), storage: asDouble, dims: e.dims}
	switch column.Kind {
	case codec.Int:
		v.storage = asInt
	case codec.Bool:
		v.storage, meaning.flags = asByte, []string{"no", "yes"}
	case codec.String:
		v.storage = asByte
	}
	v.attributes = append(meaning.attributes(), fillValue(v.storage))
	if standardError := errorColumn(column.Name); e.table.Header().Column(standardError).Name != "" {
		v.attributes = append(v.attributes, text("ancillary_variables", e.freeName(standardError)))
	}
	if e.Coordinates != "" {
		v.attributes = append(v.attributes, text("coordinates", e.Coordinates))
	}
	if e.Mapping != "" {
		v.attributes = append(v.attributes, text("grid_mapping", e.Mapping))
	}
	v.numbers = func() ([]float64, error) { return e.scatter(column.Name, meaning.flags) }
	return v, true
}

// scatter returns a column's values in their slots, and NaN in all others.
func (e *export) scatter(column string, flags []string) ([]float64, error) {
	values, slots := slices.Repeat([]float64{math.NaN()}, size(e.dims)), e.slots
	for part, err := range e.table.Scan(column) {
		if err != nil {
			return nil, err
		}
		for i, x := range asNumbers(part[0], flags) {
			if slots[i] >= 0 {
				values[slots[i]] = x
			}
		}
		slots = slots[part.Rows():]
	}
	return values, nil
}

// asNumbers returns any column as numbers. A text becomes its place among the flags.
func asNumbers(c codec.Column, flags []string) []float64 {
	switch c.Kind {
	case codec.Int:
		return codec.Map(c.Ints, func(n int64) float64 { return float64(n) })
	case codec.Bool:
		return codec.Map(c.Bools, func(yes bool) float64 {
			if yes {
				return 1
			}
			return 0
		})
	case codec.String:
		return codec.Map(c.Strings, func(s string) float64 {
			if i := slices.Index(flags, s); i >= 0 {
				return float64(i)
			}
			return math.NaN()
		})
	}
	return c.Floats
}
