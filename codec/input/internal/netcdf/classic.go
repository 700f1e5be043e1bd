package netcdf

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"

	"github.com/warpline/warpline/fda"
)

// checkClassic walks the header of a NetCDF-3 file, and refuses a file that is
// shorter than the header says. libnetcdf would read the missing part as zeros.
func checkClassic(r io.Reader, size int64) error {
	h := &header{r: bufio.NewReader(r), size: float64(size), countBytes: 4, offsetBytes: 8}
	switch magic := h.number(4); magic {
	case 'C'<<24 | 'D'<<16 | 'F'<<8 | 1:
		h.offsetBytes = 4
	case 'C'<<24 | 'D'<<16 | 'F'<<8 | 2:
	case 'C'<<24 | 'D'<<16 | 'F'<<8 | 5:
		h.countBytes = 8
	default:
		return nil
	}
	records := h.count()
	var dims []float64
	for n := h.list(); n > 0 && !h.broken; n-- {
		h.skip(h.count())
		dims = append(dims, h.count())
	}
	h.skipAttributes()
	var end, recordEnd, recordSize, lastSize float64
	recordVariables := 0
	for n := h.list(); n > 0 && !h.broken; n-- {
		begin, bytes, perRecord := h.variable(dims)
		if perRecord {
			recordVariables++
			recordEnd, recordSize, lastSize = max(recordEnd, begin+bytes), recordSize+padded(bytes), bytes
		} else {
			end = max(end, begin+bytes)
		}
	}
	if recordVariables == 1 {
		recordSize = lastSize // a lone record variable is not padded
	}
	if records > 0 {
		end = max(end, recordEnd+(records-1)*recordSize)
	}
	if h.broken {
		return fda.Invalidf("the NetCDF header is cut short or damaged")
	}
	if end > h.size {
		return fda.Invalidf("the file is cut short: its header describes %.0f bytes, but it has %d", end, size)
	}
	return nil
}

// header reads big-endian fields. Sizes are floats, so that no product overflows.
type header struct {
	r                       *bufio.Reader
	size                    float64
	countBytes, offsetBytes int
	broken                  bool
}

func (h *header) number(bytes int) float64 {
	var field [8]byte
	if _, err := io.ReadFull(h.r, field[8-bytes:]); err != nil {
		h.broken = true
	}
	return float64(binary.BigEndian.Uint64(field[:]))
}

func (h *header) count() float64 { return h.number(h.countBytes) }

// list passes over a list's tag, and returns its length.
func (h *header) list() float64 {
	h.number(4)
	return h.count()
}

func (h *header) skip(bytes float64) {
	if bytes > h.size {
		h.broken = true
	} else if _, err := h.r.Discard(int(padded(bytes))); err != nil {
		h.broken = true
	}
}

func (h *header) typeSize() float64 {
	sizes := [...]float64{1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8}
	kind := h.number(4)
	if kind < 1 || kind > float64(len(sizes)) {
		h.broken = true
		return 0
	}
	return sizes[int(kind)-1]
}

func (h *header) skipAttributes() {
	for n := h.list(); n > 0 && !h.broken; n-- {
		h.skip(h.count())
		h.skip(h.typeSize() * h.count())
	}
}

// variable returns where a variable's data begin and how many bytes they take, in
// each record if it lies along the unlimited dimension.
func (h *header) variable(dims []float64) (begin, bytes float64, perRecord bool) {
	h.skip(h.count())
	bytes = 1
	for rank := h.count(); rank > 0 && !h.broken; rank-- {
		switch dim := h.count(); {
		case dim >= float64(len(dims)):
			h.broken = true
		case dims[int(dim)] == 0:
			perRecord = true
		default:
			bytes *= dims[int(dim)]
		}
	}
	h.skipAttributes()
	bytes *= h.typeSize()
	// The header repeats the size, unless it is too large for its field.
	if stated := h.count(); stated != padded(bytes) && stated != bytes && bytes < 1<<32-4 {
		h.broken = true
	}
	return h.number(h.offsetBytes), bytes, perRecord
}

func padded(bytes float64) float64 { return 4 * math.Ceil(bytes/4) }
