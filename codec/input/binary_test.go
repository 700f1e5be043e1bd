package input_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/apache/arrow/go/v17/parquet"
	"github.com/apache/arrow/go/v17/parquet/compress"
	"github.com/apache/arrow/go/v17/parquet/file"
	"github.com/apache/arrow/go/v17/parquet/schema"
	"github.com/xuri/excelize/v2"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
)

const datedValues = "v,2024-01-01,20.89 v,2024-01-03,-1"

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// stored returns the clean table as Parquet and as an Arrow file.
func stored(t *testing.T) (asParquet, asArrow string) {
	t.Helper()
	var p, a bytes.Buffer
	w := codec.NewParquetWriter(&p, nil)
	table := codec.Table{codec.Floats("t", []float64{0, 0.5, 1}), codec.Floats("a", []float64{1.5, 2.5, 3}), codec.Floats("b", []float64{-2, 4, 1234.5})}
	must(t, w.Write(table), w.Close())
	r, err := codec.NewParquetReader(bytes.NewReader(p.Bytes()), int64(p.Len()))
	must(t, err)
	must(t, codec.WriteArrow(&a, r))
	return p.String(), a.String()
}

// datedParquet has a compressed column of times and one of single precision with a null.
func datedParquet(t *testing.T, logical schema.LogicalType, perDay int64) string {
	t.Helper()
	root := schema.MustGroup(schema.NewGroupNode("schema", parquet.Repetitions.Required, schema.FieldList{
		schema.MustPrimitive(schema.NewPrimitiveNodeLogical("time", parquet.Repetitions.Required, logical, parquet.Types.Int64, -1, -1)),
		schema.NewFloat32Node("v", parquet.Repetitions.Optional, -1),
	}, -1))
	var buffer bytes.Buffer
	w := file.NewParquetWriter(&buffer, root, file.WithWriterProps(parquet.NewWriterProperties(parquet.WithCompression(compress.Codecs.Snappy))))
	group := w.AppendBufferedRowGroup()
	times, _ := group.Column(0)
	_, timesErr := times.(*file.Int64ColumnChunkWriter).WriteBatch([]int64{19723 * perDay, 19724 * perDay, 19725 * perDay}, nil, nil)
	numbers, _ := group.Column(1)
	_, numbersErr := numbers.(*file.Float32ColumnChunkWriter).WriteBatch([]float32{20.89, -1}, []int16{1, 0, 1}, nil)
	must(t, timesErr, numbersErr, group.Close(), w.Close())
	return buffer.String()
}

func datedStream(t *testing.T) string {
	t.Helper()
	fields := arrow.NewSchema([]arrow.Field{{Name: "date", Type: arrow.FixedWidthTypes.Date32}, {Name: "v", Type: arrow.PrimitiveTypes.Float32, Nullable: true}}, nil)
	b := array.NewRecordBuilder(memory.DefaultAllocator, fields)
	b.Field(0).(*array.Date32Builder).AppendValues([]arrow.Date32{19723, 19724, 19725}, nil)
	b.Field(1).(*array.Float32Builder).AppendValues([]float32{20.89, 0, -1}, []bool{true, false, true})
	var buffer bytes.Buffer
	w := ipc.NewWriter(&buffer, ipc.WithSchema(fields))
	must(t, w.Write(b.NewRecord()), w.Close())
	return buffer.String()
}

// workbook has a sheet of notes, the clean table below a title and, if asked, a dated one.
func workbook(t *testing.T, dated bool) string {
	t.Helper()
	f := excelize.NewFile()
	_, err := f.NewSheet("Curves")
	must(t, err, f.SetCellStr("Sheet1", "A1", "Read me"), f.SetCellStr("Curves", "A1", "Heights"), f.SetSheetRow("Curves", "B3", &[]string{"t", "a", "b"}))
	for i, row := range [][]float64{{0, 1.5, -2}, {0.5, 2.5, 4}, {1, 3, 1234.5}} {
		must(t, f.SetSheetRow("Curves", fmt.Sprint("B", 4+i), &row))
	}
	rounded, err := f.NewStyle(&excelize.Style{NumFmt: 1})
	must(t, err, f.SetCellStyle("Curves", "B4", "D6", rounded))
	if dated {
		_, err := f.NewSheet("Days")
		must(t, err, f.SetSheetRow("Days", "A1", &[]string{"when", "v"}), f.SetCellFloat("Days", "B2", 20.89, -1, 64), f.SetCellInt("Days", "B4", -1))
		for day := 1; day <= 3; day++ {
			must(t, f.SetCellValue("Days", fmt.Sprint("A", 1+day), time.Date(2024, 1, day, 0, 0, 0, 0, time.UTC)))
		}
	}
	buffer, err := f.WriteToBuffer()
	must(t, err)
	return buffer.String()
}

func TestBinaryTables(t *testing.T) {
	asParquet, asArrow := stored(t)
	checkReadings(t, []reading{
		{name: "Parquet", data: asParquet, want: cleanValues},
		{name: "Parquet in milliseconds", data: datedParquet(t, schema.NewTimestampLogicalType(true, schema.TimeUnitMillis), 86400e3), want: datedValues},
		{name: "Parquet in nanoseconds", data: datedParquet(t, schema.NewTimestampLogicalType(false, schema.TimeUnitNanos), 86400e9), want: datedValues},
		{name: "Arrow file", data: gzipped(asArrow), want: cleanValues},
		{name: "Arrow stream", data: datedStream(t), want: datedValues},
		{name: "xlsx", data: workbook(t, false), want: cleanValues},
		{name: "xlsx with dates", data: workbook(t, true), options: input.Options{Table: "days"}, want: datedValues},
	})
	checkRefusals(t, []reading{{name: "which sheet", data: workbook(t, true), want: `--table|"Curves", "Days"`}})
}

// A cut file is always refused. One with a changed byte may still be read, but if
// its format has checksums it gives the same values.
func TestDamagedFiles(t *testing.T) {
	cdl := gridCDL("time, lat, lon", "1, 2, 3, 4, 5, 6, 7, 8")
	for _, c := range []struct {
		name        string
		data        func(t *testing.T) string
		checksummed bool
	}{
		{"gzip", func(*testing.T) string { return gzipped(cleanCSV) }, true},
		{"xlsx", func(t *testing.T) string { return workbook(t, false) }, true},
		{"Parquet", func(t *testing.T) string { data, _ := stored(t); return data }, false},
		{"Arrow file", func(t *testing.T) string { _, data := stored(t); return data }, false},
		{"Arrow stream", datedStream, false},
		{"NetCDF-3", func(t *testing.T) string { return netCDF(t, "nc3", cdl) }, false},
		{"NetCDF-3 records", func(t *testing.T) string {
			return netCDF(t, "nc3", strings.Replace(cdl, "time = 2", "time = unlimited", 1))
		}, false},
		{"NetCDF-4", func(t *testing.T) string { return netCDF(t, "nc4", cdl) }, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			data, places := c.data(t), 12
			if testing.Short() {
				places = 3
			}
			whole, err := values(data, input.Options{})
			must(t, err)
			for k := 1; k <= places; k++ {
				at := k * (len(data) - 1) / places
				if got, err := values(data[:at], input.Options{}); !errors.Is(err, fda.ErrInvalid) {
					t.Errorf("cut at byte %d of %d: got %.80s, %v", at, len(data), got, err)
				}
				changed := []byte(data)
				changed[at] ^= 0x7f
				got, err := values(string(changed), input.Options{})
				if err != nil && !errors.Is(err, fda.ErrInvalid) || err == nil && c.checksummed && got != whole {
					t.Errorf("byte %d changed: got %.80s, %v", at, got, err)
				}
			}
		})
	}
}
