package codec

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"

	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/apache/arrow/go/v17/parquet"
	"github.com/apache/arrow/go/v17/parquet/file"
	"github.com/apache/arrow/go/v17/parquet/metadata"
	"github.com/apache/arrow/go/v17/parquet/schema"
)

// groupValues is the size, in values, at which gathered rows become a row
// group. It bounds the memory of writers and readers alike.
const groupValues = 1 << 20

// ParquetWriter writes one table, part by part. Equal rows give equal bytes.
type ParquetWriter struct {
	sink     stickyWriter
	metadata map[string]string
	header   Table
	pending  Table
	file     *file.Writer
}

// NewParquetWriter starts a Parquet file with optional key-value metadata.
func NewParquetWriter(w io.Writer, metadata map[string]string) *ParquetWriter {
	return &ParquetWriter{sink: stickyWriter{w: w}, metadata: metadata}
}

// Write appends rows. The first part, which may be empty, fixes the columns.
func (w *ParquetWriter) Write(part Table) error {
	if w.file == nil {
		if err := w.open(part.header()); err != nil {
			return err
		}
	}
	if err := part.conforms(w.header); err != nil {
		return err
	}
	w.pending = w.pending.Append(part)
	if w.pending.Rows()*len(w.pending) >= groupValues {
		return w.flush()
	}
	return nil
}

// Close completes the file. It does not close the underlying writer.
func (w *ParquetWriter) Close() error {
	if w.file == nil {
		return errors.New("a table needs at least one column")
	}
	if err := w.flush(); err != nil {
		return err
	}
	return errors.Join(w.file.Close(), w.sink.err)
}

func (w *ParquetWriter) open(header Table) error {
	// Dictionaries gain nothing on floats, and make their bytes vary between writes.
	options := []parquet.WriterProperty{
		parquet.WithDictionaryDefault(false), parquet.WithStats(false), parquet.WithAllocator(memory.DefaultAllocator),
	}
	fields := make(schema.FieldList, len(header))
	for i, c := range header {
		fields[i] = parquetField(c)
		if c.Kind == String {
			options = append(options, parquet.WithDictionaryFor(c.Name, true))
		}
	}
	root, err := schema.NewGroupNode("schema", parquet.Repetitions.Required, fields, -1)
	if err != nil {
		return err
	}
	pairs := metadata.NewKeyValueMetadata()
	for _, key := range slices.Sorted(maps.Keys(w.metadata)) {
		if err := pairs.Append(key, w.metadata[key]); err != nil {
			return err
		}
	}
	w.header = header
	w.file = file.NewParquetWriter(&w.sink, root,
		file.WithWriterProps(parquet.NewWriterProperties(options...)), file.WithWriteMetadata(pairs))
	return nil
}

func parquetField(c Column) schema.Node {
	switch c.Kind {
	case Int:
		return schema.NewInt64Node(c.Name, parquet.Repetitions.Required, -1)
	case Bool:
		return schema.NewBooleanNode(c.Name, parquet.Repetitions.Required, -1)
	case String:
		return schema.MustPrimitive(schema.NewPrimitiveNodeLogical(
			c.Name, parquet.Repetitions.Required, schema.StringLogicalType{}, parquet.Types.ByteArray, -1, -1))
	default:
		return schema.NewFloat64Node(c.Name, parquet.Repetitions.Optional, -1)
	}
}

func (w *ParquetWriter) flush() error {
	if w.pending.Rows() == 0 {
		return nil
	}
	group := w.file.AppendRowGroup()
	for i, c := range w.pending {
		chunk, err := group.NextColumn()
		if err == nil {
			err = writeChunk(chunk, c)
		}
		if err != nil {
			return fmt.Errorf("column %q: %w", c.Name, err)
		}
		w.pending[i] = Column{Floats: c.Floats[:0], Ints: c.Ints[:0], Strings: c.Strings[:0], Bools: c.Bools[:0]}
	}
	return errors.Join(group.Close(), w.sink.err)
}

// writeChunk writes a column that it may overwrite.
func writeChunk(chunk file.ColumnChunkWriter, c Column) (err error) {
	switch chunk := chunk.(type) {
	case *file.Int64ColumnChunkWriter:
		_, err = chunk.WriteBatch(c.Ints, nil, nil)
	case *file.BooleanColumnChunkWriter:
		_, err = chunk.WriteBatch(c.Bools, nil, nil)
	case *file.ByteArrayColumnChunkWriter:
		values := make([]parquet.ByteArray, len(c.Strings))
		for i, s := range c.Strings {
			if i > 0 && s == c.Strings[i-1] {
				values[i] = values[i-1]
			} else {
				values[i] = parquet.ByteArray(s)
			}
		}
		_, err = chunk.WriteBatch(values, nil, nil)
	case *file.Float64ColumnChunkWriter:
		defined, present := make([]int16, len(c.Floats)), c.Floats[:0]
		for i, v := range c.Floats {
			if !math.IsNaN(v) {
				defined[i], present = 1, append(present, v)
			}
		}
		_, err = chunk.WriteBatch(present, defined, nil)
	}
	return errors.Join(err, chunk.Close())
}

// stickyWriter keeps the first write error to itself, because Arrow's Parquet
// writer panics on some write errors and swallows others.
type stickyWriter struct {
	w   io.Writer
	err error
}

func (s *stickyWriter) Write(p []byte) (int, error) {
	if s.err == nil {
		_, s.err = s.w.Write(p)
	}
	return len(p), nil
}
