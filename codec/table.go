// Package codec holds Warpline's stored forms: tables as Parquet, Arrow or CSV,
// a run's input as Parquet, and task results as Arrow records.
package codec

import (
	"fmt"
	"slices"
)

// Kind is the type of a column's values.
type Kind int

// The kinds of column. They are plain on purpose: pandas, R and DuckDB read all
// of them without options.
const (
	Float Kind = iota
	Int
	String
	Bool
)

// Column is a named vector. Only the slice that matches Kind is set.
type Column struct {
	Name    string
	Kind    Kind
	Floats  []float64 // NaN stands for no value, and is stored as null
	Ints    []int64
	Strings []string
	Bools   []bool
}

// Floats returns a column of numbers.
func Floats(name string, values []float64) Column {
	return Column{Name: name, Kind: Float, Floats: values}
}

// Ints returns a column of whole numbers.
func Ints(name string, values []int64) Column {
	return Column{Name: name, Kind: Int, Ints: values}
}

// Strings returns a column of text.
func Strings(name string, values []string) Column {
	return Column{Name: name, Kind: String, Strings: values}
}

// Bools returns a column of truth values.
func Bools(name string, values []bool) Column {
	return Column{Name: name, Kind: Bool, Bools: values}
}

// Map returns one field of every row, as the values of a column.
func Map[Row, Value any](rows []Row, field func(Row) Value) []Value {
	values := make([]Value, len(rows))
	for i, row := range rows {
		values[i] = field(row)
	}
	return values
}

// Len returns the number of values.
func (c Column) Len() int {
	return len(c.Floats) + len(c.Ints) + len(c.Strings) + len(c.Bools)
}

// Table is a set of equally long columns.
type Table []Column

// Rows returns the number of rows.
func (t Table) Rows() int {
	if len(t) == 0 {
		return 0
	}
	return t[0].Len()
}

// Column returns the column of that name, or an empty one if there is none.
func (t Table) Column(name string) Column {
	if i := slices.IndexFunc(t, func(c Column) bool { return c.Name == name }); i >= 0 {
		return t[i]
	}
	return Column{}
}

// Append returns t followed by the rows of more, which has the same columns.
// Like the built-in append it may write to t; an empty t takes more's columns.
func (t Table) Append(more Table) Table {
	if len(t) == 0 {
		t = make(Table, len(more))
	}
	for i, c := range more {
		t[i] = Column{
			Name:    c.Name,
			Kind:    c.Kind,
			Floats:  append(t[i].Floats, c.Floats...),
			Ints:    append(t[i].Ints, c.Ints...),
			Strings: append(t[i].Strings, c.Strings...),
			Bools:   append(t[i].Bools, c.Bools...),
		}
	}
	return t
}

// conforms checks that t is rectangular and has the columns of first.
func (t Table) conforms(first Table) error {
	if len(t) != len(first) {
		return fmt.Errorf("a part of a table has %d columns, but its first part has %d", len(t), len(first))
	}
	for i, c := range t {
		if c.Name != first[i].Name || c.Kind != first[i].Kind {
			return fmt.Errorf("column %q does not match column %q of the table's first part", c.Name, first[i].Name)
		}
		if c.Len() != t.Rows() {
			return fmt.Errorf("column %q has %d values, but column %q has %d", c.Name, c.Len(), t[0].Name, t.Rows())
		}
	}
	return nil
}

// header returns t's columns without their values.
func (t Table) header() Table {
	return Map(t, func(c Column) Column { return Column{Name: c.Name, Kind: c.Kind} })
}
