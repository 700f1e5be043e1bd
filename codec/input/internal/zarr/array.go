package zarr

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/cf"
)

// array is how one variable is stored, in either format.
type array struct {
	name      string
	shape     []int
	element   element
	fill      float64
	keyPrefix string
	separator string
	// levels are the stored objects, the chunks in them if they are shards, and so on.
	levels []level
	// err says why the values cannot be read, which matters only if they are wanted.
	err error
}

// level is a regular grid of chunks.
type level struct {
	shape    []int
	order    []int // the array's dimensions as they are stored, the fastest last
	decoders []decoder
	index    *indexFormat // nil unless the chunks are shards
}

func (a *array) checkLayout() error {
	if a.separator != "." && a.separator != "/" {
		return unsupported("separator", a.separator)
	}
	for i, l := range a.levels {
		if len(l.shape) != len(a.shape) || slices.ContainsFunc(l.shape, func(n int) bool { return n < 1 || n > 1<<40 }) {
			return errors.New("its chunks must have a positive length along each dimension")
		}
		if i == 0 {
			continue
		}
		outer := a.levels[i-1].shape
		for k, n := range l.shape {
			if outer[k]%n != 0 {
				return errors.New("its shards are no whole number of chunks")
			}
		}
		if volume(outer)/volume(l.shape) > maxInnerChunks {
			return fmt.Errorf("its shards are over the limit of %d chunks", maxInnerChunks)
		}
	}
	limit := maxChunkBytes
	if a.element.kind == cf.String {
		limit = maxTextBytes
	}
	// A text of any length takes 16 bytes before it has a letter.
	bytes := volume(a.leaf().shape) * float64(a.element.size)
	if a.element.kind == cf.String {
		bytes += 16 * volume(a.leaf().shape)
	}
	if bytes > float64(limit) {
		return fmt.Errorf("its chunks of %.0f MiB are over the limit of %d MiB; save it again with smaller ones", bytes/(1<<20), limit>>20)
	}
	return nil
}

// volume is a float so that it cannot overflow.
func volume(shape []int) float64 {
	size := 1.0
	for _, n := range shape {
		size *= float64(n)
	}
	return size
}

// leaf returns the level whose chunks hold values.
func (a *array) leaf() *level { return &a.levels[len(a.levels)-1] }

// decodedBytes returns the size of a chunk of a level once its codecs are undone.
// For shards and texts of any length, that is only a limit.
func (a *array) decodedBytes(l *level) int {
	const perChunk = 256 // in a shard: its entries in the indices, and its codecs' headers
	if a.element.size == 0 {
		return maxTextBytes
	}
	size := volume(l.shape) * float64(a.element.size)
	if l.index != nil {
		size += perChunk * volume(l.shape) / volume(a.leaf().shape)
	}
	return int(min(size, 2*maxChunkBytes))
}

// key returns the path of the object that holds a position.
func (a *array) key(position []int) string {
	var parts []string
	if a.keyPrefix != "" {
		parts = append(parts, a.keyPrefix)
	}
	for k, i := range position {
		parts = append(parts, strconv.Itoa(i/a.levels[0].shape[k]))
	}
	if parts == nil {
		parts = []string{"0"}
	}
	return a.name + "/" + strings.Join(parts, a.separator)
}

// strides returns how far apart neighbours lie along each of the array's
// dimensions, in a block of this shape that is stored in the level's order.
func (l *level) strides(shape []int) []int {
	strides, stride := make([]int, len(shape)), 1
	for _, k := range slices.Backward(l.order) {
		strides[k] = stride
		stride *= shape[k]
	}
	return strides
}

// cut yields the parts of a box that lie in each chunk of the level.
func (l *level) cut(box cf.Box) iter.Seq[cf.Box] {
	return func(yield func(cf.Box) bool) {
		if box.Size() == 0 {
			return
		}
		for start := slices.Clone(box.Start); ; {
			part := cf.Box{Start: slices.Clone(start), Count: make([]int, len(start))}
			for k, i := range start {
				part.Count[k] = min((i/l.shape[k]+1)*l.shape[k], box.Start[k]+box.Count[k]) - i
			}
			if !yield(part) {
				return
			}
			k := len(start) - 1
			for ; k >= 0 && start[k]+part.Count[k] == box.Start[k]+box.Count[k]; k-- {
				start[k] = box.Start[k]
			}
			if k < 0 {
				return
			}
			start[k] += part.Count[k]
		}
	}
}

// gather returns the numbers of a part of a decoded chunk, with the last dimension
// varying fastest.
func (a *array) gather(chunk []byte, part cf.Box) []float64 {
	l := a.leaf()
	strides, rank := l.strides(l.shape), len(l.shape)
	at := 0
	for k, i := range part.Start {
		at += i % l.shape[k] * strides[k]
	}
	numbers, index := make([]float64, part.Size()), make([]int, rank)
	for i := range numbers {
		numbers[i] = a.element.number(a.element.bits(chunk, at))
		for k := rank - 1; k >= 0; k-- {
			at += strides[k]
			if index[k]++; index[k] < part.Count[k] {
				break
			}
			at -= index[k] * strides[k]
			index[k] = 0
		}
	}
	return numbers
}
