package source

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
)

// Identity says whose record a file is a piece of. A field is "" if the file
// does not say.
type Identity struct {
	Variable string `json:"variable,omitempty"`
	Units    string `json:"units,omitempty"`
	Model    string `json:"model,omitempty"`
	Member   string `json:"member,omitempty"`
	Scenario string `json:"scenario,omitempty"`
	Station  string `json:"station,omitempty"`
}

// Grid is where the series of a variable lie, in enough detail to write results
// back beside them by the CF conventions.
type Grid struct {
	// Dimensions are those of the variable other than time, in the file's order.
	Dimensions []Dimension `json:"dimensions"`
	// Variables are the coordinates, their bounds and the grid mapping.
	Variables []GridVariable `json:"variables"`
	// Lat and Lon name the variables in degrees north and east, if there are both.
	Lat string `json:"lat,omitempty"`
	Lon string `json:"lon,omitempty"`
	// Coordinates and Mapping are the attributes coordinates and grid_mapping of
	// a variable on this grid.
	Coordinates string `json:"coordinates,omitempty"`
	Mapping     string `json:"mapping,omitempty"`
}

// Role is what a dimension tells apart.
type Role string

// The roles of a dimension.
const (
	RolePlace   Role = "place"   // the rows or columns of a map
	RoleStation Role = "station" // stations, or the cells of a grid without rows
	RoleLayer   Role = "layer"   // levels, members or the like, at one place
	RoleVertex  Role = "vertex"  // the edges or corners in a variable of bounds
)

// Dimension is one axis of a grid.
type Dimension struct {
	Name   string `json:"name"`
	Length int    `json:"length"`
	Role   Role   `json:"role"`
}

// DimensionValue is where a series lies along a dimension, such as plev and 85000.
type DimensionValue struct {
	Dimension string `json:"dimension"`
	Value     string `json:"value"`
}

// GridVariable is a variable that describes a grid. It has either numbers, which
// are unpacked, or texts; the last dimension varies fastest.
type GridVariable struct {
	Name       string      `json:"name"`
	Type       string      `json:"type"` // "double", "float", "int" or "string"
	Dimensions []Dimension `json:"dimensions,omitempty"`
	Numbers    Numbers     `json:"numbers,omitempty"`
	Texts      []string    `json:"texts,omitempty"`
	Attributes []Attribute `json:"attributes,omitempty"`
}

// Attribute is a property of a variable: a text or some numbers.
type Attribute struct {
	Name    string  `json:"name"`
	Text    string  `json:"text,omitempty"`
	Numbers Numbers `json:"numbers,omitempty"`
}

// Text returns the text of an attribute, or "".
func (v *GridVariable) Text(attribute string) string {
	for _, a := range v.Attributes {
		if a.Name == attribute {
			return a.Text
		}
	}
	return ""
}

// Spell returns value i as text.
func (v *GridVariable) Spell(i int) string {
	if v.Texts != nil {
		return v.Texts[i]
	}
	return strconv.FormatFloat(v.Numbers[i], 'f', -1, 64)
}

// Variable returns the variable of that name, or nil.
func (g *Grid) Variable(name string) *GridVariable {
	for i := range g.Variables {
		if g.Variables[i].Name == name {
			return &g.Variables[i]
		}
	}
	return nil
}

// Key is equal for grids with the same places, stations and layers in the same
// order, whether they were stored in single or double precision. It is "" if
// nothing says where the series lie.
func (g *Grid) Key() string {
	if g == nil {
		return ""
	}
	hash, located := sha256.New(), g.Lat != ""
	add := func(v *GridVariable) {
		if v == nil {
			return
		}
		bits := make([]byte, 0, 4*len(v.Numbers))
		for _, x := range v.Numbers {
			// Adding zero turns -0 into 0. Ids need all their digits.
			if bits = binary.BigEndian.AppendUint32(bits, math.Float32bits(float32(x+0))); v.Text("cf_role") != "" {
				bits = binary.BigEndian.AppendUint64(bits, math.Float64bits(x))
			}
		}
		fmt.Fprintf(hash, "%d %s %q;", len(bits), bits, v.Texts)
	}
	for _, d := range g.Dimensions {
		fmt.Fprintf(hash, "%d %s;", d.Length, d.Role)
	}
	add(g.Variable(g.Lat))
	add(g.Variable(g.Lon))
	for i := range g.Variables {
		if v := &g.Variables[i]; v.Name != g.Lat && v.Name != g.Lon && v.Name != g.Mapping && v.identifies() {
			add(v)
			located = located || v.Text("cf_role") != "" || len(v.Dimensions) == 1 && (v.Dimensions[0].Role == RolePlace || v.Texts != nil)
		}
	}
	if !located {
		return ""
	}
	return hex.EncodeToString(hash.Sum(nil)[:16])
}

// identifies reports whether the variable tells places or layers apart, unlike
// bounds, a forecast's lead time, or ERA5's mark for its preliminary months.
func (v *GridVariable) identifies() bool {
	switch {
	case v.Text("cf_role") != "":
		return true
	case len(v.Dimensions) == 0:
		return v.Name != "expver" && v.Text("standard_name") != "forecast_period"
	}
	return len(v.Dimensions) == 1 && (v.Name == v.Dimensions[0].Name || v.Texts != nil)
}

// Numbers are floats that JSON can hold: it has null for those that are not finite.
type Numbers []float64

// MarshalJSON implements [json.Marshaler].
func (n Numbers) MarshalJSON() ([]byte, error) {
	text := []byte{'['}
	for i, x := range n {
		if i > 0 {
			text = append(text, ',')
		}
		if math.IsNaN(x) || math.IsInf(x, 0) {
			text = append(text, "null"...)
		} else {
			text = strconv.AppendFloat(text, x, 'g', -1, 64)
		}
	}
	return append(text, ']'), nil
}

// UnmarshalJSON implements [json.Unmarshaler].
func (n *Numbers) UnmarshalJSON(text []byte) error {
	var numbers []*float64
	if err := json.Unmarshal(text, &numbers); err != nil {
		return err
	}
	*n = make(Numbers, len(numbers))
	for i, x := range numbers {
		if (*n)[i] = math.NaN(); x != nil {
			(*n)[i] = *x
		}
	}
	return nil
}
