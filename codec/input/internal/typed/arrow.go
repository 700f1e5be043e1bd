package typed

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input/internal/grid"
)

// records is what Arrow's readers of files and of streams share.
type records interface {
	Schema() *arrow.Schema
	Read() (arrow.Record, error)
}

func openArrow(data []byte) (records, error) {
	if bytes.HasPrefix(data, []byte(arrowFileMagic)) {
		return ipc.NewFileReader(bytes.NewReader(data), ipc.WithAllocator(newAllocator(data)))
	}
	return ipc.NewReader(bytes.NewReader(data), ipc.WithAllocator(newAllocator(data)))
}

func readArrow(data []byte) (*grid.Grid, error) {
	// Without its end mark, a stream cut between two batches would pass for whole.
	if !bytes.HasPrefix(data, []byte(arrowFileMagic)) && !bytes.HasSuffix(data, []byte(continuation+"\x00\x00\x00\x00")) {
		return nil, errors.New("the Arrow stream has no end mark, so it may be cut short; write it again, and close the writer")
	}
	r, err := openArrow(data)
	if err != nil {
		return nil, damaged(Arrow, err)
	}
	fields := r.Schema().Fields()
	spellers := make([]arraySpeller, len(fields))
	for c, field := range fields {
		if arrow.IsNested(field.Type.ID()) {
			return nil, nested(field.Name)
		}
		if spellers[c], err = newArraySpeller(field); err != nil {
			return nil, fmt.Errorf("column %q: %w", field.Name, err)
		}
	}
	statedRows, statedBytes := measureBatches(data)
	if err := cmp.Or(checkSize(statedRows, len(fields)), checkBytes(statedBytes), checkRoom(statedRows, len(fields))); err != nil {
		return nil, err
	}
	t, err := newTyped(Arrow, codec.Map(fields, func(f arrow.Field) string { return f.Name }))
	for rows := int64(0); err == nil; {
		record, readErr := r.Read()
		if errors.Is(readErr, io.EOF) {
			break
		}
		if readErr != nil {
			return nil, damaged(Arrow, readErr)
		}
		if err = checkSize(rows+record.NumRows(), len(fields)); err == nil {
			err = appendRecord(t, record, spellers, int(rows))
		}
		rows += record.NumRows()
	}
	return t.Grid, err
}

// arraySpeller spells a value of a column that is not null.
type arraySpeller func(column arrow.Array, i int) string

func newArraySpeller(field arrow.Field) (arraySpeller, error) {
	if t, ok := field.Type.(*arrow.TimestampType); ok {
		zone, err := zoneNamed(t.TimeZone)
		return func(column arrow.Array, i int) string {
			return spellInstant(column.(*array.Timestamp).Value(i).ToTime(t.Unit), zone)
		}, err
	}
	if frequency := extensionPeriod(field); frequency != "" && field.Type.ID() == arrow.INT64 {
		spell, err := periodSpeller(frequency)
		return func(column arrow.Array, i int) string { return spell(column.(*array.Int64).Value(i)) }, err
	}
	return arrow.Array.ValueStr, nil
}

func appendRecord(t *table, record arrow.Record, spellers []arraySpeller, before int) error {
	cells := make([]string, record.NumCols())
	for i := range int(record.NumRows()) {
		for c, column := range record.Columns() {
			if cells[c] = ""; column.IsValid(i) && column.DataType().ID() != arrow.NULL {
				cells[c] = spellers[c](column, i)
			}
		}
		if err := t.add(before+i+1, cells); err != nil {
			return err
		}
	}
	return nil
}

func nested(column string) error {
	return fmt.Errorf("column %q holds lists or structures; save a table of plain columns", column)
}
