package typed

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v17/arrow"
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
	// Without its end mark, a stream cut between two batches would pass for whole.
	if !bytes.HasSuffix(data, []byte("\xff\xff\xff\xff\x00\x00\x00\x00")) {
		return nil, errors.New("the stream has no end mark")
	}
	return ipc.NewReader(bytes.NewReader(data), ipc.WithAllocator(newAllocator(data)))
}

func readArrow(data []byte) (*grid.Grid, error) {
	r, err := openArrow(data)
	if err != nil {
		return nil, damaged(Arrow, err)
	}
	fields := r.Schema().Fields()
	for _, field := range fields {
		if arrow.IsNested(field.Type.ID()) {
			return nil, nested(field.Name)
		}
	}
	g, err := newTyped(Arrow, codec.Map(fields, func(f arrow.Field) string { return f.Name }))
	for rows := int64(0); err == nil; {
		record, readErr := r.Read()
		if errors.Is(readErr, io.EOF) {
			break
		}
		if readErr != nil {
			return nil, damaged(Arrow, readErr)
		}
		if err = checkSize(rows+record.NumRows(), len(fields)); err == nil {
			err = appendRecord(g, record, int(rows))
		}
		rows += record.NumRows()
	}
	return g, err
}

func appendRecord(g *grid.Grid, record arrow.Record, before int) error {
	cells := make([]string, record.NumCols())
	for i := range int(record.NumRows()) {
		for c, column := range record.Columns() {
			if cells[c] = ""; column.IsValid(i) && column.DataType().ID() != arrow.NULL {
				cells[c] = column.ValueStr(i)
			}
		}
		if err := g.Append(before+i+1, cells); err != nil {
			return err
		}
	}
	return nil
}

func nested(column string) error {
	return fmt.Errorf("column %q holds lists or structures; save a table of plain columns", column)
}
