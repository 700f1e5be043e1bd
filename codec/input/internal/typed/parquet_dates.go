package typed

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/parquet"
	"github.com/apache/arrow/go/v17/parquet/file"
	"github.com/apache/arrow/go/v17/parquet/schema"
)

// dating is what a column's integers mean beyond its type in Parquet, which
// knows neither time zones nor periods.
type dating struct {
	zone      string
	frequency string // of pandas' periods
}

// recordedDatings returns, by column, what Arrow and pandas keep in a file's
// metadata, and whether either left any.
func recordedDatings(f *file.Reader) (datings map[string]dating, recorded bool) {
	datings = map[string]dating{}
	metadata := f.MetaData().KeyValueMetadata()
	var frame struct {
		Columns []struct {
			Field    string `json:"field_name"`
			Type     string `json:"numpy_type"`
			Metadata struct{ Timezone string }
		}
	}
	if text := metadata.FindValue("pandas"); text != nil && json.Unmarshal([]byte(*text), &frame) == nil {
		for _, c := range frame.Columns {
			d := dating{zone: c.Metadata.Timezone}
			if frequency, ok := strings.CutPrefix(c.Type, "period["); ok {
				d.frequency = strings.TrimSuffix(frequency, "]")
			}
			datings[c.Field], recorded = d, true
		}
	}
	for _, field := range arrowFields(metadata.FindValue("ARROW:schema")) {
		recorded = true
		if t, ok := field.Type.(*arrow.TimestampType); ok && t.TimeZone != "" {
			datings[field.Name] = dating{zone: t.TimeZone}
		} else if frequency := extensionPeriod(field); frequency != "" {
			datings[field.Name] = dating{frequency: frequency}
		}
	}
	return datings, recorded
}

// arrowFields decodes a stored schema. The table can be read without one, so a
// schema with types that are too new for the library counts as none.
func arrowFields(text *string) []arrow.Field {
	if text == nil {
		return nil
	}
	message, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(*text, "="))
	if err != nil {
		return nil
	}
	r, err := ipc.NewReader(bytes.NewReader(message), ipc.WithAllocator(newAllocator(message)))
	if err != nil {
		return nil
	}
	return r.Schema().Fields()
}

// inferDating is for a table that has lost that metadata, as in passing through
// Spark or DuckDB. It returns a note on what it takes the column for, if anything.
func inferDating(f *file.Reader, c int) (d dating, note string) {
	column := f.MetaData().Schema.Column(c)
	if column.PhysicalType() != parquet.Types.Int64 {
		return d, ""
	}
	switch t := column.LogicalType().(type) {
	case *schema.TimestampLogicalType:
		if t.IsAdjustedToUTC() {
			d.zone = zoneOfMidnights(integers(f, c), t.TimeUnit())
		}
		if d.zone != "" {
			note = fmt.Sprintf("Column %q names no time zone, but all its times are midnight in %s, so the dates there were taken, not those of UTC.",
				column.Name(), d.zone)
		}
	case schema.NoLogicalType, *schema.IntLogicalType:
		if strings.EqualFold(column.Name(), "date") && countsMonths(integers(f, c)) {
			d.frequency = "M"
			note = fmt.Sprintf("Column %q counts up by one, and was read as pandas' months since January 1970; "+
				"if it is something else, save it as dates or give it another name.", column.Name())
		}
	}
	return d, note
}

// eastZones stand for the rules of the clocks east of Greenwich, where midnight
// falls on the day before in UTC.
var eastZones = strings.Fields("Europe/London Europe/Berlin Europe/Helsinki Europe/Moscow Europe/Istanbul Africa/Cairo Asia/Jerusalem " +
	"Asia/Tehran Asia/Dubai Asia/Karachi Asia/Kolkata Asia/Bangkok Asia/Shanghai Asia/Tokyo Australia/Adelaide Australia/Brisbane " +
	"Australia/Sydney Pacific/Auckland")

// zoneOfMidnights returns a zone in which all instants are midnight, or "". Daily
// readings at a fixed hour of UTC are midnight somewhere, so it takes more: that
// they follow the zone's changes of the clock, or that each begins a month.
func zoneOfMidnights(instants iter.Seq[int64], unit schema.TimeUnitType) string {
	const leastMonths = 3 // fewer could be chance
	for _, name := range eastZones {
		zone, err := time.LoadLocation(name)
		if err != nil {
			continue
		}
		var offsets []int
		n, midnights, months := 0, true, true
		for v := range instants {
			t := instant(v, unit).In(zone)
			if midnights = t.Hour()+t.Minute()+t.Second()+t.Nanosecond() == 0; !midnights {
				break
			}
			if _, offset := t.Zone(); !slices.Contains(offsets, offset) {
				offsets = append(offsets, offset)
			}
			months = months && t.Day() == 1
			n++
		}
		if midnights && (len(offsets) > 1 || months && n >= leastMonths && offsets[0] > 0) {
			return name
		}
	}
	return ""
}

// countsMonths reports whether numbers rise by one within the range that would
// otherwise pass for a spreadsheet's days of 1900 to 1903, and make two years as
// months from 1975 to 2070. Days of one year, which end by 366, do not.
func countsMonths(numbers iter.Seq[int64]) bool {
	const first, last, leastMonths, daysInYear = 61, 1200, 24, 366
	n, previous := 0, int64(0)
	for v := range numbers {
		if v < first || v > last || n > 0 && v != previous+1 {
			return false
		}
		n, previous = n+1, v
	}
	return n >= leastMonths && previous > daysInYear
}

// integers yields the values of a column of 64 bits. It just stops at damage, which
// is reported when the table is read.
func integers(f *file.Reader, c int) iter.Seq[int64] {
	return func(yield func(int64) bool) {
		values, defined := make([]int64, 256), make([]int16, 256)
		for k := range f.NumRowGroups() {
			chunk, err := openColumn(f, f.RowGroup(k), c, newAllocator(nil))
			for more := err == nil; more; {
				rows, n, err := chunk.(*file.Int64ColumnChunkReader).ReadBatch(int64(len(values)), values, defined, nil)
				for _, v := range values[:n] {
					if !yield(v) {
						return
					}
				}
				more = err == nil && rows > 0
			}
		}
	}
}

func instant(v int64, unit schema.TimeUnitType) time.Time {
	switch unit {
	case schema.TimeUnitMillis:
		return time.UnixMilli(v)
	case schema.TimeUnitMicros:
		return time.UnixMicro(v)
	}
	return time.Unix(0, v)
}
