package netcdf

import (
	"cmp"
	"fmt"
	"math"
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
	dims     []dimension
	cells    int
	lat, lon *coordinate
	labels   [][]string // for each dimension, a name for each index; nil if the place names it
	extra    int        // the first dimension that is neither place nor station, or -1
	levels   []float64  // the coordinates along it
}

// coordinate is a latitude or longitude: a scalar, an axis or a curvilinear field.
type coordinate struct {
	dims   []int // of the space
	values []float64
}

func (f *File) readSpace() (s *space, err error) {
	s = &space{variable: f.data.Name, dims: slices.Delete(slices.Clone(f.data.Dims), f.timeDim, f.timeDim+1), cells: 1, extra: -1}
	for _, d := range s.dims {
		if d.Length == 0 || d.Length > source.MaxSeries/s.cells {
			return nil, fda.Invalidf("variable %s must hold from 1 to %d series, but its dimension %s has a length of %d",
				source.Quote(s.variable), source.MaxSeries, source.Quote(d.Name), d.Length)
		}
		s.cells *= d.Length
	}
	if s.lat, err = f.readCoordinate(s, "latitude", "lat", "n"); err != nil {
		return nil, err
	}
	if s.lon, err = f.readCoordinate(s, "longitude", "lon", "e"); err != nil {
		return nil, err
	}
	if s.lat == nil || s.lon == nil {
		s.lat, s.lon = nil, nil
	}
	s.labels = make([][]string, len(s.dims))
	for k := range s.dims {
		if s.labels[k], err = f.readLabels(s, k); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// readCoordinate finds a coordinate by its units, standard name or name. Of
// several, it prefers one that the variable lists.
func (f *File) readCoordinate(s *space, long, short, direction string) (*coordinate, error) {
	var found *variable
	for _, v := range f.variables {
		units := strings.TrimLeft(strings.TrimPrefix(strings.ToLower(v.text("units")), "degree"), "s_ ")
		is := strings.HasPrefix(v.text("units"), "degree") && strings.HasPrefix(units, direction) || v.text("standard_name") == long ||
			strings.EqualFold(v.Name, long) || strings.EqualFold(v.Name, short)
		within := !slices.ContainsFunc(v.Dims, func(d dimension) bool { return !slices.Contains(s.dims, d) })
		if is && within && v.numeric() && (found == nil || f.data.mentions("coordinates", v) || len(found.Dims) < len(v.Dims)) {
			found = v
		}
	}
	if found == nil {
		return nil, nil
	}
	c := &coordinate{}
	for _, d := range found.Dims {
		c.dims = append(c.dims, slices.Index(s.dims, d))
	}
	var err error
	c.values, err = f.readNumbers(found)
	return c, err
}

func (f *File) readNumbers(v *variable) ([]float64, error) {
	values, err := f.readAll(v)
	if v.Kind == kindFloat {
		for i := range values {
			values[i] = shortest(values[i])
		}
	}
	return values, err
}

// readLabels names the indices of dimension k: by station, or as in level=500.
func (f *File) readLabels(s *space, k int) ([]string, error) {
	d := s.dims[k]
	var names, numbers *variable
	for _, v := range f.variables {
		switch along := len(v.Dims) > 0 && v.Dims[0] == d; {
		case along && (v.Kind == kindString && len(v.Dims) == 1 || v.Kind == kindChar && len(v.Dims) == 2 && v.Dims[1].Length <= 1024):
			if names == nil || v.text("cf_role") == "timeseries_id" || v.Name == d.Name && names.text("cf_role") == "" {
				names = v
			}
		case along && v.numeric() && len(v.Dims) == 1 && (v.Name == d.Name || v.text("cf_role") == "timeseries_id"):
			numbers = v
		}
	}
	if names != nil {
		r, err := f.child.Call(request{Variable: names.ID, Count: shape(names), Text: true}, f.patience)
		if err != nil || len(r.Strings) == d.Length && !slices.Contains(r.Strings, "") {
			return r.Strings, err
		}
	}
	station := numbers != nil && numbers.text("cf_role") != ""
	if !station && (d.Length == 1 || s.lat != nil && slices.Contains(slices.Concat(s.lat.dims, s.lon.dims), k)) {
		return nil, nil
	}
	values := make([]float64, d.Length)
	for i := range values {
		values[i] = float64(i + 1)
	}
	var err error
	if numbers != nil {
		values, err = f.readNumbers(numbers)
	}
	prefix := ""
	if !station {
		if prefix = d.Name + "="; s.extra < 0 {
			s.extra, s.levels = k, values
		}
	}
	labels := make([]string, len(values))
	for i, v := range values {
		labels[i] = prefix + strconv.FormatFloat(v, 'f', -1, 64)
	}
	return labels, err
}

// index returns a cell's position along each dimension.
func (s *space) index(cell int) []int {
	index := make([]int, len(s.dims))
	for k := len(index) - 1; k >= 0; k-- {
		index[k], cell = cell%s.dims[k].Length, cell/s.dims[k].Length
	}
	return index
}

func (s *space) place(index []int) source.Place {
	if s.lat == nil {
		return source.Nowhere()
	}
	at := func(c *coordinate) float64 {
		i := 0
		for _, k := range c.dims {
			i = i*s.dims[k].Length + index[k]
		}
		return c.values[i]
	}
	if p := (source.Place{Lat: at(s.lat), Lon: at(s.lon)}); math.Abs(p.Lat) <= 90.001 && math.Abs(p.Lon) <= 720 {
		return p
	}
	return source.Nowhere()
}

// name returns a cell's name, which is "" if nothing tells it from others.
func (s *space) name(index []int) string {
	var parts []string
	byPlace := false
	for k, labels := range s.labels {
		if labels != nil {
			parts = append(parts, labels[index[k]])
		} else if s.lat != nil && slices.Contains(slices.Concat(s.lat.dims, s.lon.dims), k) {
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

// choose returns the cells that --box, --layer and --series select.
func (s *space) choose(o source.Options) ([]int, error) {
	level, err := s.level(o)
	if err != nil {
		return nil, err
	}
	if o.Box != nil && s.lat == nil {
		return nil, fda.Invalidf("--box needs latitudes and longitudes, and the file gives none")
	}
	var cells []int
	for cell := range s.cells {
		if index := s.index(cell); o.Box.Holds(s.place(index)) && (level < 0 || index[s.extra] == level) {
			cells = append(cells, cell)
		}
	}
	if len(cells) == 0 {
		return nil, fda.Invalidf("--box (west,east,south,north) holds no cell's centre; the file runs from %v to %v",
			s.place(s.index(0)), s.place(s.index(s.cells-1)))
	}
	if o.Series == "" {
		return cells, nil
	}
	if target, ok := parsePlace(o.Series); ok && s.lat != nil {
		return s.nearest(cells, target), nil
	}
	names := make([]string, len(cells))
	for i, cell := range cells {
		names[i] = cmp.Or(s.name(s.index(cell)), s.variable)
	}
	i, err := source.Choose("--series", o.Series, "series", names)
	return cells[i : i+1], err
}

// level returns the chosen index along the extra dimension, or -1 for all.
func (s *space) level(o source.Options) (int, error) {
	switch {
	case s.extra < 0 || o.Layer == nil && (!o.Mean || s.lat == nil):
		return -1, nil
	case o.Layer != nil && slices.Contains(s.levels, *o.Layer):
		return slices.Index(s.levels, *o.Layer), nil
	}
	return 0, fda.Invalidf("choose one of these with --layer and its number: %s", source.List(s.labels[s.extra]))
}

func parsePlace(text string) (source.Place, bool) {
	first, second, _ := strings.Cut(text, ",")
	lat, latErr := strconv.ParseFloat(strings.TrimSpace(first), 64)
	lon, lonErr := strconv.ParseFloat(strings.TrimSpace(second), 64)
	return source.Place{Lat: lat, Lon: lon}, latErr == nil && lonErr == nil && math.Abs(lat) <= 90 && math.Abs(lon) <= 360
}

// nearest returns the cells, one for each level, at the place closest to target
// by the haversine of the angle between them.
func (s *space) nearest(cells []int, target source.Place) []int {
	const radians = math.Pi / 180
	haversine := func(degrees float64) float64 { return (1 - math.Cos(degrees*radians)) / 2 }
	best, least := source.Nowhere(), math.Inf(1)
	for _, cell := range cells {
		p := s.place(s.index(cell))
		if d := haversine(p.Lat-target.Lat) + math.Cos(p.Lat*radians)*math.Cos(target.Lat*radians)*haversine(p.Lon-target.Lon); d < least {
			best, least = p, d
		}
	}
	if math.IsInf(least, 0) {
		return cells
	}
	return slices.DeleteFunc(cells, func(cell int) bool { return s.place(s.index(cell)) != best })
}
