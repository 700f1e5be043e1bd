package cf

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// selection says which indices are kept along each dimension; nil keeps all.
type selection [][]bool

func (kept selection) holds(index []int) bool {
	for k, i := range index {
		if kept[k] != nil && !kept[k][i] {
			return false
		}
	}
	return true
}

// choose returns the cells that --select, --layer, --box and --series leave.
func (s *space) choose(o source.Options, notes *source.Contents) ([]int32, error) {
	kept, err := s.selection(o, notes)
	if err != nil {
		return nil, err
	}
	if o.Box != nil && s.lat == nil {
		return nil, fda.Invalidf("--box needs latitudes and longitudes, and the file gives none")
	}
	var cells []int32
	var index []int
	for cell := range s.cells {
		if index = s.index(cell, index); kept.holds(index) && (o.Box == nil || o.Box.Holds(s.place(index))) {
			cells = append(cells, int32(cell))
		}
	}
	if len(cells) == 0 {
		return nil, fda.Invalidf("--box (west,east,south,north) holds no cell's centre; the file runs from %v to %v",
			s.place(s.index(0, nil)), s.place(s.index(s.cells-1, nil)))
	}
	if o.Series == "" {
		return cells, nil
	}
	if target, ok := parsePlace(o.Series); ok && s.lat != nil {
		return s.nearestPlace(cells, target), nil
	}
	names := make([]string, len(cells))
	for i, cell := range cells {
		index = s.index(int(cell), index)
		names[i] = cmp.Or(s.name(index), s.variable)
	}
	i, err := source.Choose("--series", o.Series, "series", names)
	return cells[i : i+1], err
}

// selection applies --select and --layer. Several values for one dimension add up.
func (s *space) selection(o source.Options, notes *source.Contents) (selection, error) {
	choices := o.Select
	if k := slices.IndexFunc(s.axes, func(a axis) bool { return a.numbered() }); o.Layer != nil && k >= 0 {
		choices = append(slices.Clip(choices), s.axes[k].Name+"="+spellNumber(*o.Layer))
	}
	kept := make(selection, len(s.axes))
	for _, choice := range choices {
		name, value, ok := strings.Cut(choice, "=")
		if name, value = strings.TrimSpace(name), strings.TrimSpace(value); !ok || name == "" || value == "" {
			return nil, fda.Invalidf("--select takes a dimension and a value, as in plev=85000, not %q; the dimensions are %s", choice, s.listDimensions())
		}
		v, err := s.selectable(name)
		if err != nil {
			return nil, err
		}
		indices, err := s.match(v, value, notes)
		if err != nil {
			return nil, err
		}
		if len(v.Dimensions) == 0 {
			continue
		}
		k := s.dimension(v.Dimensions[0].Name)
		if kept[k] == nil {
			kept[k] = make([]bool, s.axes[k].Length)
		}
		for _, i := range indices {
			kept[k][i] = true
		}
	}
	return kept, nil
}

func (s *space) listDimensions() string {
	var names []string
	for _, a := range s.axes {
		names = append(names, a.Name)
	}
	return cmp.Or(source.List(names), "time alone")
}

// selectable returns the values that a name stands for: those of a dimension, or
// of another coordinate along one.
func (s *space) selectable(name string) (*source.GridVariable, error) {
	var names []string
	for _, a := range s.axes {
		names = append(names, a.Name)
	}
	for _, v := range s.grid.Variables {
		if v.Name != s.grid.Mapping && !slices.Contains(names, v.Name) && (len(v.Dimensions) <= 1 || v.Name == s.grid.Lat || v.Name == s.grid.Lon) {
			names = append(names, v.Name)
		}
	}
	if alias := map[string]string{"lat": s.grid.Lat, "latitude": s.grid.Lat, "lon": s.grid.Lon, "longitude": s.grid.Lon}[name]; alias != "" && !slices.Contains(names, name) {
		name = alias
	}
	if len(names) == 0 {
		return nil, fda.Invalidf("--select needs a dimension other than time, and %s has none; --from and --to select dates", source.Quote(s.variable))
	}
	k, err := source.Choose("--select", name, "dimensions other than time", names)
	if err != nil {
		return nil, err
	}
	if k >= len(s.axes) {
		v := s.grid.Variable(names[k])
		if len(v.Dimensions) > 1 {
			return nil, fda.Invalidf("%s varies along several dimensions; --series LAT,LON takes the nearest cell, and --box a region", source.Quote(v.Name))
		}
		return v, nil
	}
	a := s.axes[k]
	if v := cmp.Or(a.ids, a.values); v != nil {
		return v, nil
	}
	counted := &source.GridVariable{Name: a.Name, Type: "int", Dimensions: []source.Dimension{a.Dimension}}
	for i := range a.Length {
		counted.Numbers = append(counted.Numbers, float64(i+1))
	}
	return counted, nil
}

// match returns where a coordinate has a name, an id, or the number nearest to value.
func (s *space) match(v *source.GridVariable, value string, notes *source.Contents) ([]int, error) {
	spelled := make([]string, len(v.Texts)+len(v.Numbers))
	for i := range spelled {
		spelled[i] = v.Spell(i)
	}
	wanted, err := strconv.ParseFloat(value, 64)
	var at int
	if err == nil && v.Texts == nil && v.Text("cf_role") == "" {
		at, err = nearestValue(v, wanted, v.Name == s.grid.Lon, notes)
	} else {
		distinct := slices.Compact(slices.Sorted(slices.Values(spelled)))
		at, err = source.Choose("--select", value, "values of "+source.Quote(v.Name), distinct)
		at = slices.Index(spelled, distinct[at])
	}
	if err != nil {
		return nil, err
	}
	var indices []int
	for i, text := range spelled {
		if text == spelled[at] {
			indices = append(indices, i)
		}
	}
	return indices, nil
}

// nearestValue says so if it takes another number than the wanted one. It refuses
// one that lies more than a step beyond the ends, which may be in other units.
func nearestValue(v *source.GridVariable, wanted float64, wraps bool, notes *source.Contents) (int, error) {
	distance := func(a, b float64) float64 {
		if wraps {
			return math.Abs(math.Remainder(a-b, 360))
		}
		return math.Abs(a - b)
	}
	nearest, least := 0, math.Inf(1)
	for i, x := range v.Numbers {
		if d := distance(x, wanted); d < least {
			nearest, least = i, d
		}
	}
	// Between two values, the distance to the second nearest is the whole step.
	step, inside := math.Inf(1), false
	for _, x := range v.Numbers {
		if d := distance(x, v.Numbers[nearest]); d > 0 {
			step = min(step, d)
			inside = inside || d > distance(x, wanted)
		}
	}
	if math.IsInf(step, 0) {
		step = 0.01 * math.Abs(v.Numbers[nearest]) // a lone value allows for rounding only
	}
	unit := strings.TrimRight(" "+v.Text("units"), " ")
	if !inside && !(least <= step) {
		return 0, fda.Invalidf("%s=%s lies outside the file, where it runs from %s to %s%s; choose another with --select",
			v.Name, spellNumber(wanted), v.Spell(0), v.Spell(len(v.Numbers)-1), unit)
	}
	if least > 0 {
		notes.Note("The nearest %s to %s is %s%s, which was taken.", source.Quote(v.Name), spellNumber(wanted), v.Spell(nearest), unit)
	}
	return nearest, nil
}

func parsePlace(text string) (source.Place, bool) {
	first, second, _ := strings.Cut(text, ",")
	lat, latErr := strconv.ParseFloat(strings.TrimSpace(first), 64)
	lon, lonErr := strconv.ParseFloat(strings.TrimSpace(second), 64)
	return source.Place{Lat: lat, Lon: lon}, latErr == nil && lonErr == nil && math.Abs(lat) <= 90 && math.Abs(lon) <= 360
}

// nearestPlace returns the cells, one for each layer, at the place closest to
// target by the haversine of the angle between them.
func (s *space) nearestPlace(cells []int32, target source.Place) []int32 {
	const radians = math.Pi / 180
	haversine := func(degrees float64) float64 { return (1 - math.Cos(degrees*radians)) / 2 }
	index := make([]int, len(s.axes))
	place := func(cell int32) source.Place { return s.place(s.index(int(cell), index)) }
	best, least := source.Nowhere(), math.Inf(1)
	for _, cell := range cells {
		p := place(cell)
		if d := haversine(p.Lat-target.Lat) + math.Cos(p.Lat*radians)*math.Cos(target.Lat*radians)*haversine(p.Lon-target.Lon); d < least {
			best, least = p, d
		}
	}
	if math.IsInf(least, 0) {
		return cells
	}
	return slices.DeleteFunc(cells, func(cell int32) bool { return place(cell) != best })
}
