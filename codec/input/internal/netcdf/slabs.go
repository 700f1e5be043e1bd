package netcdf

import (
	"fmt"
	"iter"
	"slices"

	"github.com/warpline/warpline/codec/input/internal/source"
)

// slabValues bounds what is read at once, and so the memory, at 8 bytes a value.
const slabValues = 4 << 20

// slab is a block of cells, from low to high along each dimension of a space.
type slab struct{ low, high []int }

// nextSlab returns how many of the cells fit in one slab, at least one, and that slab.
func nextSlab(s *space, cells []int, steps int) (int, slab) {
	b := slab{low: s.index(cells[0]), high: s.index(cells[0])}
	for n := 1; n < len(cells); n++ {
		index, size := s.index(cells[n]), steps
		for k, i := range index {
			size *= max(b.high[k], i) - min(b.low[k], i) + 1
		}
		if size > slabValues {
			return n, b
		}
		for k, i := range index {
			b.low[k], b.high[k] = min(b.low[k], i), max(b.high[k], i)
		}
	}
	return len(cells), b
}

// series yields the series of some cells, reading them a slab at a time.
func (f *File) series(s *space, cells []int) iter.Seq2[source.Series, error] {
	return func(yield func(source.Series, error) bool) {
		p := f.data.packing()
		for rest := cells; len(rest) > 0; {
			n, b := nextSlab(s, rest, f.steps)
			stored, strides, timeStride, err := f.readSlab(b)
			if err != nil {
				yield(source.Series{}, err)
				return
			}
			for _, cell := range rest[:n] {
				index, offset := s.index(cell), 0
				for k, i := range index {
					offset += (i - b.low[k]) * strides[k]
				}
				values, flagged := make([]float64, f.steps), 0
				for t := range values {
					var valid bool
					if values[t], valid = p.unpack(stored.at(offset + t*timeStride)); !valid {
						flagged++
					}
				}
				if !yield(f.newSeries(s, index, values, flagged), nil) {
					return
				}
			}
			rest = rest[n:]
		}
	}
}

// readSlab also returns how far apart neighbours lie, in space and in time.
func (f *File) readSlab(b slab) (stored doubles, strides []int, timeStride int, err error) {
	start, count := make([]uint64, len(b.low)), make([]uint64, len(b.low))
	for k := range start {
		start[k], count[k] = uint64(b.low[k]), uint64(b.high[k]-b.low[k]+1)
	}
	start, count = slices.Insert(start, f.timeDim, uint64(f.first)), slices.Insert(count, f.timeDim, uint64(f.steps))
	strides = make([]int, len(count))
	for k, stride := len(count)-1, 1; k >= 0; k-- {
		strides[k], stride = stride, stride*int(count[k])
	}
	timeStride = strides[f.timeDim]
	stored, err = f.read(f.data, start, count)
	return stored, slices.Delete(strides, f.timeDim, f.timeDim+1), timeStride, err
}

func (f *File) newSeries(s *space, index []int, values []float64, flagged int) source.Series {
	name := s.name(index)
	series := f.axis.Series(name, values, func(t int) string { return fmt.Sprintf("time step %d", f.first+t+1) })
	series.Place, series.Flagged = s.place(index), flagged
	if name == "" {
		series.Name, series.Anonymous = s.variable, true
	}
	return series
}
