// Package cf reads dated series from arrays that follow the Climate and Forecast
// conventions (https://cfconventions.org), whether NetCDF or Zarr stores them.
package cf

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/source"
)

// Header describes a file.
type Header struct {
	Variables []*Variable
	Attributes
}

// Storage holds the values of a file's variables.
type Storage interface {
	// Numbers gives use the stored numbers of each box, in parts and in any order,
	// one call at a time. In a part the last dimension varies fastest. The numbers
	// are valid only during the call.
	Numbers(v *Variable, boxes []Box, use func(box int, part Box, stored []float64)) error
	// Texts returns all strings of a variable, or the rows of one of characters.
	Texts(v *Variable) ([]string, error)
}

// CleanText returns stored text up to its first zero byte, trimmed and as valid UTF-8.
func CleanText(text []byte) string {
	text, _, _ = bytes.Cut(text, []byte{0})
	return strings.ToValidUTF8(strings.TrimSpace(string(text)), "\uFFFD")
}

// Box is a block of an array: where it starts along each dimension, and how far it goes.
type Box struct{ Start, Count []int }

// Size returns the number of values in the box.
func (b Box) Size() int {
	size := 1
	for _, n := range b.Count {
		size *= n
	}
	return size
}

// Strides returns how far apart neighbours along each dimension lie, if the last
// varies fastest.
func (b Box) Strides() []int {
	strides := make([]int, len(b.Count))
	for k, stride := len(strides)-1, 1; k >= 0; k-- {
		strides[k] = stride
		stride *= b.Count[k]
	}
	return strides
}

// Kind is the type of a stored value, numbered as in libnetcdf.
type Kind int32

// The kinds. Higher numbers are types of a file's own making, which are not read.
const (
	Int8 Kind = iota + 1
	Char
	Int16
	Int32
	Float32
	Float64
	Uint8
	Uint16
	Uint32
	Int64
	Uint64
	String
	Other
)

// Numeric reports whether values of the kind are numbers.
func (k Kind) Numeric() bool { return k >= Int8 && k < String && k != Char }

func (k Kind) float() bool { return k == Float32 || k == Float64 }

// Variable is an array with named dimensions.
type Variable struct {
	ID   int // for its storage
	Name string
	Kind Kind
	Dims []Dimension
	// Chunks is the shape of the blocks that are stored together, or nil if the
	// array is stored in one piece.
	Chunks []int
	// Unwritten holds the number that stands where nothing was written, if it
	// marks a missing value when the attributes name none.
	Unwritten []float64
	Attributes
}

// Dimension is one axis of a variable.
type Dimension struct {
	Name   string
	Length int
}

// Attributes are the properties of a variable or a file, by name.
type Attributes map[string]Attribute

// Attribute is a text or some numbers.
type Attribute struct {
	Kind    Kind
	Text    string
	Numbers []float64
}

func (a Attributes) text(name string) string { return a[name].Text }

// numbers returns an attribute's values, even if they were written as text.
func (a Attributes) numbers(name string) []float64 {
	if x, err := strconv.ParseFloat(strings.TrimSuffix(a.text(name), "f"), 64); err == nil {
		return []float64{x}
	}
	return a[name].Numbers
}

// number returns an attribute of one value, as its writer meant it.
func (a Attributes) number(name string, otherwise float64) float64 {
	numbers := a.numbers(name)
	if len(numbers) == 0 {
		return otherwise
	}
	if a[name].Kind == Float32 {
		return source.Shortest(numbers[0])
	}
	return numbers[0]
}

// names returns the variables that an attribute lists. In "crs: x y" it is all three.
func (a Attributes) names(attribute string) []string {
	return strings.FieldsFunc(a.text(attribute), func(r rune) bool { return r == ' ' || r == ':' })
}

func (a Attributes) mentions(attribute string, v *Variable) bool {
	return slices.Contains(a.names(attribute), v.Name)
}

// size returns the number of values, as a float so that it cannot overflow.
func (v *Variable) size() float64 {
	size := 1.0
	for _, d := range v.Dims {
		size *= float64(d.Length)
	}
	return size
}

// valueDims returns the dimensions without the one that spells a text.
func (v *Variable) valueDims() []Dimension {
	if v.Kind == Char && len(v.Dims) > 0 {
		return v.Dims[:len(v.Dims)-1]
	}
	return v.Dims
}

// isCoordinate reports whether the variable is its dimension's own.
func (v *Variable) isCoordinate() bool {
	return len(v.valueDims()) == 1 && v.Dims[0].Name == v.Name
}

// Whole returns the box of all values.
func (v *Variable) Whole() Box {
	b := Box{Start: make([]int, len(v.Dims)), Count: make([]int, len(v.Dims))}
	for k, d := range v.Dims {
		b.Count[k] = d.Length
	}
	return b
}
