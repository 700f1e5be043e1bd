package zarr

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/cf"
	"github.com/warpline/warpline/codec/input/internal/source"
)

// element is the type of an array's values.
type element struct {
	kind cf.Kind
	// code is NumPy's: b, i, u or f for numbers, M for dates, S for bytes, U for
	// UTF-32, and O for texts of any length.
	code      byte
	size      int // in bytes; 0 for texts of any length
	bigEndian bool
	timeUnits string // as CF spells them, for dates
}

var (
	numpyType   = regexp.MustCompile(`^([<>|=]?)([biufMSUO])(\d{0,6})(?:\[(\w+)\])?$`)
	numberKinds = map[string]cf.Kind{
		"b1": cf.Uint8, "i1": cf.Int8, "i2": cf.Int16, "i4": cf.Int32, "i8": cf.Int64,
		"u1": cf.Uint8, "u2": cf.Uint16, "u4": cf.Uint32, "u8": cf.Uint64, "f2": cf.Float32, "f4": cf.Float32, "f8": cf.Float64,
	}
	dateUnits = map[string]string{
		"Y": "years", "M": "months", "W": "weeks", "D": "days", "h": "hours", "m": "minutes", "s": "seconds",
		"ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds",
	}
	// format3Types spells the types of format 3 as NumPy does.
	format3Types = map[string]string{
		"bool": "b1", "int8": "i1", "int16": "i2", "int32": "i4", "int64": "i8", "uint8": "u1", "uint16": "u2", "uint32": "u4",
		"uint64": "u8", "float16": "f2", "float32": "f4", "float64": "f8", "string": "O", "bytes": "O", "variable_length_bytes": "O",
	}
)

// numpyElement reads a type such as <f4. One that is not read has the kind Other.
func numpyElement(dtype string) element {
	parts := numpyType.FindStringSubmatch(dtype)
	if parts == nil {
		return element{kind: cf.Other}
	}
	e := element{kind: numberKinds[parts[2]+parts[3]], code: parts[2][0], bigEndian: parts[1] == ">"}
	e.size, _ = strconv.Atoi(parts[3]) // 0 if it is absent
	switch {
	case e.code == 'M' && e.size == 8 && dateUnits[parts[4]] != "":
		e.kind, e.timeUnits = cf.Int64, dateUnits[parts[4]]+" since 1970-01-01"
	case e.code == 'O':
		e.kind, e.size = cf.String, 0
	case e.code == 'S' && e.size > 0:
		e.kind = cf.String
	case e.code == 'U' && e.size > 0:
		e.kind, e.size = cf.String, 4*e.size
	case e.kind == 0:
		e.kind = cf.Other
	}
	return e
}

// namedElement reads a type of format 3.
func namedElement(t extension) element {
	set, err := t.settings()
	switch {
	case err != nil:
		return element{kind: cf.Other}
	case t.Name == "fixed_length_utf32":
		return numpyElement(fmt.Sprint("U", set.Length/4))
	case t.Name == "null_terminated_bytes":
		return numpyElement(fmt.Sprint("S", set.Length))
	case t.Name == "numpy.datetime64" && set.UnitFactor == 1:
		return numpyElement("M8[" + set.Unit + "]")
	}
	return numpyElement(format3Types[t.Name])
}

// fill reads the number that stands where no chunk was written. It is NaN if there is none.
func (e element) fill(text json.RawMessage) (float64, error) {
	spelled := strings.Trim(string(text), `"`)
	switch {
	case !e.kind.Numeric() || spelled == "" || spelled == "null" || spelled == "NaT" || e.code == 'b' && spelled == "false":
		return math.NaN(), nil
	case spelled == "true":
		return 1, nil
	case strings.HasPrefix(spelled, "0x"):
		if bits, err := strconv.ParseUint(spelled[2:], 16, 8*e.size); err == nil {
			return e.number(bits), nil
		}
	default:
		if x, err := strconv.ParseFloat(spelled, 64); err == nil && e.kind == cf.Float32 {
			return float64(float32(x)), nil
		} else if err == nil {
			return x, nil
		}
	}
	return math.NaN(), fmt.Errorf("its fill value %s is no number", source.Quote(spelled))
}

// bits returns element i of a chunk as an unsigned number.
func (e *element) bits(chunk []byte, i int) uint64 {
	b := chunk[i*e.size:]
	switch {
	case e.size == 1:
		return uint64(b[0])
	case e.size == 2 && e.bigEndian:
		return uint64(binary.BigEndian.Uint16(b))
	case e.size == 2:
		return uint64(binary.LittleEndian.Uint16(b))
	case e.size == 4 && e.bigEndian:
		return uint64(binary.BigEndian.Uint32(b))
	case e.size == 4:
		return uint64(binary.LittleEndian.Uint32(b))
	case e.bigEndian:
		return binary.BigEndian.Uint64(b)
	}
	return binary.LittleEndian.Uint64(b)
}

// setBits is the inverse of bits.
func (e *element) setBits(chunk []byte, i int, bits uint64) {
	for j := range e.size {
		at := j
		if e.bigEndian {
			at = e.size - 1 - j
		}
		chunk[i*e.size+at] = byte(bits >> (8 * j))
	}
}

// number returns what an element's bits stand for.
func (e *element) number(bits uint64) float64 {
	switch {
	case e.code == 'f' && e.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	case e.code == 'f' && e.size == 8:
		return math.Float64frombits(bits)
	case e.code == 'f':
		return half(uint16(bits))
	case e.code == 'u' || e.code == 'b':
		return float64(bits)
	}
	unused := 64 - 8*e.size
	return float64(int64(bits<<unused) >> unused)
}

// half reads IEEE 754's binary16: a sign, 5 bits of exponent and 10 of fraction.
// Arrow's conversion gets the subnormal numbers wrong.
func half(bits uint16) float64 {
	exponent, fraction := int(bits>>10&0x1f), float64(bits&0x3ff)
	x := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		x = math.Ldexp(fraction, -24)
	case exponent == 0x1f && fraction == 0:
		x = math.Inf(1)
	case exponent == 0x1f:
		x = math.NaN()
	}
	return math.Copysign(x, 0.5-float64(bits>>15))
}

// texts returns the n strings of a chunk.
func (e *element) texts(chunk []byte, n int) ([]string, error) {
	if e.size == 0 {
		return countedTexts(chunk, n)
	}
	texts := make([]string, n)
	letter := element{size: 4, bigEndian: e.bigEndian}
	for i := range texts {
		text := chunk[i*e.size : (i+1)*e.size]
		if e.code == 'U' {
			letters := make([]rune, e.size/4)
			for j := range letters {
				letters[j] = rune(letter.bits(text, j))
			}
			text = []byte(string(letters))
		}
		texts[i] = cf.CleanText(text)
	}
	return texts, nil
}

// countedTexts reads numcodecs' vlen-utf8: the number of strings, and then each
// after its length, all counts in 4 bytes with the lowest first.
func countedTexts(chunk []byte, n int) ([]string, error) {
	buffer := bytes.NewBuffer(chunk)
	next := func() int {
		if buffer.Len() < 4 {
			return -1
		}
		return int(int32(binary.LittleEndian.Uint32(buffer.Next(4))))
	}
	if next() != n || buffer.Len() < 4*n {
		return nil, errors.New("it holds another number of strings than its shape says")
	}
	texts := make([]string, n)
	for i := range texts {
		length := next()
		if length < 0 || length > buffer.Len() {
			return nil, errors.New("a string runs past its end")
		}
		texts[i] = cf.CleanText(buffer.Next(length))
	}
	return texts, nil
}
