package archive

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"sync"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda/cycles"
)

// tile is a rectangle of data: some series, over the time steps of some files.
type tile struct {
	Heads  []head
	Blocks []block
}

// head is what a file says of a series apart from its values.
type head struct {
	Key       uint64 // equal for the pieces of one record
	Name      string
	Anonymous bool
	Station   string
	Lat, Lon  float64
	Position  Position
}

func (h *head) place() input.Place { return input.Place{Lat: h.Lat, Lon: h.Lon} }

// Position is where a series lies in its file's grid.
type Position struct {
	Grid   string  // as [Reader.ShareGrid] named it; "" without a grid
	Cell   int     // counted with the last dimension fastest
	Layer  string  // its level or member, such as "plev=85000, member=1"
	Weight float64 // in a mean over places
}

// block is the part of a tile that one file gives.
type block struct {
	File       string
	Origin     string // the model, member, scenario and level, as far as known
	Variable   string // with its unit
	Calendar   cycles.Calendar
	Resolution float64 // of packed values, or 0
	Raw        bool    // marks such as -9999 have not yet been looked for

	Days    []int
	Clocks  []int     // nil if all are 0
	Values  []float64 // series after series
	Flagged []int     // of each series; nil if all are 0
	Area    float64   // that a mean over places covers, or 0

	// A tile of one series may have one of these in place of values.
	Curves  []byte
	Failure string
}

func (b *block) setMoments(moments []input.Moment) {
	b.Days = make([]int, len(moments))
	for i, m := range moments {
		b.Days[i] = m.Day
		if m.Clock == 0 {
			continue
		}
		if b.Clocks == nil {
			b.Clocks = make([]int, len(moments))
		}
		b.Clocks[i] = int(m.Clock)
	}
}

func (b *block) moment(i int) input.Moment {
	m := input.Moment{Day: b.Days[i]}
	if b.Clocks != nil {
		m.Clock = uint32(b.Clocks[i])
	}
	return m
}

// row returns the values of one series.
func (b *block) row(series int) []float64 {
	return b.Values[series*len(b.Days) : (series+1)*len(b.Days)]
}

// slice returns the tile of the series from first up to end.
func (t *tile) slice(first, end int) tile {
	part := tile{Heads: t.Heads[first:end], Blocks: make([]block, len(t.Blocks))}
	for i, b := range t.Blocks {
		b.Values = b.Values[first*len(b.Days) : end*len(b.Days)]
		if b.Flagged != nil {
			b.Flagged = b.Flagged[first:end]
		}
		part.Blocks[i] = b
	}
	return part
}

// keep returns the tile without the series that are not wanted, whose memory it lets go.
func (t *tile) keep(wanted func(head) bool) tile {
	var rows []int
	for row, h := range t.Heads {
		if wanted(h) {
			rows = append(rows, row)
		}
	}
	if len(rows) == len(t.Heads) {
		return *t
	}
	kept := tile{Heads: codec.Map(rows, func(row int) head { return t.Heads[row] }), Blocks: slices.Clone(t.Blocks)}
	for i, b := range t.Blocks {
		values := make([]float64, 0, len(rows)*len(b.Days))
		for _, row := range rows {
			values = append(values, b.row(row)...)
		}
		kept.Blocks[i].Values = values
		if b.Flagged != nil {
			kept.Blocks[i].Flagged = codec.Map(rows, func(row int) int { return b.Flagged[row] })
		}
	}
	return kept
}

// steps returns the number of values of each series. Curves count by their size.
func (t *tile) steps() (n int) {
	for i := range t.Blocks {
		n += len(t.Blocks[i].Days) + len(t.Blocks[i].Curves)/8
	}
	return n
}

// Shelf keeps objects of tiles from their reading until their joining. It is safe
// for concurrent use.
type Shelf interface {
	// Put stores an object, and returns a name for it.
	Put(ctx context.Context, data []byte) (string, error)
	// Get returns the object's bytes, exactly as they were put.
	Get(ctx context.Context, name string) ([]byte, error)
}

func loadTiles(ctx context.Context, shelf Shelf, name string) ([]tile, error) {
	data, err := shelf.Get(ctx, name)
	if err != nil {
		return nil, err
	}
	return codec.Unmarshal[[]tile](data)
}

// spoolMemory is how much a spool keeps in memory, so that small inputs need no disk.
const spoolMemory = 64 << 20

// spool is the shelf of one process: memory at first, and then a temporary file.
type spool struct {
	mu      sync.Mutex
	objects []spooled
	held    int // bytes in memory
	file    *os.File
	size    int64 // of the file
}

type spooled struct {
	data   []byte // nil if it lies in the file
	offset int64
	length int
}

func (s *spool) Put(_ context.Context, data []byte) (name string, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	object := spooled{data: data}
	if s.held += len(data); s.held > spoolMemory {
		if s.file == nil {
			if s.file, err = temporaryFile(); err != nil {
				return "", err
			}
		}
		if _, err := s.file.WriteAt(data, s.size); err != nil {
			return "", fmt.Errorf("%w; set TMPDIR to a directory with more room", err)
		}
		object = spooled{offset: s.size, length: len(data)}
		s.size += int64(len(data))
	}
	s.objects = append(s.objects, object)
	return strconv.Itoa(len(s.objects) - 1), nil
}

// Get must not be called before the last Put has returned.
func (s *spool) Get(_ context.Context, name string) ([]byte, error) {
	i, err := strconv.Atoi(name)
	if err != nil {
		return nil, err
	}
	object := s.objects[i]
	if object.data == nil {
		object.data = make([]byte, object.length)
		_, err = s.file.ReadAt(object.data, object.offset)
	}
	return object.data, err
}

func (s *spool) close() {
	if s.file != nil {
		discard(s.file)
	}
}

// temporaryFile returns a file that has no name where the system allows that, so
// that even a killed process leaves nothing behind.
func temporaryFile() (*os.File, error) {
	file, err := os.CreateTemp("", "warpline-*")
	if err != nil {
		return nil, fmt.Errorf("%w; set TMPDIR to a writable directory", err)
	}
	_ = os.Remove(file.Name())
	return file, nil
}

func discard(file *os.File) {
	_ = file.Close()
	_ = os.Remove(file.Name())
}
