package codec

import (
	"fmt"
	"io"
	"iter"
	"math"

	"github.com/apache/arrow/go/v17/parquet"
	"github.com/apache/arrow/go/v17/parquet/file"
)

// ParquetReader reads what a [ParquetWriter] wrote. A damaged file can kill the
// process inside Arrow, so callers verify its checksum first.
type ParquetReader struct {
	file   *file.Reader
	header Table
}

// NewParquetReader opens a file of the given size.
func NewParquetReader(r io.ReaderAt, size int64) (*ParquetReader, error) {
	f, err := file.NewParquetReader(io.NewSectionReader(r, 0, size))
	if err != nil {
		return nil, err
	}
	kinds := map[parquet.Type]Kind{
		parquet.Types.Double: Float, parquet.Types.Int64: Int, parquet.Types.ByteArray: String, parquet.Types.Boolean: Bool,
	}
	schema := f.MetaData().Schema
	header := make(Table, schema.NumColumns())
	for i := range header {
		column := schema.Column(i)
		kind, ok := kinds[column.PhysicalType()]
		if !ok {
			return nil, fmt.Errorf("column %q has the unexpected type %v", column.Name(), column.PhysicalType())
		}
		header[i] = Column{Name: column.Name(), Kind: kind}
	}
	return &ParquetReader{file: f, header: header}, nil
}

// Header returns the table's columns, without values.
func (r *ParquetReader) Header() Table { return r.header.header() }

// Rows returns the number of rows.
func (r *ParquetReader) Rows() int { return int(r.file.NumRows()) }

// Metadata returns the value stored under key, or "".
func (r *ParquetReader) Metadata(key string) string {
	if value := r.file.MetaData().KeyValueMetadata().FindValue(key); value != nil {
		return *value
	}
	return ""
}

// Scan yields the named columns, or all if none is named, a row group at a time.
func (r *ParquetReader) Scan(names ...string) iter.Seq2[Table, error] {
	if len(names) == 0 {
		names = Map(r.header, func(c Column) string { return c.Name })
	}
	return func(yield func(Table, error) bool) {
		for g := range r.file.NumRowGroups() {
			part, err := r.readGroup(r.file.RowGroup(g), names)
			if !yield(part, err) || err != nil {
				return
			}
		}
	}
}

// Read returns the named columns, or all if none is named, whole.
func (r *ParquetReader) Read(names ...string) (Table, error) {
	if r.Rows() == 0 {
		return r.Header(), nil
	}
	var whole Table
	for part, err := range r.Scan(names...) {
		if err != nil {
			return nil, err
		}
		whole = whole.Append(part)
	}
	return whole, nil
}

func (r *ParquetReader) readGroup(group *file.RowGroupReader, names []string) (Table, error) {
	part := make(Table, len(names))
	for i, name := range names {
		index := r.file.MetaData().Schema.ColumnIndexByName(name)
		if index < 0 {
			return nil, fmt.Errorf("the table has no column %q", name)
		}
		part[i] = r.header[index]
		chunk, err := group.Column(index)
		if err == nil {
			err = readChunk(chunk, &part[i], group.NumRows())
		}
		if err != nil {
			return nil, fmt.Errorf("column %q: %w", name, err)
		}
	}
	return part, nil
}

func readChunk(chunk file.ColumnChunkReader, c *Column, rows int64) (err error) {
	var read int64
	switch chunk := chunk.(type) {
	case *file.Int64ColumnChunkReader:
		c.Ints = make([]int64, rows)
		read, _, err = chunk.ReadBatch(rows, c.Ints, nil, nil)
	case *file.BooleanColumnChunkReader:
		c.Bools = make([]bool, rows)
		read, _, err = chunk.ReadBatch(rows, c.Bools, nil, nil)
	case *file.ByteArrayColumnChunkReader:
		c.Strings, err = readStrings(chunk, int(rows))
		read = int64(len(c.Strings))
	case *file.Float64ColumnChunkReader:
		c.Floats = make([]float64, rows)
		defined := make([]int16, rows)
		var present int
		read, present, err = chunk.ReadBatch(rows, c.Floats, defined, nil)
		spreadNulls(c.Floats, defined, present)
	}
	if err == nil && read != rows {
		return fmt.Errorf("found %d of %d values", read, rows)
	}
	return err
}

// readStrings makes one string of each run of equal values, such as a curve's name.
func readStrings(chunk *file.ByteArrayColumnChunkReader, rows int) ([]string, error) {
	values, batch := make([]string, 0, rows), make([]parquet.ByteArray, min(rows, 4096))
	last := ""
	for len(values) < rows {
		n, _, err := chunk.ReadBatch(int64(min(len(batch), rows-len(values))), batch, nil, nil)
		if n == 0 || err != nil {
			return values, err
		}
		for _, next := range batch[:n] {
			if string(next) != last {
				last = string(next)
			}
			values = append(values, last)
		}
	}
	return values, nil
}

// spreadNulls moves the first present values to the rows where they are
// defined, and puts NaN in the others.
func spreadNulls(values []float64, defined []int16, present int) {
	for i := len(values) - 1; i >= present; i-- {
		if defined[i] == 0 {
			values[i] = math.NaN()
		} else {
			present--
			values[i] = values[present]
		}
	}
}
