package typed

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"
	"strconv"
	"time"

	"github.com/apache/arrow/go/v17/arrow/float16"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/apache/arrow/go/v17/parquet"
	"github.com/apache/arrow/go/v17/parquet/file"
	"github.com/apache/arrow/go/v17/parquet/metadata"
	"github.com/apache/arrow/go/v17/parquet/schema"

	"github.com/warpline/warpline/codec/input/internal/grid"
)

func readParquet(data []byte) (*grid.Grid, error) {
	registerCodecs()
	mem := newAllocator(data)
	f, err := file.NewParquetReader(bytes.NewReader(data), file.WithReadProps(parquet.NewReaderProperties(mem)))
	if err != nil {
		return nil, damaged(Parquet, err)
	}
	names := make([]string, f.MetaData().Schema.NumColumns())
	for c := range names {
		column := f.MetaData().Schema.Column(c)
		if names[c] = column.Name(); column.MaxRepetitionLevel() > 0 {
			return nil, nested(column.ColumnPath()[0])
		}
	}
	if err := cmp.Or(checkSize(f.NumRows(), len(names)), checkCodecs(f), checkRoom(f.NumRows(), len(names))); err != nil {
		return nil, err
	}
	g, err := newTyped(Parquet, names)
	p := &parquetTable{Reader: f, mem: mem, table: g}
	if err == nil {
		err = p.chooseSpellers()
	}
	rows := int64(0)
	for k := 0; k < f.NumRowGroups() && err == nil; k++ {
		group := f.RowGroup(k)
		if group.NumRows() < 0 || group.NumRows() > f.NumRows()-rows {
			break
		}
		err = p.appendGroup(group, int(rows))
		rows += group.NumRows()
	}
	if err == nil && rows != f.NumRows() {
		return nil, damaged(Parquet, fmt.Errorf("found %d of %d rows", rows, f.NumRows()))
	}
	return g.Grid, err
}

// parquetTable is a file on its way into a grid.
type parquetTable struct {
	*file.Reader
	mem      memory.Allocator
	table    *table
	spellers []func(int64) string // for the integers of each column
}

func (p *parquetTable) chooseSpellers() error {
	datings, recorded := recordedDatings(p.Reader)
	for c := range p.MetaData().Schema.NumColumns() {
		column := p.MetaData().Schema.Column(c)
		d := datings[column.Name()]
		if !recorded {
			var note string
			if d, note = inferDating(p.Reader, c); note != "" {
				p.table.Notes = append(p.table.Notes, note)
			}
		}
		spell, err := integerSpeller(column.LogicalType(), d)
		if err != nil {
			return fmt.Errorf("column %q: %w", column.Name(), err)
		}
		p.spellers = append(p.spellers, spell)
	}
	return nil
}

// appendGroup reads all columns side by side, a value at a time. A longer batch
// of strings could point into a page that the next one overwrites.
func (p *parquetTable) appendGroup(group *file.RowGroupReader, before int) error {
	next := make([]func() (string, error), group.NumColumns())
	chunks := make([]file.ColumnChunkReader, len(next))
	for c := range next {
		chunk, err := openColumn(p.Reader, group, c, p.mem)
		if err != nil {
			return damaged(Parquet, err)
		}
		chunks[c] = chunk
		next[c] = cellReader(chunk, p.spellers[c], recordedRange(group, c))
	}
	cells := make([]string, len(next))
	for i := range int(group.NumRows()) {
		for c := range next {
			var err error
			if cells[c], err = next[c](); err != nil {
				return damaged(Parquet, fmt.Errorf("row %d of column %d: %w", before+i+1, c+1, cmp.Or(chunks[c].Err(), err)))
			}
		}
		if err := p.table.add(before+i+1, cells); err != nil {
			return err
		}
	}
	return nil
}

// recordedRange returns a check of a value against the lowest and highest that the
// writer recorded. Most files have no checksums, so this is all that shows a flipped bit.
func recordedRange(group *file.RowGroupReader, column int) func(float64) error {
	var statistics metadata.TypedStatistics
	if chunk, err := group.MetaData().ColumnChunk(column); err == nil {
		statistics, _ = chunk.Statistics() // without them, nothing is checked
	}
	var low, high float64
	switch s := statistics.(type) {
	case *metadata.Float64Statistics:
		low, high = s.Min(), s.Max()
	case *metadata.Float32Statistics:
		low, high = float64(s.Min()), float64(s.Max())
	}
	return func(v float64) error {
		if low < high && statistics.HasMinMax() && (v < low || v > high) {
			return fmt.Errorf("%v lies outside the recorded range, %v to %v", v, low, high)
		}
		return nil
	}
}

// cellReader returns a function that spells a column's next value.
func cellReader(chunk file.ColumnChunkReader, spellInteger func(int64) string, check func(float64) error) func() (string, error) {
	logical := chunk.Descriptor().LogicalType()
	switch chunk := chunk.(type) {
	case *file.Float64ColumnChunkReader:
		return each(chunk.ReadBatch, func(v float64) (string, error) { return strconv.FormatFloat(v, 'g', -1, 64), check(v) })
	case *file.Float32ColumnChunkReader:
		return each(chunk.ReadBatch, func(v float32) (string, error) {
			return strconv.FormatFloat(float64(v), 'g', -1, 32), check(float64(v))
		})
	case *file.Int32ColumnChunkReader:
		return each(chunk.ReadBatch, func(v int32) (string, error) { return spellInteger(int64(v)), nil })
	case *file.Int64ColumnChunkReader:
		return each(chunk.ReadBatch, func(v int64) (string, error) { return spellInteger(v), nil })
	case *file.Int96ColumnChunkReader:
		return each(chunk.ReadBatch, func(v parquet.Int96) (string, error) { return spellInt96(v), nil })
	case *file.BooleanColumnChunkReader:
		return each(chunk.ReadBatch, func(v bool) (string, error) { return strconv.FormatBool(v), nil })
	case *file.ByteArrayColumnChunkReader:
		return each(chunk.ReadBatch, func(v parquet.ByteArray) (string, error) { return spellBytes(v, logical), nil })
	case *file.FixedLenByteArrayColumnChunkReader:
		return each(chunk.ReadBatch, func(v parquet.FixedLenByteArray) (string, error) { return spellBytes(v, logical), nil })
	}
	return func() (string, error) { return "", errors.New("its type is unknown") }
}

func each[T any](read func(int64, []T, []int16, []int16) (int64, int, error), spell func(T) (string, error)) func() (string, error) {
	value, defined := make([]T, 1), make([]int16, 1)
	return func() (string, error) {
		rows, values, err := read(1, value, defined, nil)
		switch {
		case err != nil:
			return "", err
		case rows == 0:
			return "", errors.New("the column ends early")
		case values == 0:
			return "", nil
		}
		return spell(value[0])
	}
}

func integerSpeller(logical schema.LogicalType, d dating) (func(int64) string, error) {
	switch t := logical.(type) {
	case schema.DateLogicalType:
		return func(v int64) string { return time.Unix(v*secondsPerDay, 0).UTC().Format(time.DateOnly) }, nil
	case *schema.TimestampLogicalType:
		zone, err := zoneNamed(d.zone)
		return func(v int64) string { return spellInstant(instant(v, t.TimeUnit()), zone) }, err
	case *schema.TimeLogicalType:
		return func(v int64) string { return instant(v, t.TimeUnit()).UTC().Format("15:04:05.999999999") }, nil
	case *schema.DecimalLogicalType:
		return func(v int64) string { return fmt.Sprintf("%de%d", v, -t.Scale()) }, nil
	case *schema.IntLogicalType:
		if !t.IsSigned() {
			return func(v int64) string { return strconv.FormatUint(uint64(v)&(1<<t.BitWidth()-1), 10) }, nil
		}
	}
	if d.frequency != "" {
		return periodSpeller(d.frequency)
	}
	return func(v int64) string { return strconv.FormatInt(v, 10) }, nil
}

// spellInt96 reads Spark's timestamps: the nanoseconds of a day, and its Julian day number.
func spellInt96(v parquet.Int96) string {
	const unixEpoch = 2440588
	day := int64(int32(binary.LittleEndian.Uint32(v[8:]))) - unixEpoch
	return spellInstant(time.Unix(day*secondsPerDay, int64(binary.LittleEndian.Uint64(v[:8]))), time.UTC)
}

func spellBytes(v []byte, logical schema.LogicalType) string {
	switch t := logical.(type) {
	case *schema.DecimalLogicalType:
		unscaled := new(big.Int).SetBytes(v) // big-endian, in two's complement
		if len(v) > 0 && v[0] >= 0x80 {
			unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(v))))
		}
		return fmt.Sprintf("%ve%d", unscaled, -t.Scale())
	case schema.UUIDLogicalType:
		return fmt.Sprintf("%x-%x-%x-%x-%x", v[:4], v[4:6], v[6:8], v[8:10], v[10:])
	case schema.Float16LogicalType:
		return float16.FromLEBytes(v).String()
	}
	return string(bytes.ToValidUTF8(v, []byte("\uFFFD")))
}
