package codec

import (
	"encoding/json"
	"io"
	"math"
	"strconv"
)

// jsonColumn is a column as [WriteJSON] spells it. V is the type of its values.
type jsonColumn[V any] struct {
	Name   string `json:"name"`
	Type   string `json:"type"`
	Values V      `json:"values"`
}

// WriteJSON writes a table for programs that have no Arrow: an array with an object
// for each column, of its name, its type (float, int, string or bool) and its values.
// Text is unchanged. An absent number is null, and an infinite one "Inf" or "-Inf".
func WriteJSON(w io.Writer, table *ParquetReader) error {
	columns, err := table.Read()
	if err != nil {
		return err
	}
	out := json.NewEncoder(w)
	out.SetEscapeHTML(false)
	if _, err := io.WriteString(w, "["); err != nil {
		return err
	}
	for i, c := range columns {
		if i > 0 {
			if _, err := io.WriteString(w, ","); err != nil {
				return err
			}
		}
		if err := c.encodeJSON(out); err != nil {
			return err
		}
	}
	_, err = io.WriteString(w, "]\n")
	return err
}

func (c *Column) encodeJSON(out *json.Encoder) error {
	switch c.Kind {
	case Int:
		return out.Encode(jsonColumn[[]int64]{c.Name, "int", append([]int64{}, c.Ints...)})
	case String:
		return out.Encode(jsonColumn[[]string]{c.Name, "string", append([]string{}, c.Strings...)})
	case Bool:
		return out.Encode(jsonColumn[[]bool]{c.Name, "bool", append([]bool{}, c.Bools...)})
	}
	values := []byte{'['}
	for i, v := range c.Floats {
		if i > 0 {
			values = append(values, ',')
		}
		switch {
		case math.IsNaN(v):
			values = append(values, "null"...)
		case math.IsInf(v, 1):
			values = append(values, `"Inf"`...)
		case math.IsInf(v, -1):
			values = append(values, `"-Inf"`...)
		default:
			values = strconv.AppendFloat(values, v, 'g', -1, 64)
		}
	}
	return out.Encode(jsonColumn[json.RawMessage]{c.Name, "float", append(values, ']')})
}
