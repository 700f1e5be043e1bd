// Package typed turns workbooks, Parquet and Arrow into grids, so that a table
// means the same in every format. The decoding runs in a child process.
package typed

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/isolate"
	"github.com/warpline/warpline/codec/input/internal/memcap"
	"github.com/warpline/warpline/codec/input/internal/source"
)

// Format is a binary format of tables.
type Format string

// The formats, as they are called in messages.
const (
	Workbook Format = "xlsx"
	Parquet  Format = "Parquet"
	Arrow    Format = "Arrow IPC"
)

const arrowFileMagic = "ARROW1"

// Detect returns the format of a file, or "" if it is none of these.
func Detect(data []byte) Format {
	switch {
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		return Workbook
	case bytes.HasPrefix(data, []byte("PAR1\x15")), bytes.HasPrefix(data, []byte("PAR1")) && bytes.HasSuffix(data, []byte("PAR1")):
		return Parquet
	case bytes.HasPrefix(data, []byte(arrowFileMagic+"\x00")), bytes.HasPrefix(data, []byte("\xff\xff\xff\xff")):
		return Arrow
	}
	return ""
}

// request hands the child a part of a file, so that neither holds the whole twice.
// The one that completes it is answered with the cells.
type request struct {
	Format Format
	Size   int
	Part   []byte
	Sheet  string
}

// partBytes is the size of a part. Larger ones gain nothing.
const partBytes = 4 << 20

const decoder isolate.Decoder[request, *grid.Grid] = "table"

func init() {
	var data []byte
	decoder.Serve(func(r request) (*grid.Grid, error) {
		if data = append(slices.Grow(data, r.Size-len(data)), r.Part...); len(data) < r.Size {
			return nil, nil
		}
		defer func() { data = nil }()
		return decode(r, data)
	})
}

// Read returns the cells of a file, or of the chosen sheet of a workbook.
func Read(format Format, data []byte, sheet string) (g *grid.Grid, err error) {
	child, err := decoder.Start()
	if err != nil {
		return nil, err
	}
	if len(data) <= partBytes {
		defer child.Release()
	} else {
		defer child.Close() // which frees its memory at once
	}
	patience := 20*time.Second + time.Duration(len(data)>>16)*time.Second
	for part := range slices.Chunk(data, partBytes) {
		if g, err = child.Call(request{Format: format, Size: len(data), Part: part, Sheet: sheet}, patience); err != nil {
			break
		}
	}
	return g, err
}

func decode(r request, data []byte) (g *grid.Grid, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = damaged(r.Format, fmt.Errorf("%v", cause))
		}
	}()
	switch r.Format {
	case Workbook:
		return readWorkbook(data, r.Sheet)
	case Parquet:
		return readParquet(data)
	default:
		return readArrow(data)
	}
}

func damaged(format Format, cause error) error {
	// The library panics in some places and gives errors in others, so only the text tells.
	switch text := cause.Error(); {
	case strings.Contains(text, blockTooLarge):
		return fmt.Errorf("the %s file states a block that is over the limit of %d times its own size; "+
			"if that is right, save it in smaller batches or without compression", format, source.MaxInflation)
	case strings.Contains(text, "invalid logical type") || strings.Contains(text, "not implemented"):
		return fmt.Errorf("the %s file has a type of column that Warpline does not read (%w); save only its numbers, texts and dates", format, cause)
	}
	return fmt.Errorf("the %s file is cut short or damaged: %w", format, cause)
}

// checkSize refuses a table from its description, before any of it is decoded.
func checkSize(rows int64, columns int) error {
	if rows < 0 || rows > source.MaxCells/int64(max(columns, 1)) {
		return fmt.Errorf("%d rows of %d columns are over the limit of %d cells", rows, columns, source.MaxCells)
	}
	return nil
}

// checkRoom refuses a table that cannot fit under a cap on memory.
func checkRoom(rows int64, columns int) error {
	// A cell takes 12 bytes beside its text, and a grid that grows leaves copies behind.
	const bytesPerCell = 24
	return memcap.Check(bytesPerCell * rows * int64(columns))
}

// checkBytes refuses a table from the size that it states to have once decompressed.
func checkBytes(size float64) error {
	if size > source.MaxTableBytes {
		return fmt.Errorf("unpacked, the file is over the limit of %d GiB; split it, or save it as NetCDF", source.MaxTableBytes>>30)
	}
	return nil
}

const blockTooLarge = "a block is too large for a file of this size"

// allocator refuses a buffer that a file of its size cannot fill, so that a damaged
// length does not claim the machine's memory.
type allocator struct {
	memory.Allocator
	limit int
}

func newAllocator(data []byte) allocator {
	return allocator{Allocator: memory.NewGoAllocator(), limit: min(64<<20+source.MaxInflation*len(data), source.MaxTableBytes)}
}

func (a allocator) Allocate(size int) []byte { return a.Reallocate(size, nil) }

func (a allocator) Reallocate(size int, b []byte) []byte {
	if size > a.limit {
		panic(blockTooLarge)
	}
	return a.Allocator.Reallocate(size, b)
}

// A file may store a text once and refer to it in every row, which no limit on the
// file's size bounds. Cells longer than longCell, which no number or name is, may
// take maxLongBytes in all.
const (
	longCell     = 256
	maxLongBytes = 128 << 20
)

// table is a grid that is being filled.
type table struct {
	*grid.Grid
	longBytes int
}

// newTyped starts a table whose first row names the columns.
func newTyped(format Format, names []string) (*table, error) {
	t := &table{Grid: &grid.Grid{Format: string(format), Typed: true}}
	return t, t.add(0, names)
}

func (t *table) add(line int, cells []string) error {
	for _, c := range cells {
		if len(c) > longCell {
			t.longBytes += len(c)
		}
	}
	if t.longBytes > maxLongBytes {
		return fmt.Errorf("row %d: the cells of more than %d bytes are over the limit of %d MiB in all; save the table without its long texts",
			line, longCell, maxLongBytes>>20)
	}
	return t.Append(line, cells)
}
