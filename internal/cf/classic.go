package cf

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
)

// This file writes NetCDF's 64-bit offset format, CDF-2, which every version of
// libnetcdf since 3.6 reads. The grammar is in the NetCDF User's Guide, under "File
// Format Specifications". No dimension is unlimited, so each variable is one block.

// storage is a type of the format, by its number there.
type storage uint32

const (
	asByte   storage = 1
	asChar   storage = 2
	asInt    storage = 4
	asFloat  storage = 5
	asDouble storage = 6
)

func (s storage) bytes() int {
	switch s {
	case asDouble:
		return 8
	case asInt, asFloat:
		return 4
	}
	return 1
}

// fill returns libnetcdf's default mark for a missing value.
func (s storage) fill() float64 {
	switch s {
	case asByte:
		return -127
	case asInt:
		return -2147483647
	}
	return 9.969209968386869e36
}

func (s storage) appendNumber(data []byte, x float64) []byte {
	if math.IsNaN(x) {
		x = s.fill()
	}
	switch s {
	case asByte:
		return append(data, byte(int8(x)))
	case asInt:
		return binary.BigEndian.AppendUint32(data, uint32(int32(x)))
	case asFloat:
		return binary.BigEndian.AppendUint32(data, math.Float32bits(float32(x)))
	}
	return binary.BigEndian.AppendUint64(data, math.Float64bits(x))
}

// maxVariableBytes is the format's limit.
const maxVariableBytes = 1<<32 - 4

type attribute struct {
	name    string
	text    string
	storage storage // of the numbers, if there are any
	numbers []float64
}

func text(name, value string) attribute { return attribute{name: name, text: value} }

type variable struct {
	name       string
	storage    storage
	dims       []input.Dimension
	attributes []attribute
	chars      []byte
	// numbers is called when the variable's turn comes, so that only one is in
	// memory at a time. NaN marks a missing value.
	numbers func() ([]float64, error)
}

func (v *variable) bytes() int { return size(v.dims) * v.storage.bytes() }

type file struct {
	attributes []attribute
	variables  []variable
}

func padding(bytes int) int { return -bytes & 3 }

func (f *file) write(w io.Writer) error {
	for _, v := range f.variables {
		if v.bytes() > maxVariableBytes {
			return tooLarge(size(v.dims))
		}
	}
	out := bufio.NewWriterSize(w, 1<<16) // keeps its first error for Flush
	_, _ = out.Write(f.header(len(f.header(0))))
	for _, v := range f.variables {
		_, _ = out.Write(v.chars)
		if v.numbers != nil {
			numbers, err := v.numbers()
			if err != nil {
				return err
			}
			for _, x := range numbers {
				_, _ = out.Write(v.storage.appendNumber(out.AvailableBuffer(), x))
			}
		}
		_, _ = out.Write(make([]byte, padding(v.bytes())))
	}
	return out.Flush()
}

func tooLarge(values int) error {
	return fda.Invalidf("a variable would hold %d values, which is over NetCDF's 4 GiB; "+
		"export the table as parquet, or run the batch on a part of the grid with --box or --layer", values)
}

// header describes a file whose data start at that offset.
func (f *file) header(offset int) header {
	const dimensionTag, variableTag = 0x0a, 0x0b
	var dims []input.Dimension
	for _, v := range f.variables {
		for _, d := range v.dims {
			if position(dims, d.Name) < 0 {
				dims = append(dims, d)
			}
		}
	}
	h := header("CDF\x02")
	h.count(0) // of records
	h.list(dimensionTag, len(dims))
	for _, d := range dims {
		h.text(legalName(d.Name))
		h.count(d.Length)
	}
	h.attributes(f.attributes)
	h.list(variableTag, len(f.variables))
	for _, v := range f.variables {
		h.text(legalName(v.name))
		h.count(len(v.dims))
		for _, d := range v.dims {
			h.count(position(dims, d.Name))
		}
		h.attributes(v.attributes)
		bytes := v.bytes() + padding(v.bytes())
		h.count(int(v.storage))
		h.count(bytes)
		h = binary.BigEndian.AppendUint64(h, uint64(offset))
		offset += bytes
	}
	return h
}

type header []byte

func (h *header) count(n int) { *h = binary.BigEndian.AppendUint32(*h, uint32(n)) }

func (h *header) pad() { *h = append(*h, make([]byte, padding(len(*h)))...) }

func (h *header) list(tag, length int) {
	if length == 0 {
		tag = 0
	}
	h.count(tag)
	h.count(length)
}

func (h *header) text(s string) {
	h.count(len(s))
	*h = append(*h, s...)
	h.pad()
}

func (h *header) attributes(attributes []attribute) {
	const attributeTag = 0x0c
	h.list(attributeTag, len(attributes))
	for _, a := range attributes {
		h.text(legalName(a.name))
		if len(a.numbers) == 0 {
			h.count(int(asChar))
			h.text(a.text)
			continue
		}
		h.count(int(a.storage))
		h.count(len(a.numbers))
		for _, x := range a.numbers {
			*h = a.storage.appendNumber(*h, x)
		}
		h.pad()
	}
}

// legalName replaces what NetCDF forbids in a name, though Zarr allows it.
func legalName(name string) string {
	const mostBytes = 256
	name = norm.NFC.String(strings.TrimSpace(name))
	name = strings.Map(func(r rune) rune {
		if r == '/' || unicode.IsControl(r) {
			return '_'
		}
		return r
	}, name)
	if name == "" || name[0] <= unicode.MaxASCII && !unicode.IsLetter(rune(name[0])) && !unicode.IsDigit(rune(name[0])) {
		name = "_" + strings.TrimPrefix(name, "_")
	}
	return strings.ToValidUTF8(name[:min(len(name), mostBytes)], "")
}
