// Package cf describes where series lie in a gridded file, in the terms of the CF
// conventions, and writes results back onto that grid as NetCDF.
package cf

// Grid is all that a file says about a variable's dimensions other than time.
// Its cells are numbered from 0 in the file's order, the last dimension fastest.
type Grid struct {
	Dims []Dim `json:"dims"`
	// Variables are those that describe the cells: the dimensions' own coordinates,
	// auxiliary and scalar coordinates, stations' names, the bounds of any of these,
	// and the grid mapping. None lies along time.
	Variables []Variable `json:"variables"`
	// Lat and Lon name the variables with the true latitudes and longitudes, if any.
	Lat string `json:"lat,omitempty"`
	Lon string `json:"lon,omitempty"`
	// Mapping names the variable that describes a projection or a rotated pole.
	Mapping string `json:"mapping,omitempty"`
}

// Dim is a dimension of a NetCDF file.
type Dim struct {
	Name   string `json:"name"`
	Length int    `json:"length"`
}

// Variable is an array of numbers or of texts, the last dimension fastest. One
// without dimensions holds a single value, or none if only its attributes matter.
type Variable struct {
	Name       string      `json:"name"`
	Dims       []Dim       `json:"dims,omitempty"` // of texts, without the dimension of their characters
	Attributes []Attribute `json:"attributes,omitempty"`
	Storage    Storage     `json:"storage,omitempty"`
	Numbers    []float64   `json:"-"` // unpacked; NaN marks a missing value
	Texts      []string    `json:"texts,omitempty"`
}

// Storage is the type in which a file holds a variable's numbers.
type Storage string

// The types of numbers. Coordinates are written back in the type that they came in,
// since tools match two grids by comparing them exactly.
const (
	Double  Storage = ""
	Single  Storage = "float"
	Integer Storage = "int"
)

// Attribute is a text, or else finite numbers.
type Attribute struct {
	Name    string    `json:"name"`
	Text    string    `json:"text,omitempty"`
	Numbers []float64 `json:"numbers,omitempty"`
}

// Cells counts the grid's cells.
func (g *Grid) Cells() int { return size(g.Dims) }

func size(dims []Dim) int {
	n := 1
	for _, d := range dims {
		n *= d.Length
	}
	return n
}
