package input_test

import (
	"bytes"
	"encoding/base64"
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
	"github.com/apache/arrow/go/v17/parquet/metadata"
	"github.com/apache/arrow/go/v17/parquet/schema"
	"github.com/pierrec/lz4/v4"
	"github.com/xuri/excelize/v2"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/internal/testkit"
)

// dateColumn is Parquet with a column "date" of integers, and a column "v" that counts from 1.
type dateColumn struct {
	logical    schema.LogicalType
	dates      []int64
	key, value string // of the file's metadata
	codec      compress.Compression
}

func (d dateColumn) parquet(t *testing.T) string {
	t.Helper()
	root := schema.MustGroup(schema.NewGroupNode("schema", parquet.Repetitions.Required, schema.FieldList{
		schema.MustPrimitive(schema.NewPrimitiveNodeLogical("date", parquet.Repetitions.Required, d.logical, parquet.Types.Int64, -1, -1)),
		schema.NewInt64Node("v", parquet.Repetitions.Required, -1),
	}, -1))
	pairs := metadata.NewKeyValueMetadata()
	must(t, pairs.Append(d.key, d.value))
	var buffer bytes.Buffer
	w := file.NewParquetWriter(&buffer, root, file.WithWriteMetadata(pairs), file.WithWriterProps(parquet.NewWriterProperties(parquet.WithCompression(d.codec))))
	group := w.AppendBufferedRowGroup()
	for c, values := range [][]int64{d.dates, run(1, len(d.dates))} {
		column, _ := group.Column(c)
		_, err := column.(*file.Int64ColumnChunkWriter).WriteBatch(values, nil, nil)
		must(t, err)
	}
	must(t, group.Close(), w.Close())
	return buffer.String()
}

func run(first int64, n int) (numbers []int64) {
	for i := range n {
		numbers = append(numbers, first+int64(i))
	}
	return numbers
}

// withSchema keeps Arrow's description of the column in the metadata.
func (d dateColumn) withSchema(t *testing.T, field arrow.Field) dateColumn {
	t.Helper()
	field.Name = "date"
	var buffer bytes.Buffer
	must(t, ipc.NewWriter(&buffer, ipc.WithSchema(arrow.NewSchema([]arrow.Field{field}, nil))).Close())
	d.key, d.value = "ARROW:schema", base64.StdEncoding.EncodeToString(buffer.Bytes())
	return d
}

func instants(t *testing.T, times ...string) dateColumn {
	t.Helper()
	d := dateColumn{logical: schema.NewTimestampLogicalType(true, schema.TimeUnitMicros)}
	for _, text := range times {
		moment, err := time.Parse(time.RFC3339, text)
		must(t, err)
		d.dates = append(d.dates, moment.UnixMicro())
	}
	return d
}

func periodField(frequency string) arrow.Field {
	return arrow.Field{Type: arrow.PrimitiveTypes.Int64, Metadata: arrow.MetadataFrom(map[string]string{
		"ARROW:extension:name": "pandas.period", "ARROW:extension:metadata": `{"freq": "` + frequency + `"}`,
	})}
}

func TestParquetKeepsItsZonesAndPeriods(t *testing.T) {
	spring := instants(t, "2000-03-25T23:00:00Z", "2000-03-26T22:00:00Z")
	inZone := func(zone string) string {
		return spring.withSchema(t, arrow.Field{Type: &arrow.TimestampType{Unit: arrow.Microsecond, TimeZone: zone}}).parquet(t)
	}
	fromPandas := spring
	fromPandas.key, fromPandas.value = "pandas", `{"columns":[{"field_name":"date","metadata":{"timezone":"Asia/Tokyo"}}]}`
	months := dateColumn{logical: schema.NoLogicalType{}, dates: []int64{-1, 0}}
	const local, utc = "v,2000-03-26,1 v,2000-03-27,2", "v,2000-03-25,1 v,2000-03-26,2"
	checkReadings(t, []reading{
		{name: "a zone", data: inZone("Europe/Berlin"), want: local},
		{name: "an offset", data: inZone("+05:30"), want: local},
		{name: "UTC", data: inZone("UTC"), want: utc},
		{name: "pandas' zone", data: fromPandas.parquet(t), want: local},
		{name: "late in each day of UTC", data: instants(t, "2000-03-25T23:00:00Z", "2000-03-26T23:00:00Z").parquet(t), want: utc},
		{name: "periods", data: months.withSchema(t, periodField("M")).parquet(t), want: "v,1969-12,1 v,1970-01,2"},
	})
	checkRefusals(t, []reading{
		{name: "an unknown zone", data: inZone("Mars/Olympus"), want: "Mars/Olympus|unknown"},
		{name: "business days", data: months.withSchema(t, periodField("B")).parquet(t), want: `"B"|to_timestamp`},
	})
}

func TestDatesThatLostTheirMetadataAreInferredWithAWarning(t *testing.T) {
	for _, c := range []struct {
		column      dateColumn
		first, note string
	}{
		{instants(t, "2000-03-25T23:00:00Z", "2000-03-26T22:00:00Z"), "2000-03-26", "Europe/Berlin"},
		{instants(t, "2009-12-31T15:00:00Z", "2010-01-31T15:00:00Z", "2010-02-28T15:00:00Z"), "2010-01", "Asia/Tokyo"},
		{dateColumn{logical: schema.NoLogicalType{}, dates: run(500, 30)}, "2011-09", "pandas' months"},
		{dateColumn{logical: schema.NoLogicalType{}, dates: run(36526, 30)}, "2000-01-01", "spreadsheet"},
	} {
		f, err := input.Read(strings.NewReader(c.column.parquet(t)), "data", input.Options{})
		must(t, err)
		if got := allSeries(t, f.Series)[0].Label(0); got != c.first || !strings.Contains(strings.Join(f.Notes, " "), c.note) {
			t.Errorf("got %s, %q; want %s, %s", got, f.Notes, c.first, c.note)
		}
	}
}

func TestPeriodsStartWhenPandasSays(t *testing.T) {
	if testing.Short() {
		t.Skip("starts Python")
	}
	const script = `import pandas
YearEnd = pandas.offsets.YearEnd
for f in "M Q-DEC Q-MAR W-SUN W-WED W-SAT D".split() + [YearEnd(), YearEnd(month=6)]:
    p = pandas.Period("1987-08-19", f)
    print(p.freqstr, p.ordinal, p.start_time.date())`
	for line := range strings.Lines(testkit.Python(t, []string{"pandas"}, "-c", script)) {
		var frequency, start string
		var ordinal int64
		_, err := fmt.Sscan(line, &frequency, &ordinal, &start)
		must(t, err)
		data := dateColumn{logical: schema.NoLogicalType{}, dates: run(ordinal, 3)}.withSchema(t, periodField(frequency)).parquet(t)
		f, err := input.Read(strings.NewReader(data), "data", input.Options{})
		must(t, err)
		if s := allSeries(t, f.Series)[0]; s.Calendar.Date(s.Days[0]).String() != start {
			t.Errorf("%s: got %s", line, s.Label(0))
		}
	}
}

// blockWriter writes LZ4's blocks in this process, which does not decode.
type blockWriter struct{ compress.Codec }

func (blockWriter) CompressBound(n int64) int64 { return int64(lz4.CompressBlockBound(int(n))) }

func (w blockWriter) EncodeLevel(_, src []byte, _ int) []byte {
	dst := make([]byte, w.CompressBound(int64(len(src))))
	n, _ := lz4.CompressBlock(src, dst, nil)
	return dst[:n]
}

func TestParquetCodecs(t *testing.T) {
	with := func(codec compress.Compression) string {
		compress.RegisterCodec(codec, blockWriter{})
		d := instants(t, "2000-01-01T00:00:00Z", "2000-01-02T00:00:00Z")
		d.codec = codec
		return d.parquet(t)
	}
	const want, raw = "v,2000-01-01,1 v,2000-01-02,2", 7
	checkReadings(t, []reading{{name: "LZ4_RAW", data: with(raw), want: want}, {name: "LZ4", data: with(compress.Codecs.Lz4), want: want}})
	if _, err := values(with(compress.Codecs.Lzo), input.Options{}); err == nil || !strings.Contains(err.Error(), "LZO") || strings.Contains(err.Error(), "damaged") {
		t.Errorf("got %v", err)
	}
}

// The library cannot write this encoding, so its plain page is rearranged.
func TestByteStreamSplit(t *testing.T) {
	root := schema.MustGroup(schema.NewGroupNode("schema", parquet.Repetitions.Required, schema.FieldList{schema.NewFloat32Node("a", parquet.Repetitions.Optional, -1)}, -1))
	var buffer bytes.Buffer
	w := file.NewParquetWriter(&buffer, root, file.WithWriterProps(parquet.NewWriterProperties(parquet.WithDictionaryDefault(false), parquet.WithStats(false))))
	group := w.AppendRowGroup()
	column, _ := group.NextColumn()
	_, err := column.(*file.Float32ColumnChunkWriter).WriteBatch([]float32{1, 2.5, -3}, []int16{1, 1, 1, 0}, nil)
	must(t, err, group.Close(), w.Close())
	want, err := values(buffer.String(), input.Options{})
	must(t, err)
	const plain, split = "\x00\x00\x80\x3f\x00\x00\x20\x40\x00\x00\x40\xc0", "\x00\x00\x00\x00\x00\x00\x80\x20\x40\x3f\x40\xc0"
	const fourPlainValues, fourSplitValues = "\x2c\x15\x08\x15\x00", "\x2c\x15\x08\x15\x12" // in Thrift
	if !strings.Contains(buffer.String(), plain) || !strings.Contains(buffer.String(), fourPlainValues) {
		t.Fatalf("the page is not where it was: %q", &buffer)
	}
	checkReadings(t, []reading{{name: "split", data: strings.NewReplacer(plain, split, fourPlainValues, fourSplitValues).Replace(buffer.String()), want: want}})
}

func TestArrowIsRefusedByWhatItsBatchesState(t *testing.T) {
	write := func(column arrow.Array, batches int, options ...ipc.Option) string {
		fields := arrow.NewSchema([]arrow.Field{{Name: "a", Type: column.DataType(), Nullable: true}}, nil)
		var buffer bytes.Buffer
		w := ipc.NewWriter(&buffer, append(options, ipc.WithSchema(fields))...)
		for range batches {
			must(t, w.Write(array.NewRecord(fields, []arrow.Array{column}, int64(column.Len()))))
		}
		must(t, w.Close())
		return buffer.String()
	}
	long := array.NewStringBuilder(memory.DefaultAllocator)
	long.Append(strings.Repeat("x", 8<<20))
	once := write(long.NewArray(), 1, ipc.WithZstd())
	start := len(write(array.NewStringBuilder(memory.DefaultAllocator).NewArray(), 0)) - 8
	repeated := once[:start] + strings.Repeat(once[start:len(once)-8], 256) + once[len(once)-8:]
	checkRefusals(t, []reading{
		{name: "cells", data: write(array.NewNull(50_000_000), 4), want: "200000000 rows|limit"},
		{name: "bytes", data: repeated, want: "unpacked|1 GiB"},
	})
}

// changedWorkbook returns a workbook with a table of dates and values, as change leaves it.
func changedWorkbook(t *testing.T, change func(f *excelize.File) error) string {
	t.Helper()
	f := excelize.NewFile()
	must(t, f.SetSheetRow("Sheet1", "A1", &[]string{"date", "v"}))
	for i, row := range [][]int{{36526, 100}, {36527, 200}} {
		must(t, f.SetSheetRow("Sheet1", fmt.Sprint("A", i+2), &row))
	}
	must(t, change(f))
	buffer, err := f.WriteToBuffer()
	must(t, err)
	return buffer.String()
}

func TestWorkbookFormats(t *testing.T) {
	formatted := func(column, format string) func(*excelize.File) error {
		return func(f *excelize.File) error {
			style, err := f.NewStyle(&excelize.Style{CustomNumFmt: &format})
			must(t, err, f.SetCellStr("Sheet1", "A1", map[string]string{"A": "when", "B": "date"}[column]))
			return f.SetCellStyle("Sheet1", column+"2", column+"3", style)
		}
	}
	const want = "v,2000-01-01,100 v,2000-01-02,200"
	var readings []reading
	for column, formats := range map[string][]string{
		"A": {"mmm", `[$-409]d\-mmm\-yy;@`, "yyyy-mm-dd hh:mm:ss.000"},
		"B": {`_-* #,##0.00\ _D_M_-;\-* #,##0.00\ _D_M_-`, "0.00 DM", `General" days"`, "[Red]0*d"},
	} {
		for _, format := range formats {
			readings = append(readings, reading{name: format, data: changedWorkbook(t, formatted(column, format)), want: want})
		}
	}
	from1904 := func(f *excelize.File) error {
		return f.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: new(true)})
	}
	checkReadings(t, append(readings, reading{name: "1904", data: changedWorkbook(t, from1904), want: "v,2004-01-02,100 v,2004-01-03,200"}))
	corner := func(f *excelize.File) error { return f.SetCellInt("Sheet1", "XFD12500", 1) }
	checkRefusals(t, []reading{{name: "a cell in the far corner", data: changedWorkbook(t, corner), want: "over the limit"}})
}
