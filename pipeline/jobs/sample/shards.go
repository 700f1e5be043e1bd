package sample

import (
	"context"
	"fmt"
	"iter"

	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/pipeline"
)

const (
	// shardValues is how many values of the draws a shard takes: about half a second's work.
	shardValues = 1 << 21
	// maxShards bounds the number of tiles, which grows with the square of a run's size.
	maxShards = 64
	// blockValues is how many values of the draws one task cuts into tiles: 50 MB in all its forms.
	blockValues = 1 << 21
)

func (r *round) shards() int {
	values := float64(r.tasks.Values) * float64(r.options.Chains) * float64(r.options.Draws)
	return int(min(values/shardValues, maxShards-1)) + 1
}

// chainBlocks divides one chain's draws into blocks of nearly one size.
func (r *round) chainBlocks() pipeline.Shards {
	largest := pipeline.Shards{Units: r.options.Draws, Size: max(blockValues/r.tasks.Values, 1)}
	return pipeline.Shards{Units: r.options.Draws, Size: (r.options.Draws-1)/largest.Tasks() + 1}
}

// blocks counts those of all chains, which are numbered one chain after another.
func (r *round) blocks() int { return r.options.Chains * r.chainBlocks().Tasks() }

// tiles returns a block's tile for each shard.
func (r *round) tiles(ctx context.Context, block int) ([][]byte, error) {
	sampler, err := r.sampler(ctx)
	if err != nil {
		return nil, err
	}
	blocks := r.chainBlocks()
	first, end := blocks.Range(block % blocks.Tasks())
	var draws [][]float64
	for part, err := range r.tasks.draws(ctx, block/blocks.Tasks(), first, end) {
		if err != nil {
			return nil, err
		}
		draws = append(draws, part...)
	}
	return sampler.Tiles(draws, r.shards()), nil
}

func (r *round) tile(block, shard int) scratchObject {
	return newScratchObject(r.tasks.run, fmt.Sprintf("%s-%d-%d", r.name(tileStage), shard, block))
}

// storeTiles spares each shard from reading all draws. It returns how many tiles it stored.
func (r *round) storeTiles(ctx context.Context, block int) (int, error) {
	tiles, err := r.tiles(ctx, block)
	if err != nil {
		return 0, err
	}
	return len(tiles), forEach(ctx, len(tiles), func(ctx context.Context, shard int) error {
		return r.tile(block, shard).put(ctx, tiles[shard])
	})
}

// tilesOf yields a shard's tiles in order. One that is missing or damaged is cut again.
func (r *round) tilesOf(ctx context.Context, shard int) iter.Seq2[[]byte, error] {
	load := func(block int) ([]byte, error) {
		if tile, sound, err := r.tile(block, shard).get(ctx); sound || err != nil {
			return tile, err
		}
		tiles, err := r.tiles(ctx, block)
		if err != nil {
			return nil, err
		}
		return tiles[shard], nil
	}
	return func(yield func([]byte, error) bool) {
		for block := range r.blocks() {
			if tile, err := load(block); !yield(tile, err) || err != nil {
				return
			}
		}
	}
}

// diagnose summarises one shard, and then deletes its tiles.
func (r *round) diagnose(ctx context.Context, shard int) (*mcmc.Diagnosis, error) {
	sampler, err := r.sampler(ctx)
	if err != nil {
		return nil, err
	}
	file, remove, err := temporaryFile()
	if err != nil {
		return nil, err
	}
	defer remove()
	diagnosis, err := sampler.Diagnose(ctx, mcmc.Shard{Index: shard, Count: r.shards()}, r.tilesOf(ctx, shard), file)
	if err != nil {
		return nil, err
	}
	return diagnosis, forEach(ctx, r.blocks(), func(ctx context.Context, block int) error {
		return r.tile(block, shard).delete(ctx)
	})
}

func (r *round) diagnoses(ctx context.Context) ([]*mcmc.Diagnosis, error) {
	var shards []*mcmc.Diagnosis
	for shard, err := range pipeline.Each[*mcmc.Diagnosis](ctx, r.tasks.run, r.name(diagnosisStage), r.shards()) {
		if err != nil {
			return nil, err
		}
		shards = append(shards, shard)
	}
	return shards, nil
}
