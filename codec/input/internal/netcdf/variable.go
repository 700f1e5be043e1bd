package netcdf

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// The types of libnetcdf that are told apart.
const (
	kindByte   = 1
	kindChar   = 2
	kindShort  = 3
	kindInt    = 4
	kindFloat  = 5
	kindDouble = 6
	kindString = 12
)

// attributeNames are the attributes that bear on reading a variable.
const attributeNames = "units calendar standard_name coordinates bounds climatology cf_role ancillary_variables " +
	"sample_dimension instance_dimension scale_factor add_offset _FillValue missing_value valid_range valid_min valid_max _Unsigned"

type variable struct {
	ID         int
	Name       string
	Kind       int32
	Dims       []dimension
	Attributes map[string]attribute
}

type dimension struct {
	Name   string
	Length int
}

type attribute struct {
	Kind    int32
	Text    string
	Numbers []float64
}

func (v *variable) text(name string) string { return v.Attributes[name].Text }

func (v *variable) numeric() bool { return v.Kind != kindChar && v.Kind < kindString }

// mentions reports whether an attribute that lists variables lists this one.
func (v *variable) mentions(attribute string, other *variable) bool {
	return slices.Contains(strings.Fields(v.text(attribute)), other.Name)
}

// numbers returns an attribute's values, even if they were written as text.
func (v *variable) numbers(name string) []float64 {
	a := v.Attributes[name]
	if x, err := strconv.ParseFloat(strings.TrimSuffix(a.Text, "f"), 64); err == nil {
		return []float64{x}
	}
	return a.Numbers
}

// number returns an attribute of one value. One in single precision is read as
// its writer meant it: 0.01, not 0.009999999776.
func (v *variable) number(name string, otherwise float64) float64 {
	numbers := v.numbers(name)
	if len(numbers) == 0 {
		return otherwise
	}
	if v.Attributes[name].Kind == kindFloat {
		return shortest(numbers[0])
	}
	return numbers[0]
}

// shortest returns the shortest decimal that rounds to the same float32 as x.
func shortest(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', -1, 32), 64)
	return x
}

// packing turns stored numbers into values, as the CF conventions define it.
type packing struct {
	scale, offset float64
	marks         []float64 // stored numbers that stand for no value
	wrap          float64   // added to a negative number that is meant as unsigned
	low, high     float64   // the valid range
	rangeUnpacked bool      // the range applies to values, not to stored numbers
}

// defaultFills are what libnetcdf leaves where nothing was written, by type.
var defaultFills = [kindString]float64{
	kindShort: -32767, kindInt: -2147483647, kindFloat: 9.969209968386869e36, kindDouble: 9.969209968386869e36,
	8: 65535, 9: 4294967295, 10: -9223372036854775806, 11: 18446744073709551614,
}

func (v *variable) packing() packing {
	p := packing{
		scale: v.number("scale_factor", 1), offset: v.number("add_offset", 0),
		marks: slices.Concat(v.numbers("_FillValue"), v.numbers("missing_value")), low: math.Inf(-1), high: math.Inf(1),
	}
	if strings.EqualFold(v.text("_Unsigned"), "true") {
		p.wrap = map[int32]float64{kindByte: 1 << 8, kindShort: 1 << 16, kindInt: 1 << 32}[v.Kind]
	}
	if fill := defaultFills[v.Kind]; fill != 0 && len(v.numbers("_FillValue")) == 0 && p.wrap == 0 {
		p.marks = append(p.marks, fill)
	}
	for _, name := range []string{"valid_range", "valid_min", "valid_max"} {
		limits := v.numbers(name)
		if len(limits) > 0 && name != "valid_max" {
			p.low = limits[0]
		}
		if len(limits) > 0 && name != "valid_min" {
			p.high = limits[len(limits)-1]
		}
		// NOAA's reanalyses give the range of packed integers as unpacked floats.
		if kind := v.Attributes[name].Kind; (kind == kindFloat || kind == kindDouble) && v.Kind != kindFloat && v.Kind != kindDouble {
			p.rangeUnpacked = true
		}
	}
	if p.high < p.low {
		p.high += p.wrap
	}
	if v.Kind == kindFloat {
		p.low, p.high = float64(float32(p.low)), float64(float32(p.high))
		for i, mark := range p.marks {
			p.marks[i] = float64(float32(mark))
		}
	}
	return p
}

// unpack returns a stored number's value, or NaN. It is not valid if it is no
// mark, yet lies outside the valid range.
func (p *packing) unpack(stored float64) (value float64, valid bool) {
	if slices.Contains(p.marks, stored) {
		return math.NaN(), true
	}
	if stored < 0 {
		stored += p.wrap
	}
	value = float64(stored*p.scale) + p.offset // the conversion forbids a fused multiply-add
	if p.rangeUnpacked {
		stored = value
	}
	if stored < p.low || stored > p.high {
		return math.NaN(), false
	}
	return value, true
}
