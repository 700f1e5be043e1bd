package cf

import (
	"fmt"
	"iter"
	"slices"

	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda/cycles"
)

// Range reads from leastValues to mostValues at once, at 8 bytes each: the more,
// the less often a chunk that holds many series has to be decoded again.
const (
	leastValues = 4 << 20
	mostValues  = 16 << 20
)

// Array is the selected series of one variable, any part of which can be read
// without the rest. It is not safe for concurrent use.
type Array struct {
	file     *file
	packing  packing
	timeline *timeline
	space    *space
	cells    []int32 // in rising order
}

// Span is the numbers from First up to, but not including, End.
type Span struct{ First, End int }

// Len returns the number of series.
func (a *Array) Len() int { return len(a.cells) }

// Describe returns series i without its dates and values.
func (a *Array) Describe(i int) source.Series { return a.space.describe(int(a.cells[i])) }

// Calendar returns the calendar of the moments.
func (a *Array) Calendar() cycles.Calendar { return a.timeline.calendar }

// Moments returns the time steps in the file's order. They cover the selected
// period, and may go beyond it. The caller must not change them.
func (a *Array) Moments() []source.Moment { return a.timeline.moments }

// Chunk returns about how many neighbouring series and time steps are stored
// together. Reading fewer at once decodes the same chunks again.
func (a *Array) Chunk() (series, steps int) {
	v, timeDim := a.file.data, a.timeline.dim
	steps = len(a.timeline.moments)
	if v.Chunks == nil {
		if timeDim == 0 && a.Len() > 1 {
			return a.Len(), 1
		}
		return 1, steps
	}
	if timeDim >= 0 {
		steps = min(steps, v.Chunks[timeDim])
	}
	// The series run row by row, so a band of chunks ends only where all of them do.
	tile, band, inner := a.tile(), 1, 1
	for k := len(tile) - 1; k >= 0; k-- {
		if n := min(tile[k], a.space.axes[k].Length); n > 1 {
			band = n * inner
		}
		inner *= a.space.axes[k].Length
	}
	first := int(a.cells[0]) / band * band
	series, _ = slices.BinarySearch(a.cells, int32(min(first+band, a.space.cells)))
	return max(series, band*a.Len()/a.space.cells), steps
}

// tile returns the shape of a chunk without time, or nil if there are no chunks.
func (a *Array) tile() []int {
	tile := slices.Clone(a.file.data.Chunks)
	if tile != nil && a.timeline.dim >= 0 {
		tile = slices.Delete(tile, a.timeline.dim, a.timeline.dim+1)
	}
	return tile
}

// Range yields the series from first up to end, with their dates.
func (a *Array) Range(first, end int) iter.Seq2[source.Series, error] {
	return func(yield func(source.Series, error) bool) {
		steps := len(a.timeline.moments)
		atOnce := max(leastValues/steps, 1)
		if band, _ := a.Chunk(); a.file.data.Chunks != nil && band > atOnce {
			atOnce = max(min(band, mostValues/steps), 1)
		}
		atOnce = min(atOnce, 1<<16) // a series costs memory beside its values
		for next := first; next < end; next += atOnce {
			all, err := a.Read(Span{next, min(next+atOnce, end)}, Span{0, steps})
			if err != nil {
				yield(source.Series{}, err)
				return
			}
			for _, raw := range all {
				if !yield(a.timeline.axis.Finish(raw, a.file.contents), nil) {
					return
				}
			}
		}
	}
}

// Read returns some series without dates, each with its part of [Array.Values].
func (a *Array) Read(series, steps Span) ([]source.Series, error) {
	values, flagged, err := a.Values(series, steps)
	if err != nil {
		return nil, err
	}
	all, n := make([]source.Series, len(flagged)), steps.End-steps.First
	for i := range all {
		all[i] = a.Describe(series.First + i)
		all[i].Values, all[i].Flagged = values[i*n:(i+1)*n:(i+1)*n], flagged[i]
	}
	return all, nil
}

// Values returns the unpacked values of one series after another at some of the
// moments, and how many of each lie outside the valid range. It reads only the
// chunks that hold them.
func (a *Array) Values(series, steps Span) (values []float64, flagged []int, err error) {
	if !series.within(a.Len()) || !steps.within(len(a.Moments())) {
		return nil, nil, fmt.Errorf("series %v at steps %v lie outside the %d series of %d steps", series, steps, a.Len(), len(a.Moments()))
	}
	n, rank := series.End-series.First, len(a.space.axes)
	r := reading{Array: a, firstStep: a.timeline.first + steps.First, steps: steps.End - steps.First, flagged: make([]int, n)}
	if r.values = make([]float64, n*r.steps); len(r.values) == 0 {
		return r.values, r.flagged, nil
	}
	r.indices = make([]int, n*rank)
	for i, cell := range a.cells[series.First:series.End] {
		a.space.index(int(cell), r.index(i))
	}
	blocks := r.group(a.tile())
	boxes := make([]Box, len(blocks))
	for i, b := range blocks {
		boxes[i] = b.box(a.timeline.dim, r.firstStep, r.steps)
	}
	err = a.file.storage.Numbers(a.file.data, boxes, func(box int, part Box, stored []float64) {
		r.scatter(blocks[box].series, part, stored)
	})
	return r.values, r.flagged, inVariable(a.file.data, err)
}

func (s Span) within(n int) bool { return 0 <= s.First && s.First <= s.End && s.End <= n }

// reading is one call of [Array.Values]. It numbers its series from 0.
type reading struct {
	*Array
	firstStep, steps int
	indices          []int // the index of one series after another
	values           []float64
	flagged          []int
}

func (r *reading) index(series int) []int {
	rank := len(r.space.axes)
	return r.indices[series*rank : (series+1)*rank]
}

// scatter unpacks a part of the array into those of the series that cross it.
func (r *reading) scatter(series []int, part Box, stored []float64) {
	start, counts, strides := slices.Clone(part.Start), slices.Clone(part.Count), part.Strides()
	from, steps, timeStride := 0, 1, 0
	if k := r.timeline.dim; k >= 0 {
		from, steps, timeStride = start[k]-r.firstStep, counts[k], strides[k]
		start, counts, strides = slices.Delete(start, k, k+1), slices.Delete(counts, k, k+1), slices.Delete(strides, k, k+1)
	}
next:
	for _, s := range series {
		offset := 0
		for k, i := range r.index(s) {
			if i < start[k] || i >= start[k]+counts[k] {
				continue next
			}
			offset += (i - start[k]) * strides[k]
		}
		values := r.values[s*r.steps+from:][:steps]
		for t := range values {
			var valid bool
			if values[t], valid = r.packing.unpack(stored[offset+t*timeStride]); !valid {
				r.flagged[s]++
			}
		}
	}
}

// block is some series that are read together, and the corners of the box around them.
type block struct {
	series    []int
	low, high []int
}

// group makes a block of the series in each tile. Without tiles, it makes blocks
// of neighbours that mostly fill their box.
func (r *reading) group(tile []int) []*block {
	const slack = 64 // cells that cost less to read in vain than another request does
	var blocks []*block
	var b *block
	byTile, previous := map[int]*block{}, -1
	for s := range r.flagged {
		index, number := r.index(s), 0
		for k := range tile {
			number = number*r.space.axes[k].Length + index[k]/tile[k]
		}
		if number != previous {
			b, previous = byTile[number], number
		}
		if b == nil || tile == nil && b.sizeWith(index) > 2*len(b.series)+slack {
			b = &block{low: slices.Clone(index), high: slices.Clone(index)}
			blocks, byTile[number] = append(blocks, b), b
		}
		b.series = append(b.series, s)
		for k, i := range index {
			b.low[k], b.high[k] = min(b.low[k], i), max(b.high[k], i)
		}
	}
	return blocks
}

func (b *block) sizeWith(index []int) int {
	size := 1
	for k, i := range index {
		size *= max(b.high[k], i) - min(b.low[k], i) + 1
	}
	return size
}

func (b *block) box(timeDim, firstStep, steps int) Box {
	box := Box{Start: slices.Clone(b.low), Count: make([]int, len(b.low))}
	for k := range box.Count {
		box.Count[k] = b.high[k] - b.low[k] + 1
	}
	if timeDim >= 0 {
		box.Start = slices.Insert(box.Start, timeDim, firstStep)
		box.Count = slices.Insert(box.Count, timeDim, steps)
	}
	return box
}
