package zarr

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/warpline/warpline/codec/input/internal/cf"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

const (
	// decodingBytes bounds the chunks that are decoded at once, unless one is larger.
	decodingBytes = 128 << 20
	// partsAtOnce bounds the plan of what to read, for a store of tiny chunks.
	partsAtOnce = 1 << 16
	// partValues bounds the numbers that are handed on at once, at 8 bytes each.
	partValues = 1 << 20
)

// Numbers implements [cf.Storage].
func (s *Store) Numbers(v *cf.Variable, boxes []cf.Box, use func(box int, part cf.Box, stored []float64)) error {
	a := s.arrays[v.ID]
	if s.Format == 2 && a.fill == 0 && isField(v) {
		s.notes.Note("The fill value of %s is 0, so zeros count as missing, as in xarray. If they are data, save the store with another.", source.Quote(v.Name))
	}
	var mutex sync.Mutex
	return s.read(a, boxes, func(p part, chunk []byte, _ *object) error {
		for _, piece := range pieces(p.Box) {
			var numbers []float64
			if chunk == nil {
				numbers = slices.Repeat([]float64{a.fill}, piece.Size())
			} else {
				numbers = a.gather(chunk, piece)
			}
			mutex.Lock()
			if chunk == nil {
				s.noteAbsent(v, a.fill)
			}
			use(p.box, piece, numbers)
			mutex.Unlock()
		}
		return nil
	})
}

// isField reports whether a variable is neither a scalar nor a dimension's coordinate.
func isField(v *cf.Variable) bool { return len(v.Dims) > 0 && v.Dims[0].Name != v.Name }

// noteAbsent warns if chunks that are not there count as data. Writers may leave
// out a chunk that holds only the fill value, but so does a download that failed.
func (s *Store) noteAbsent(v *cf.Variable, fill float64) {
	marks := slices.Concat(v.Attributes["_FillValue"].Numbers, v.Attributes["missing_value"].Numbers)
	if isField(v) && !math.IsNaN(fill) && !slices.Contains(marks, fill) {
		s.notes.Note("Some chunks of %s are absent, and were read as the store's fill value, %v. If they were lost, as in a download, fetch them again.",
			source.Quote(v.Name), fill)
	}
}

// pieces halves a box until each piece is small enough to hand on.
func pieces(box cf.Box) []cf.Box {
	if box.Size() <= partValues {
		return []cf.Box{box}
	}
	k := slices.IndexFunc(box.Count, func(n int) bool { return n > 1 })
	first := cf.Box{Start: box.Start, Count: slices.Clone(box.Count)}
	second := cf.Box{Start: slices.Clone(box.Start), Count: slices.Clone(box.Count)}
	first.Count[k] /= 2
	second.Start[k] += first.Count[k]
	second.Count[k] -= first.Count[k]
	return append(pieces(first), pieces(second)...)
}

// Texts implements [cf.Storage] for arrays of one dimension or none.
func (s *Store) Texts(v *cf.Variable) ([]string, error) {
	a, whole := s.arrays[v.ID], v.Whole()
	if len(a.shape) > 1 {
		return nil, fda.Invalidf("texts along several dimensions are not read")
	}
	texts := make([]string, whole.Size())
	var mutex sync.Mutex
	size := 0
	err := s.read(a, []cf.Box{whole}, func(p part, chunk []byte, from *object) error {
		if chunk == nil {
			return nil
		}
		mutex.Lock()
		defer mutex.Unlock()
		if size += len(chunk); size > maxTextBytes {
			return fda.Invalidf("its texts are over the limit of %d MiB", maxTextBytes>>20)
		}
		found, err := a.element.texts(chunk, int(volume(a.leaf().shape)))
		if err != nil {
			return from.damaged(err)
		}
		start := 0
		if len(p.Start) > 0 {
			start = p.Start[0]
		}
		copy(texts[start:], found)
		return nil
	})
	return texts, err
}

// part is the piece of a box that lies in one chunk of values.
type part struct {
	cf.Box
	box int
}

// reader fetches and decodes the chunks of one array, several at a time.
type reader struct {
	*array
	chunkMemory, shardMemory *semaphore.Weighted
	// use gets each part with its decoded chunk, or nil if that was never written.
	use func(p part, chunk []byte, from *object) error
}

func (s *Store) read(a *array, boxes []cf.Box, use func(p part, chunk []byte, from *object) error) error {
	if a.err != nil {
		return fda.Invalidf("%w", a.err)
	}
	r := &reader{array: a, use: use}
	r.chunkMemory = semaphore.NewWeighted(decodingBytes)
	r.shardMemory = semaphore.NewWeighted(decodingBytes)
	var parts []part
	for i, box := range boxes {
		for piece := range a.leaf().cut(box) {
			if parts = append(parts, part{piece, i}); len(parts) < partsAtOnce {
				continue
			}
			if err := s.readObjects(r, parts); err != nil {
				return err
			}
			parts = parts[:0]
		}
	}
	return s.readObjects(r, parts)
}

func (s *Store) readObjects(r *reader, parts []part) error {
	keys, groups := groupBy(parts, func(p part) string { return r.key(p.Start) })
	return each(len(keys), func(i int) error {
		file, err := s.folder.Open(keys[i])
		if err == nil {
			defer file.Close()
			err = r.readChunk(&object{key: keys[i], stream: file}, 0, groups[i])
		}
		// A remote folder finds out only at the first read.
		if errors.Is(err, fs.ErrNotExist) {
			return r.readChunk(nil, 0, groups[i])
		}
		return blame(err)
	})
}

// readChunk reads some parts from a chunk of a level.
func (r *reader) readChunk(o *object, depth int, parts []part) (err error) {
	l := &r.levels[depth]
	if o != nil && l.index != nil {
		return r.readShard(o, depth, parts)
	}
	var chunk []byte
	if o != nil {
		size := r.decodedBytes(l)
		defer reserve(r.chunkMemory, size)()
		if chunk, err = o.decode(l.decoders, size); err != nil {
			return err
		}
		if len(chunk) == 0 || r.element.size > 0 && len(chunk) != size {
			return o.damaged(fmt.Errorf("it holds %d bytes, not %d", len(chunk), size))
		}
	}
	for _, p := range parts {
		if err := r.use(p, chunk, o); err != nil {
			return err
		}
	}
	return nil
}

// reserve waits until so many bytes may be decoded, and returns how to give them back.
func reserve(memory *semaphore.Weighted, size int) (release func()) {
	weight := int64(min(size, decodingBytes))
	_ = memory.Acquire(context.Background(), weight) // only a cancelled wait fails
	return func() { memory.Release(weight) }
}

func (r *reader) readShard(o *object, depth int, parts []part) error {
	l, inner := &r.levels[depth], &r.levels[depth+1]
	if !o.seekable() || l.decoders != nil {
		// A codec or a zip compresses the shard as a whole, so it has to be held in memory.
		size := r.decodedBytes(l)
		if size > maxChunkBytes {
			return fda.Invalidf("shard %s is compressed as a whole, and is over the limit of %d MiB for that; unpack the zip, "+
				"or compress only its chunks", source.Quote(o.key), maxChunkBytes>>20)
		}
		if depth == 0 {
			defer reserve(r.shardMemory, size)()
		}
		data, err := o.decode(l.decoders, size)
		if err != nil {
			return err
		}
		o = inMemory(o.key, data)
	} else if err := o.measure(); err != nil {
		return err
	}
	counts := make([]int, len(l.shape))
	for k := range counts {
		counts[k] = l.shape[k] / inner.shape[k]
	}
	index, err := l.index.read(o, int(volume(counts)))
	if err != nil {
		return err
	}
	strides := l.strides(counts)
	numbers, groups := groupBy(parts, func(p part) (number int) {
		for k, i := range p.Start {
			number += i % l.shape[k] / inner.shape[k] * strides[k]
		}
		return number
	})
	extents := make([]extent, len(numbers))
	for i, number := range numbers {
		if extents[i], err = index.extent(number); err != nil {
			return err
		}
	}
	from, start, err := index.prefetch(extents)
	if err != nil {
		return err
	}
	return each(len(groups), func(i int) error {
		if extents[i].length < 0 {
			return r.readChunk(nil, depth+1, groups[i])
		}
		return r.readChunk(from.section(extents[i].offset-start, extents[i].length), depth+1, groups[i])
	})
}

// groupBy returns the keys in the order of their first use, and the parts of each.
func groupBy[Key comparable](parts []part, keyOf func(part) Key) (keys []Key, groups [][]part) {
	places := map[Key]int{}
	for _, p := range parts {
		key := keyOf(p)
		if _, seen := places[key]; !seen {
			places[key] = len(keys)
			keys, groups = append(keys, key), append(groups, nil)
		}
		groups[places[key]] = append(groups[places[key]], p)
	}
	return keys, groups
}

// each calls do for 0 to n-1, several at a time, until one fails.
func each(n int, do func(i int) error) error {
	group, failed := errgroup.WithContext(context.Background())
	group.SetLimit(requests)
	for i := 0; i < n && failed.Err() == nil; i++ {
		group.Go(func() error { return do(i) })
	}
	return group.Wait()
}
