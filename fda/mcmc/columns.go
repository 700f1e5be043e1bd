package mcmc

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/mcmc/internal/diagnose"
)

// blockValues bounds the values that are held at once, as long as one draw, and
// all draws of one variable, are fewer.
const blockValues = 1 << 19

// Scratch is where draws are kept while they are summarised, such as a temporary file.
type Scratch interface {
	io.Writer
	io.ReaderAt
}

// memory is a Scratch. It keeps each write apart, as no read spans two.
type memory struct {
	starts []int64
	writes [][]byte
	size   int64
}

func (m *memory) Write(p []byte) (int, error) {
	m.starts = append(m.starts, m.size)
	m.writes = append(m.writes, slices.Clone(p))
	m.size += int64(len(p))
	return len(p), nil
}

func (m *memory) ReadAt(p []byte, offset int64) (int, error) {
	after, _ := slices.BinarySearch(m.starts, offset+1)
	return copy(p, m.writes[after-1][offset-m.starts[after-1]:]), nil
}

// columns keeps one shard's tiles on a scratch, and reads them back by variable.
type columns struct {
	sampler      *Sampler
	first, width int // of the shard's values
	scratch      Scratch
	size         int64
	tiles        []placedTile
	draws        int // in all tiles
}

type placedTile struct {
	offset       int64
	first, draws int // first counts through the chains
}

func (s *Sampler) newColumns(shard Shard, scratch Scratch) *columns {
	first, end := shard.bounds(s.layout.width())
	return &columns{sampler: s, first: first, width: end - first, scratch: scratch}
}

// add keeps a tile whose first draw has that place among the draws of all chains.
func (c *columns) add(tile []byte, first int) error {
	if len(tile) == 0 {
		return nil
	}
	if c.width == 0 || len(tile)%(8*c.width) != 0 {
		return fda.Invalidf("a tile of %d bytes is not one of this shard, which has %d values", len(tile), c.width)
	}
	if _, err := c.scratch.Write(tile); err != nil {
		return fmt.Errorf("keeping draws: %w", err)
	}
	draws := len(tile) / (8 * c.width)
	c.tiles = append(c.tiles, placedTile{offset: c.size, first: first, draws: draws})
	c.size += int64(len(tile))
	c.draws += draws
	return nil
}

// diagnose summarises all values of the shard, with diagnostics for the variables.
func (c *columns) diagnose(ctx context.Context) (*Diagnosis, error) {
	o, l := c.sampler.options, c.sampler.layout
	total := o.Chains * o.Draws
	if c.width > 0 && c.draws != total {
		return nil, fda.Invalidf("the tiles hold %d draws, but the chains have %d", c.draws, total)
	}
	count := max(min(blockValues/total, c.width), 1)
	block := make([]float64, count*total)
	summaries := make([]diagnose.Summary, c.width)
	loop := parallel.NewLoop(ctx, count, total, 0)
	workspaces := make([]*diagnose.Workspace, loop.Threads())
	for thread := range workspaces {
		workspaces[thread] = diagnose.NewWorkspace(o.Chains, o.Draws)
	}
	for first := 0; first < c.width && loop.Err() == nil; first += count {
		held := min(count, c.width-first)
		if err := c.read(first, held, block); err != nil {
			return nil, err
		}
		loop.Each(func(thread, k int) {
			switch x := block[k*total:][:total]; {
			case k >= held:
			case c.first+first+k < l.end:
				summaries[first+k] = workspaces[thread].Diagnose(x)
			default:
				summaries[first+k] = workspaces[thread].Describe(x)
			}
		})
	}
	return &Diagnosis{Mixing: l.worst(c.first, summaries), Values: summaries}, loop.Err()
}

// read fills a block with all draws of count values from the shard's first.
func (c *columns) read(first, count int, block []float64) error {
	var data []byte
	for _, t := range c.tiles {
		size := 8 * count * t.draws
		data = slices.Grow(data[:0], size)[:size]
		if n, err := c.scratch.ReadAt(data, t.offset+int64(8*first*t.draws)); n < size {
			return fmt.Errorf("reading draws back: %w", err)
		}
		for k := range count {
			in := data[8*k*t.draws:]
			out := block[k*c.draws+t.first:][:t.draws]
			for d := range out {
				out[d] = math.Float64frombits(binary.LittleEndian.Uint64(in[8*d:]))
			}
		}
	}
	return nil
}
