package mcmc

import (
	"context"
	"encoding/binary"
	"iter"
	"math"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/mcmc/internal/diagnose"
)

// Shard is one of Count parts of the values that a posterior summarises: the
// variables, and then the registered curves that follow from them. Shards can be
// summarised on different machines, and how many there are changes no result.
type Shard struct {
	Index int // from 0
	Count int
}

// bounds returns the shard's first value and the end of its last, among that many.
func (s Shard) bounds(width int) (first, end int) {
	return width * s.Index / s.Count, width * (s.Index + 1) / s.Count
}

// Diagnosis is the summary of one shard. It is plain data, and can be stored.
type Diagnosis struct {
	// Mixing is the worst of the shard's variables, less those that the model fixes.
	Mixing Mixing
	// Values have no meaning outside the version of this package that made them.
	Values []diagnose.Summary
}

// Tiles divides consecutive draws of one chain among that many shards. A tile
// holds eight bytes for each of its shard's values in each draw, value by value.
func (s *Sampler) Tiles(draws [][]float64, shards int) [][]byte {
	l := s.layout
	stride := 8 * len(draws)
	all := make([]byte, l.width()*stride)
	put := func(first, draw int, values []float64) {
		out := all[first*stride+8*draw:]
		for j, v := range values {
			binary.LittleEndian.PutUint64(out[j*stride:], math.Float64bits(v))
		}
	}
	// A function at a time, so that the lines being written stay in the cache.
	for first := 0; first < l.end; first += l.points {
		for d, draw := range draws {
			put(first, d, draw[first:min(first+l.points, l.end)])
		}
	}
	registered := make([]float64, l.points)
	for i := range l.channels * l.curves {
		register := s.source.registration(i/l.curves, i%l.curves)
		for d, draw := range draws {
			register(draw, registered)
			put(l.end+i*l.points, d, registered)
		}
	}
	tiles := make([][]byte, shards)
	for k := range tiles {
		first, end := Shard{Index: k, Count: shards}.bounds(l.width())
		tiles[k] = all[first*stride : end*stride : end*stride]
	}
	return tiles
}

// Diagnose summarises a shard. Its tiles must hold all draws in order, one chain
// after another. They pass through an empty scratch, so memory does not grow with them.
func (s *Sampler) Diagnose(ctx context.Context, shard Shard, tiles iter.Seq2[[]byte, error], scratch Scratch) (*Diagnosis, error) {
	if shard.Index < 0 || shard.Index >= shard.Count {
		return nil, fda.Invalidf("there is no shard %d of %d: they count from 0", shard.Index, shard.Count)
	}
	c := s.newColumns(shard, scratch)
	for tile, err := range tiles {
		if err == nil {
			err = c.add(tile, c.draws)
		}
		if err != nil {
			return nil, err
		}
	}
	return c.diagnose(ctx)
}

// Converged reports whether all shards of that many chains pass their diagnostics.
func Converged(shards []*Diagnosis, chains int) bool {
	for _, d := range shards {
		if !d.Mixing.Converged(chains) {
			return false
		}
	}
	return true
}
