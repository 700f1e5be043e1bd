package cf

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// space is the dimensions of a variable other than time. Its cells are numbered
// in the file's order, and each holds a series.
type space struct {
	variable string
	station  string // of the whole file
	grid     *source.Grid
	axes     []axis
	cells    int
	lat, lon *field
	area     *field // nil if it goes by the cosine of the latitude
}

// axis is one dimension of a space.
type axis struct {
	source.Dimension
	located bool                 // latitude or longitude varies along it
	ids     *source.GridVariable // a name or id for each index, or nil
	values  *source.GridVariable // its own numeric coordinate, or nil
}

// field is a quantity that varies along none, one or several dimensions of a space.
type field struct {
	dims   []int
	values []float64
}

// readSpace reads the dimensions other than the one at timeDim, which may be -1.
func (f *file) readSpace(timeDim int) (s *space, err error) {
	dims := slices.Clone(f.data.Dims)
	if timeDim >= 0 {
		dims = slices.Delete(dims, timeDim, timeDim+1)
	}
	s = &space{variable: f.data.Name, cells: 1}
	for _, d := range dims {
		if d.Length == 0 || d.Length > source.MaxSeries/s.cells {
			return nil, fda.Invalidf("variable %s must hold from 1 to %d series, but its dimension %s has a length of %d",
				source.Quote(s.variable), source.MaxSeries, source.Quote(d.Name), d.Length)
		}
		s.cells *= d.Length
	}
	if s.grid, err = f.readGrid(dims); err != nil {
		return nil, err
	}
	if s.grid.Lat != "" {
		s.lat = s.fieldOf(s.grid.Variable(s.grid.Lat))
		s.lon = s.fieldOf(s.grid.Variable(s.grid.Lon))
	}
	for k := range dims {
		s.axes = append(s.axes, s.newAxis(k))
	}
	s.assignRoles()
	s.area, err = f.readArea(s, dims)
	return s, err
}

func (s *space) dimension(name string) int {
	return slices.IndexFunc(s.grid.Dimensions, func(d source.Dimension) bool { return d.Name == name })
}

func (s *space) fieldOf(v *source.GridVariable) *field {
	f := &field{values: v.Numbers}
	for _, d := range v.Dimensions {
		f.dims = append(f.dims, s.dimension(d.Name))
	}
	return f
}

// newAxis finds what names the indices of dimension k: best the variable that has
// that role, then the dimension's own texts, then any. Names must tell all apart.
func (s *space) newAxis(k int) axis {
	a := axis{Dimension: s.grid.Dimensions[k]}
	a.located = s.lat != nil && (slices.Contains(s.lat.dims, k) || slices.Contains(s.lon.dims, k))
	best := 0
	for i := range s.grid.Variables {
		v := &s.grid.Variables[i]
		if len(v.Dimensions) != 1 || v.Dimensions[0].Name != a.Name {
			continue
		}
		if v.Name == a.Name && v.Texts == nil {
			a.values = v
		}
		rank := 0
		if v.Text("cf_role") != "" {
			rank = 3
		} else if v.Texts != nil {
			rank = 1 + count(v.Name == a.Name)
		}
		if rank > best && namesEach(v, a.Length) {
			a.ids, best = v, rank
		}
	}
	return a
}

func namesEach(v *source.GridVariable, n int) bool {
	if len(v.Texts)+len(v.Numbers) != n {
		return false
	}
	seen := make(map[string]bool, n)
	for i := range n {
		name := v.Spell(i)
		if name == "" || seen[name] {
			return false
		}
		seen[name] = true
	}
	return true
}

var (
	layerNames = regexp.MustCompile(`lev|depth|height|altitude|pressure|layer|member|ensemble|realization|^(z|ens|number|expver|run|model|scenario)$`)
	placeNames = regexp.MustCompile(`^(x|y|r?lat|r?lon|latitude|longitude)$`)
)

// assignRoles tells places from layers. Where a file has latitudes, they decide.
// Otherwise the coordinates' attributes and names do, and a variable that seems to
// have layers alone has stations, so that their mean can be taken.
func (s *space) assignRoles() {
	spatial := s.lat != nil
	for k := range s.axes {
		s.axes[k].Role = s.roleOf(s.axes[k])
		spatial = spatial || s.axes[k].Role != source.RoleLayer
	}
	for k := range s.axes {
		if !spatial {
			s.axes[k].Role = source.RoleStation
		}
		s.grid.Dimensions[k].Role = s.axes[k].Role
	}
	for _, v := range s.grid.Variables {
		for i, d := range v.Dimensions {
			if d.Role == "" {
				v.Dimensions[i] = s.grid.Dimensions[s.dimension(d.Name)]
			}
		}
	}
}

func (s *space) roleOf(a axis) source.Role {
	name, own := strings.ToLower(a.Name), a.values
	if own == nil {
		own = &source.GridVariable{}
	}
	switch {
	case a.located && len(s.lat.dims) == 1 && slices.Equal(s.lat.dims, s.lon.dims), a.ids != nil && a.ids.Text("cf_role") != "":
		return source.RoleStation
	case a.located:
		return source.RolePlace
	case s.lat != nil:
		return source.RoleLayer
	case own.Text("axis") == "X" || own.Text("axis") == "Y" || isProjected(own.Text("standard_name")) || placeNames.MatchString(name):
		return source.RolePlace
	case own.Text("axis") == "Z" || own.Text("positive") != "" || own.Text("standard_name") == "realization" || layerNames.MatchString(name):
		return source.RoleLayer
	}
	return source.RoleStation
}

// readArea returns the cells' areas where the cosine of the latitude does not
// give them: from the file's cell_measures, from a rotated grid's own latitude,
// or alike for all on a projection's plane.
func (f *file) readArea(s *space, dims []Dimension) (*field, error) {
	if names := f.data.names("cell_measures"); slices.Contains(names[:max(len(names)-1, 0)], "area") {
		if v := f.byName[names[slices.Index(names, "area")+1]]; v != nil && v.Kind.Numeric() && liesAlong(v, dims) {
			area := &field{}
			for _, d := range v.Dims {
				area.dims = append(area.dims, slices.Index(dims, d))
			}
			var err error
			area.values, err = f.readAll(v)
			return area, err
		}
	}
	for k, a := range s.axes {
		switch {
		case a.values == nil:
		case a.values.Text("standard_name") == "grid_latitude":
			area := &field{dims: []int{k}}
			for _, lat := range a.values.Numbers {
				area.values = append(area.values, math.Cos(lat*math.Pi/180))
			}
			return area, nil
		case a.values.Text("standard_name") == "projection_y_coordinate":
			return &field{values: []float64{1}}, nil
		}
	}
	return nil, nil
}

// index sets a cell's position along each dimension, and returns it.
func (s *space) index(cell int, index []int) []int {
	index = slices.Grow(index[:0], len(s.axes))[:len(s.axes)]
	for k := len(index) - 1; k >= 0; k-- {
		index[k] = cell % s.axes[k].Length
		cell /= s.axes[k].Length
	}
	return index
}

func (s *space) at(f *field, index []int) float64 {
	i := 0
	for _, k := range f.dims {
		i = i*s.axes[k].Length + index[k]
	}
	return f.values[i]
}

func (s *space) place(index []int) source.Place {
	if s.lat == nil {
		return source.Nowhere()
	}
	if p := (source.Place{Lat: s.at(s.lat, index), Lon: s.at(s.lon, index)}); math.Abs(p.Lat) <= 90.001 && math.Abs(p.Lon) <= 720 {
		return p
	}
	return source.Nowhere()
}

// label returns the name, id or coordinate at an index, or else its number from 1.
func (a *axis) label(i int) string {
	switch {
	case a.ids != nil:
		return a.ids.Spell(i)
	case a.values != nil:
		return a.values.Spell(i)
	}
	return strconv.Itoa(i + 1)
}

// numbered reports whether the axis appears in names as in level=500.
func (a *axis) numbered() bool { return a.ids == nil && !a.located && a.Length > 1 }

// name returns a cell's name, which is "" if nothing tells it from others.
func (s *space) name(index []int) string {
	var parts []string
	byPlace := false
	for k := range s.axes {
		switch a := &s.axes[k]; {
		case a.ids != nil:
			parts = append(parts, a.label(index[k]))
		case a.numbered():
			parts = append(parts, a.Name+"="+a.label(index[k]))
		case a.located:
			byPlace = true
		}
	}
	if p := s.place(index); byPlace && math.IsNaN(p.Lat) {
		parts = []string{fmt.Sprint("cell", index)}
	} else if byPlace {
		parts = append([]string{p.String()}, parts...)
	}
	return strings.Join(parts, "_")
}

// describe returns a cell's series without dates or values.
func (s *space) describe(cell int) source.Series {
	index := s.index(cell, nil)
	series := source.Series{Place: s.place(index), Index: index, Station: s.station}
	if series.Name = s.name(index); series.Name == "" {
		series.Name, series.Anonymous = s.variable, true
	}
	for k := range s.axes {
		if a := &s.axes[k]; a.Role == source.RoleLayer && a.Length > 1 {
			series.Labels = append(series.Labels, source.DimensionValue{Dimension: a.Name, Value: a.label(index[k])})
		} else if a.Role == source.RoleStation && a.ids != nil {
			series.Station = a.label(index[k])
		}
	}
	if s.area != nil && s.at(s.area, index) > 0 {
		series.Area = s.at(s.area, index)
	}
	return series
}

func spellNumber(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }
