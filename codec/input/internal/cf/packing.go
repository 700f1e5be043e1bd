package cf

import (
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/source"
)

// packing turns stored numbers into values, by sections 2.5.1 and 8.1 of the conventions.
type packing struct {
	scale, offset float64
	marks         []float64 // stored numbers that stand for no value
	// An integer that is stored with a sign and meant without, or the other way
	// round, is meant to lie from least up to least + modulus. Otherwise modulus is 0.
	least, modulus float64
	low, high      float64 // the valid range
	rangeUnpacked  bool    // the range applies to values, not to stored numbers
}

func (v *Variable) packing() packing {
	p := packing{scale: v.number("scale_factor", 1), offset: v.number("add_offset", 0), low: math.Inf(-1), high: math.Inf(1)}
	switch strings.ToLower(v.text("_Unsigned")) {
	case "true":
		p.modulus = map[Kind]float64{Int8: 1 << 8, Int16: 1 << 16, Int32: 1 << 32}[v.Kind]
	case "false":
		p.modulus = map[Kind]float64{Uint8: 1 << 8, Uint16: 1 << 16, Uint32: 1 << 32}[v.Kind]
		p.least = -p.modulus / 2
	}
	p.setMarks(v)
	p.setRange(v)
	return p
}

// setMarks allows for marks whose type is not the variable's, as it should be.
func (p *packing) setMarks(v *Variable) {
	for _, name := range []string{"_FillValue", "missing_value"} {
		for _, mark := range v.numbers(name) {
			switch {
			case math.IsNaN(mark):
			case v.Kind == Float32:
				p.marks = append(p.marks, float64(float32(mark)))
			case v.Kind == Float64:
				p.marks = append(p.marks, mark, float64(float32(mark)))
				if float64(float32(mark)) == mark {
					p.marks = append(p.marks, source.Shortest(mark))
				}
			default:
				p.marks = append(p.marks, p.meant(mark))
			}
		}
	}
	if len(v.numbers("_FillValue")) == 0 && p.modulus == 0 {
		p.marks = append(p.marks, v.Unwritten...)
	}
	slices.Sort(p.marks)
	p.marks = slices.Compact(p.marks)
}

func (p *packing) setRange(v *Variable) {
	for _, name := range []string{"valid_range", "valid_min", "valid_max"} {
		limits, kind := slices.Clone(v.numbers(name)), v.Attributes[name].Kind
		if len(limits) == 0 {
			continue
		}
		for i, limit := range limits {
			switch {
			case v.Kind == Float32:
				limits[i] = float64(float32(limit))
			case kind == Float32:
				limits[i] = source.Shortest(limit)
			case kind == v.Kind:
				limits[i] = p.meant(limit)
			}
		}
		if name != "valid_max" {
			p.low = limits[0]
		}
		if name != "valid_min" {
			p.high = limits[len(limits)-1]
		}
		// NOAA's reanalyses give the range of packed integers as unpacked floats.
		p.rangeUnpacked = p.rangeUnpacked || kind.float() && !v.Kind.float()
	}
	if p.high < p.low {
		p.high += p.modulus
	}
	// A range with nothing in it is a mistake, and would leave no value.
	if p.high < p.low {
		p.low, p.high = math.Inf(-1), math.Inf(1)
	}
}

// meant gives an integer the sign that _Unsigned asks for.
func (p *packing) meant(stored float64) float64 {
	switch {
	case p.modulus == 0:
		return stored
	case stored < p.least:
		return stored + p.modulus
	case stored >= p.least+p.modulus:
		return stored - p.modulus
	}
	return stored
}

// unpack returns a stored number's value, or NaN. It is not valid if it is no
// mark, yet lies outside the valid range.
func (p *packing) unpack(stored float64) (value float64, valid bool) {
	stored = p.meant(stored)
	if slices.Contains(p.marks, stored) {
		return math.NaN(), true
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
