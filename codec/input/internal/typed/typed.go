// Package typed turns workbooks, Parquet and Arrow into grids, so that a table
// means the same in every format. The decoding runs in a child process.
package typed

import (
	"bytes"
	"fmt"
	"time"

	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/isolate"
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

type request struct {
	Format Format
	Data   []byte
	Sheet  string
}

const decoder isolate.Decoder[request, *grid.Grid] = "table"

func init() { decoder.Serve(decode) }

// Read returns the cells of a file, or of the chosen sheet of a workbook.
func Read(format Format, data []byte, sheet string) (*grid.Grid, error) {
	child, err := decoder.Start()
	if err != nil {
		return nil, err
	}
	defer child.Close()
	return child.Call(request{Format: format, Data: data, Sheet: sheet}, 20*time.Second+time.Duration(len(data)>>16)*time.Second)
}

func decode(r request) (g *grid.Grid, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = damaged(r.Format, fmt.Errorf("%v", cause))
		}
	}()
	switch r.Format {
	case Workbook:
		return readWorkbook(r.Data, r.Sheet)
	case Parquet:
		return readParquet(r.Data)
	default:
		return readArrow(r.Data)
	}
}

func damaged(format Format, cause error) error {
	return fmt.Errorf("the %s file is cut short or damaged: %w", format, cause)
}

// checkSize refuses a table from its description, before any of it is decoded.
func checkSize(rows int64, columns int) error {
	if rows < 0 || rows > source.MaxCells/int64(max(columns, 1)) {
		return fmt.Errorf("%d rows of %d columns are over the limit of %d cells", rows, columns, source.MaxCells)
	}
	return nil
}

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
		panic(fmt.Sprintf("a block of %d bytes is over the limit for a file of this size", size))
	}
	return a.Allocator.Reallocate(size, b)
}

// newTyped starts a grid whose first row names the columns.
func newTyped(format Format, names []string) (*grid.Grid, error) {
	g := &grid.Grid{Format: string(format), Typed: true}
	return g, g.Append(0, names)
}
