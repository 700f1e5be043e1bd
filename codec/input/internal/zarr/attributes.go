package zarr

import (
	"bytes"
	"encoding/json"
	"math"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/cf"
)

// maxAttributeBytes is the length of the longest attribute that is read. Only
// histories and the like are longer.
const maxAttributeBytes = 1 << 16

// quoteNonFinite puts quotes around NaN and Infinity, which Python writes bare
// although JSON has no such words.
func quoteNonFinite(text []byte) []byte {
	strict := make([]byte, 0, len(text))
	quoted := false
	for i := 0; i < len(text); i++ {
		length := 1
		switch c := text[i]; {
		case quoted && c == '\\':
			length = min(2, len(text)-i)
		case c == '"':
			quoted = !quoted
		case !quoted && (c == 'N' || c == 'I' || c == '-'):
			for _, word := range []string{"NaN", "Infinity", "-Infinity"} {
				if bytes.HasPrefix(text[i:], []byte(word)) {
					strict = strconv.AppendQuote(strict, word)
					i += len(word) - 1
					length = 0
					break
				}
			}
		}
		if length > 0 {
			strict = append(strict, text[i:i+length]...)
			i += length - 1
		}
	}
	return strict
}

// newAttributes converts the attributes of an array of some kind.
func newAttributes(all map[string]json.RawMessage, kind cf.Kind) cf.Attributes {
	attributes := cf.Attributes{}
	for name, text := range all {
		if len(text) > maxAttributeBytes {
			continue
		}
		items := []json.RawMessage{text}
		if bytes.HasPrefix(text, []byte("[")) && json.Unmarshal(text, &items) != nil {
			continue
		}
		attributes[name] = newAttribute(items, kind)
	}
	return attributes
}

// newAttribute guesses the type that JSON has lost. Whole numbers have their
// array's, and fractions that single precision holds exactly came from it.
func newAttribute(items []json.RawMessage, kind cf.Kind) cf.Attribute {
	a := cf.Attribute{Kind: kind}
	var words []string
	for _, item := range items {
		var word string
		x, err := strconv.ParseFloat(string(item), 64)
		switch {
		case err == nil:
			a.Numbers = append(a.Numbers, x)
			if float64(float32(x)) != x {
				a.Kind = cf.Float64
			} else if a.Kind == kind && bytes.ContainsAny(item, ".eE") {
				a.Kind = cf.Float32
			}
			if !bytes.ContainsAny(item, ".eE") && kind != cf.Float32 {
				a.Kind = kind
			}
		case string(item) == "true" || string(item) == "false":
			words = append(words, string(item))
		case json.Unmarshal(item, &word) != nil:
		case word == "NaN":
			a.Numbers = append(a.Numbers, math.NaN())
		default:
			words = append(words, word)
		}
	}
	if words != nil {
		return cf.Attribute{Kind: cf.Char, Text: strings.TrimSpace(strings.Join(words, " "))}
	}
	return a
}
