package archive

import (
	"context"
	"math/bits"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/codec"
)

const (
	// bufferValues, 32 MB, are gathered before they are cut into tiles. The more, the
	// more steps a tile has, and the fewer objects there are.
	bufferValues = 4 << 20
	// objectValues, 256 kB, make a request to a store worth its delay.
	objectValues = 32 << 10
	// tileValues, 1 MB, bound what a task of joining loads in vain, many objects at once.
	tileValues = 128 << 10
	// headValues is about what a head weighs, counted in values.
	headValues = 16
)

// tiler gathers blocks of the same series from file after file, and shelves them as tiles.
type tiler struct {
	shelf Shelf
	index *Index
	files int // in the whole archive

	strips   []*strip
	buffered int // values
	known    map[string]*strip
	rosters  map[string]int // the place in the index of each list of keys
}

// strip is a tile before it is cut to the width of the tasks that join it.
type strip struct {
	tile
	fileSteps int // in its first file
}

// strip returns the strip of the series with that signature, and asks for their
// heads only if it is new.
func (t *tiler) strip(signature string, fileSteps int, heads func() []head) *strip {
	if s := t.known[signature]; s != nil {
		return s
	}
	if t.known == nil {
		t.known = map[string]*strip{}
	}
	s := &strip{tile: tile{Heads: heads()}, fileSteps: fileSteps}
	t.known[signature] = s
	t.strips = append(t.strips, s)
	t.buffered += headValues * len(s.Heads)
	return s
}

func (t *tiler) extend(s *strip, b block) {
	if !slices.ContainsFunc(b.Flagged, func(n int) bool { return n > 0 }) {
		b.Flagged = nil
	}
	s.Blocks = append(s.Blocks, b)
	t.buffered += len(b.Values) + len(b.Days) + len(b.Curves)/8
}

// add adds a block whose heads are at hand. One station may have moved between two
// files, so the place is a part of the signature.
func (t *tiler) add(heads []head, b block) {
	signature := hashKeys(keysOf(heads)) + heads[0].place().String()
	t.extend(t.strip(signature, len(b.Days), func() []head { return heads }), b)
}

func keysOf(heads []head) []uint64 { return codec.Map(heads, func(h head) uint64 { return h.Key }) }

func (t *tiler) flushIfFull(ctx context.Context) error {
	if t.buffered < bufferValues {
		return nil
	}
	return t.flush(ctx)
}

// flush shelves all strips. Small tiles share an object.
func (t *tiler) flush(ctx context.Context) error {
	var objects [][]tile
	var objectOf []int // of each new entry of the index
	values := objectValues
	for _, s := range t.strips {
		roster, steps := t.roster(s), s.steps()
		for first, width := 0, t.width(s); first < len(s.Heads); first += width {
			end := min(first+width, len(s.Heads))
			if values >= objectValues {
				objects, values = append(objects, nil), 0
			}
			last := len(objects) - 1
			objects[last] = append(objects[last], s.slice(first, end))
			values += (end - first) * steps
			objectOf = append(objectOf, last)
			t.index.Tiles = append(t.index.Tiles, shelved{Roster: roster, First: first, End: end, Steps: steps})
		}
	}
	names := make([]string, len(objects))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(requests)
	for i, tiles := range objects {
		group.Go(func() error {
			data, err := codec.Marshal(tiles)
			if err == nil {
				names[i], err = t.shelf.Put(ctx, data)
			}
			return err
		})
	}
	err := group.Wait()
	added := t.index.Tiles[len(t.index.Tiles)-len(objectOf):]
	for i, object := range objectOf {
		added[i].Object = names[object]
	}
	t.strips, t.known, t.buffered = nil, nil, 0
	return err
}

// width guesses how many series a task will join, by taking every file of the
// archive to be a piece of their record. A wrong guess costs only time.
func (t *tiler) width(s *strip) int {
	joined := min(joinValues/max(s.fileSteps*t.files, 1), joinSeries)
	worthwhile := objectValues / max(s.steps(), 1)
	most := tileValues / max(s.steps(), 1)
	return 1 << (bits.Len(uint(max(min(max(joined, worthwhile), most), 1))) - 1)
}

func (t *tiler) roster(s *strip) int {
	keys := keysOf(s.Heads)
	signature := hashKeys(keys)
	if i, ok := t.rosters[signature]; ok {
		return i
	}
	if t.rosters == nil {
		t.rosters = map[string]int{}
	}
	t.rosters[signature] = len(t.index.Rosters)
	t.index.Rosters = append(t.index.Rosters, roster{File: s.Blocks[0].File, Keys: keys})
	return len(t.index.Rosters) - 1
}
