package cf

import (
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/source"
)

const (
	// maxLabelBytes is the longest name of a station in an array of characters.
	maxLabelBytes = 1024
	// spareValues is how many values of bounds and other extras a grid may hold, at
	// 8 bytes each. It allows the corners of a curvilinear grid of 2.5 million cells.
	spareValues = 20_000_000
	// textCost is about how many numbers take the memory of one short text.
	textCost = 8
)

// bearing is the direction in which a coordinate counts degrees: 'n', 's', 'e' or 'w'.
type bearing byte

var degreeUnits = regexp.MustCompile(`^deg(?:rees?)?[_ ]*(n|north|s|south|e|east|w|west)\b`)

// bearingOf recognises a latitude or longitude by its units, standard name or
// name. It returns 0 for other variables, and for the axes of a rotated grid.
func bearingOf(v *Variable) bearing {
	standard, name, units := v.text("standard_name"), strings.ToLower(v.Name), strings.ToLower(v.text("units"))
	if !v.Kind.Numeric() || isProjected(standard) {
		return 0
	}
	switch parts := degreeUnits.FindStringSubmatch(units); {
	case parts != nil && units != "degrees":
		return bearing(parts[1][0])
	case standard == "latitude" || name == "latitude" || name == "lat":
		return 'n'
	case standard == "longitude" || name == "longitude" || name == "lon":
		return 'e'
	}
	return 0
}

func isProjected(standardName string) bool {
	return strings.HasPrefix(standardName, "grid_l") || strings.HasPrefix(standardName, "projection_")
}

// findBearing returns the latitude or the longitude along some dimensions. Of
// several, it prefers one that the chosen variable lists, and then the most detailed.
func (f *file) findBearing(dims []Dimension, forward, backward bearing) *Variable {
	var found *Variable
	rank := func(v *Variable) []int {
		return []int{count(f.data.mentions("coordinates", v)), len(v.Dims), count(v.isCoordinate())}
	}
	for _, v := range f.Variables {
		if v == f.data || isTime(v) || f.data.mentions("grid_mapping", v) && len(v.Dims) == 0 {
			continue
		}
		b := bearingOf(v)
		if (b == forward || b == backward) && liesAlong(v, dims) && (found == nil || slices.Compare(rank(v), rank(found)) > 0) {
			found = v
		}
	}
	return found
}

// liesAlong reports whether a variable has numbers or short texts, and no
// dimension but these.
func liesAlong(v *Variable, dims []Dimension) bool {
	own := v.valueDims()
	for k, d := range own {
		if !slices.Contains(dims, d) || slices.Contains(own[:k], d) {
			return false
		}
	}
	if v.Kind == Char {
		return len(v.Dims) > 0 && v.Dims[len(own)].Length > 0 && v.Dims[len(own)].Length <= maxLabelBytes
	}
	return v.Kind.Numeric() || v.Kind == String
}

// readGrid reads what describes the dimensions. Their roles are left to the caller.
func (f *file) readGrid(dims []Dimension) (*source.Grid, error) {
	g := &gridReader{file: f, grid: &source.Grid{}, spare: spareValues}
	for _, d := range dims {
		g.grid.Dimensions = append(g.grid.Dimensions, source.Dimension{Name: d.Name, Length: d.Length})
	}
	lat, lon := f.findBearing(dims, 'n', 's'), f.findBearing(dims, 'e', 'w')
	if lat != nil && lon != nil {
		g.grid.Lat, g.grid.Lon = lat.Name, lon.Name
	}
	var auxiliary []string
	for _, v := range f.Variables {
		if v == f.data || isTime(v) {
			continue
		}
		var err error
		switch needed := v == lat || v == lon || v.isCoordinate() && v.Kind.Numeric(); {
		case len(v.valueDims()) == 0 && f.data.mentions("grid_mapping", v):
			g.grid.Mapping = v.Name
			g.grid.Variables = append(g.grid.Variables, source.GridVariable{Name: v.Name, Type: "int", Numbers: []float64{0}, Attributes: describe(v)})
		case !liesAlong(v, dims):
		case needed || f.describesData(v) && g.afford(v):
			if err = g.add(v); !v.isCoordinate() {
				auxiliary = append(auxiliary, v.Name)
			}
		}
		if err != nil {
			return nil, err
		}
	}
	g.grid.Coordinates = strings.Join(auxiliary, " ")
	return g.grid, nil
}

// describesData reports whether a variable is an auxiliary coordinate of the
// chosen one: it is listed as one, or it could name the stations.
func (f *file) describesData(v *Variable) bool {
	return f.data.mentions("coordinates", v) || f.mentions("coordinates", v) || v.text("cf_role") != "" ||
		!v.Kind.Numeric() && len(v.valueDims()) == 1
}

type gridReader struct {
	*file
	grid  *source.Grid
	spare float64 // how many more values of extras may be read
}

// afford takes a variable's size from what is spare, unless it is too large.
func (g *gridReader) afford(v *Variable) bool {
	cost := v.size()
	switch v.Kind {
	case String:
		cost *= textCost
	case Char:
		cost = cost/8 + textCost*cost/float64(v.Dims[len(v.Dims)-1].Length)
	}
	if cost > g.spare {
		g.contents.Note("The variable %s is too large to be kept as a coordinate.", source.Quote(v.Name))
		return false
	}
	g.spare -= cost
	return true
}

// add reads a coordinate and its bounds. Degrees are turned north and east.
func (g *gridReader) add(v *Variable) error {
	factor, units := toDegrees(v)
	coordinate, err := g.read(v, factor)
	if err != nil {
		return err
	}
	if units != "" {
		coordinate.Attributes = slices.DeleteFunc(coordinate.Attributes, func(a source.Attribute) bool { return a.Name == "units" })
		coordinate.Attributes = append(coordinate.Attributes, source.Attribute{Name: "units", Text: units})
	}
	b := g.byName[v.text("bounds")]
	if b != nil && b.Kind.Numeric() && len(b.Dims) == len(v.Dims)+1 && slices.Equal(b.Dims[:len(v.Dims)], v.Dims) && b.size() > 0 &&
		g.grid.Variable(b.Name) == nil && g.afford(b) {
		bounds, err := g.read(b, factor)
		if err != nil {
			return err
		}
		bounds.Dimensions[len(v.Dims)].Role = source.RoleVertex
		bounds.Attributes = nil // bounds take those of their coordinate
		coordinate.Attributes = append(coordinate.Attributes, source.Attribute{Name: "bounds", Text: b.Name})
		g.grid.Variables = append(g.grid.Variables, bounds)
	}
	g.grid.Variables = append(g.grid.Variables, coordinate)
	return nil
}

// toDegrees returns what to multiply a coordinate by, and its units then if it is
// a latitude or longitude.
func toDegrees(v *Variable) (factor float64, units string) {
	b := bearingOf(v)
	factor = 1
	if b == 's' || b == 'w' {
		factor = -1
	} else if b != 0 && strings.HasPrefix(v.text("units"), "rad") {
		factor = 180 / math.Pi
	}
	return factor, map[bearing]string{'n': "degrees_north", 's': "degrees_north", 'e': "degrees_east", 'w': "degrees_east"}[b]
}

func (g *gridReader) read(v *Variable, factor float64) (read source.GridVariable, err error) {
	read = source.GridVariable{Name: v.Name, Type: "string", Attributes: describe(v)}
	for _, d := range v.valueDims() {
		read.Dimensions = append(read.Dimensions, source.Dimension{Name: d.Name, Length: d.Length})
	}
	if !v.Kind.Numeric() {
		read.Texts, err = g.storage.Texts(v)
		return read, inVariable(v, err)
	}
	read.Numbers, err = g.readAll(v)
	whole := !v.Kind.float()
	for i, x := range read.Numbers {
		if v.Kind == Float32 {
			x = source.Shortest(x)
		}
		read.Numbers[i] = factor*x + 0 // which turns -0 into 0
		whole = whole && read.Numbers[i] == math.Trunc(read.Numbers[i]) && math.Abs(x) <= math.MaxInt32
	}
	switch {
	case whole:
		read.Type = "int"
	case v.Kind == Float32:
		read.Type = "float"
	default:
		read.Type = "double"
	}
	return read, err
}

// describe returns the attributes that still hold once a variable is unpacked and
// taken out of its file.
func describe(v *Variable) (attributes []source.Attribute) {
	stale := strings.Fields("scale_factor add_offset missing_value valid_range valid_min valid_max actual_range bounds coordinates " +
		"formula_terms ancillary_variables grid_mapping cell_measures")
	for _, name := range slices.Sorted(maps.Keys(v.Attributes)) {
		a := v.Attributes[name]
		if strings.HasPrefix(name, "_") || slices.Contains(stale, name) || a.Text == "" && len(a.Numbers) == 0 {
			continue
		}
		numbers := slices.Clone(a.Numbers)
		for i := range numbers {
			if a.Kind == Float32 {
				numbers[i] = source.Shortest(numbers[i])
			}
		}
		attributes = append(attributes, source.Attribute{Name: name, Text: a.Text, Numbers: numbers})
	}
	return attributes
}
