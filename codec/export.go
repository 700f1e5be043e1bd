package codec

import (
	"encoding/csv"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
)

// WriteCSV writes a table with a header row. Numbers keep every digit, an
// absent number is an empty cell, and text passes through [SpreadsheetText].
func WriteCSV(w io.Writer, table *ParquetReader) error {
	out := csv.NewWriter(w)
	record := Map(table.header, func(c Column) string { return SpreadsheetText(c.Name) })
	if err := out.Write(record); err != nil {
		return err
	}
	for part, err := range table.Scan() {
		if err != nil {
			return err
		}
		for row := range part.Rows() {
			for i := range part {
				record[i] = part[i].cell(row)
			}
			if err := out.Write(record); err != nil {
				return err
			}
		}
	}
	out.Flush()
	return out.Error()
}

func (c *Column) cell(row int) string {
	switch c.Kind {
	case Int:
		return strconv.FormatInt(c.Ints[row], 10)
	case Bool:
		return strconv.FormatBool(c.Bools[row])
	case String:
		return SpreadsheetText(c.Strings[row])
	default:
		if math.IsNaN(c.Floats[row]) {
			return ""
		}
		return strconv.FormatFloat(c.Floats[row], 'g', -1, 64)
	}
}

// SpreadsheetText puts an apostrophe before text that a spreadsheet would run
// as a formula. A signed number, such as -12.5, is no formula and is kept.
func SpreadsheetText(s string) string {
	trimmed := strings.TrimLeft(s, " \t\r\n")
	if trimmed == "" || !strings.ContainsRune("=+-@", rune(trimmed[0])) {
		return s
	}
	if v, err := strconv.ParseFloat(s, 64); err == nil && !math.IsInf(v, 0) {
		return s
	}
	return "'" + s
}

// WriteArrow writes a table as an Arrow IPC file, also known as Feather.
func WriteArrow(w io.Writer, table *ParquetReader) error {
	types := map[Kind]arrow.DataType{
		Float: arrow.PrimitiveTypes.Float64, Int: arrow.PrimitiveTypes.Int64,
		String: arrow.BinaryTypes.String, Bool: arrow.FixedWidthTypes.Boolean,
	}
	schema := arrow.NewSchema(Map(table.header, func(c Column) arrow.Field {
		return arrow.Field{Name: c.Name, Type: types[c.Kind], Nullable: c.Kind == Float}
	}), nil)
	out, err := ipc.NewFileWriter(&positionWriter{w: w}, ipc.WithSchema(schema))
	if err != nil {
		return err
	}
	builder := array.NewRecordBuilder(memory.DefaultAllocator, schema)
	for part, err := range table.Scan() {
		if err != nil {
			return err
		}
		for i, c := range part {
			appendColumn(builder.Field(i), c)
		}
		if err := out.Write(builder.NewRecord()); err != nil {
			return err
		}
	}
	return out.Close()
}

func appendColumn(builder array.Builder, c Column) {
	switch b := builder.(type) {
	case *array.Float64Builder:
		b.AppendValues(c.Floats, Map(c.Floats, func(v float64) bool { return !math.IsNaN(v) }))
	case *array.Int64Builder:
		b.AppendValues(c.Ints, nil)
	case *array.StringBuilder:
		b.AppendValues(c.Strings, nil)
	case *array.BooleanBuilder:
		b.AppendValues(c.Bools, nil)
	}
}

// positionWriter lets Arrow's file writer, which seeks only to learn its
// position, write to a pipe.
type positionWriter struct {
	w        io.Writer
	position int64
}

func (p *positionWriter) Write(b []byte) (int, error) {
	n, err := p.w.Write(b)
	p.position += int64(n)
	return n, err
}

func (p *positionWriter) Seek(int64, int) (int64, error) { return p.position, nil }
