package cf

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// file is an open file, with one of its variables chosen.
type file struct {
	Header
	storage  Storage
	contents *source.Contents
	byName   map[string]*Variable
	times    []*Variable // the variables that hold dates
	data     *Variable
}

// Open chooses a variable and selects from it by the options. It fills in the
// contents, whose notes may grow while the series are read.
func Open(header Header, storage Storage, options source.Options, contents *source.Contents) (*Array, error) {
	if err := options.RefuseColumns("a grid"); err != nil {
		return nil, err
	}
	f := &file{Header: header, storage: storage, contents: contents, byName: map[string]*Variable{}}
	// Formats list variables in different orders, which must change nothing.
	f.Variables = slices.SortedFunc(slices.Values(f.Variables), func(a, b *Variable) int { return cmp.Compare(a.Name, b.Name) })
	for _, v := range f.Variables {
		if v.text("sample_dimension")+v.text("instance_dimension") != "" {
			return nil, fda.Invalidf("the stations are stored as ragged arrays, which are not read; save them with a station and a time dimension")
		}
		if f.byName[v.Name] = v; isTime(v) {
			f.times = append(f.times, v)
		}
	}
	if err := f.chooseVariable(options.Var); err != nil {
		return nil, err
	}
	for k, d := range f.data.Dims {
		if slices.ContainsFunc(f.data.Dims[:k], func(earlier Dimension) bool { return earlier.Name == d.Name }) {
			return nil, fda.Invalidf("variable %s has the dimension %s twice; give each its own name", source.Quote(f.data.Name), source.Quote(d.Name))
		}
	}
	a := &Array{file: f, packing: f.data.packing()}
	var err error
	if a.timeline, err = f.readTimeline(options); err != nil {
		return nil, err
	}
	if a.space, err = f.readSpace(a.timeline.dim); err != nil {
		return nil, err
	}
	if a.cells, err = a.space.choose(options, contents); err != nil {
		return nil, err
	}
	contents.Axes.Value = source.Label(f.data.Name, f.data.text("units"))
	contents.Single = f.data.Kind == Float32
	if !f.data.Kind.float() && f.data.number("scale_factor", 0) != 0 {
		contents.Resolution = math.Abs(a.packing.scale)
	}
	contents.Selected = true
	contents.Grid = a.space.grid
	contents.Identity = f.identity(a.space.grid)
	contents.Series = a.Range(0, a.Len())
	a.space.station = contents.Identity.Station
	return a, nil
}

// chooseVariable takes from the variables along a time axis or, if there are
// none, from those of a file with one date.
func (f *file) chooseVariable(name string) error {
	helpers := f.helpers()
	var along, dated []*Variable
	for _, v := range f.Variables {
		t := f.timeOf(v)
		switch {
		case !v.Kind.Numeric() || t == nil || v.Name != name && (helpers[v.Name] || isTime(v)):
		case len(t.Dims) > 0 && slices.Contains(v.Dims, t.Dims[0]):
			along = append(along, v)
		case !v.isCoordinate() && bearingOf(v) == 0 && v.text("cf_role")+v.text("grid_mapping_name") == "":
			dated = append(dated, v)
		}
	}
	candidates := along
	if len(along) == 0 {
		candidates = dated
	}
	nameOf := func(v *Variable) string { return v.Name }
	if len(candidates) == 0 {
		return fda.Invalidf("no variable lies along a time axis with units such as \"days since 1950-01-01\"; the variables are %s",
			cmp.Or(source.List(codec.Map(f.Variables, nameOf)), "none"))
	}
	i, err := source.Choose("--var", name, "variables", codec.Map(candidates, nameOf))
	f.data = candidates[i]
	return err
}

// helpers returns the names of the variables that only describe others.
func (f *file) helpers() map[string]bool {
	helpers := map[string]bool{}
	for _, name := range f.names("coordinates") {
		helpers[name] = true
	}
	for _, v := range f.Variables {
		for _, attribute := range []string{"bounds", "climatology", "coordinates", "ancillary_variables", "grid_mapping", "cell_measures"} {
			for _, name := range v.names(attribute) {
				helpers[name] = helpers[name] || name != v.Name
			}
		}
		helpers[v.Name+"_bnds"], helpers[v.Name+"_bounds"] = true, true
	}
	return helpers
}

// identity reads the global attributes of CMIP, CORDEX and the ACDD conventions.
func (f *file) identity(grid *source.Grid) source.Identity {
	id := source.Identity{
		Variable: f.data.Name,
		Units:    f.data.text("units"),
		Model:    f.spell("driving_source_id", "driving_model_id", "source_id", "model_id"),
		Member:   f.spell("variant_label", "driving_variant_label", "driving_model_ensemble_member", "member_id", "ensemble_member"),
		Scenario: cmp.Or(f.spell("experiment_id"), f.spell("driving_experiment_id"), f.spell("scenario")),
		Station:  cmp.Or(f.spell("station_id"), f.spell("wmo_platform_code"), f.spell("platform_code"), f.spell("site_code"), f.spell("station_name")),
	}
	if id.Member == "" {
		id.Member = f.spell("realization", "initialization_method", "physics_version")
	}
	if start := f.spell("sub_experiment_id"); start != "" && start != "none" {
		id.Member = start + "-" + id.Member
	}
	for i := range grid.Variables {
		if v := &grid.Variables[i]; len(v.Dimensions) == 0 && v.Text("cf_role") != "" {
			id.Station = v.Spell(0)
		}
	}
	return id
}

// spell joins the values of those attributes that there are.
func (a Attributes) spell(names ...string) string {
	var parts []string
	for _, name := range names {
		if text := a.text(name); text != "" {
			parts = append(parts, text)
		} else if len(a[name].Numbers) > 0 {
			parts = append(parts, spellNumber(a[name].Numbers[0]))
		}
	}
	return strings.Join(parts, "_")
}

// readAll returns the values of a small variable, such as a coordinate.
func (f *file) readAll(v *Variable) ([]float64, error) {
	if v.size() > source.MaxSeries {
		return nil, fda.Invalidf("the coordinate %s has %.0f values, which is over the limit of %d", source.Quote(v.Name), v.size(), source.MaxSeries)
	}
	whole, p := v.Whole(), v.packing()
	if v.isCoordinate() {
		// It has no missing values, though Zarr gives every array a fill value, often 0.
		p.marks = slices.DeleteFunc(p.marks, func(mark float64) bool { return mark == 0 })
	}
	values, strides := make([]float64, whole.Size()), whole.Strides()
	if len(values) == 0 {
		return values, nil
	}
	err := f.storage.Numbers(v, []Box{whole}, func(_ int, part Box, stored []float64) {
		for i, x := range stored {
			at := 0
			for k := len(strides) - 1; k >= 0; k-- {
				at += (part.Start[k] + i%part.Count[k]) * strides[k]
				i /= part.Count[k]
			}
			values[at], _ = p.unpack(x)
		}
	})
	return values, inVariable(v, err)
}

func inVariable(v *Variable, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("variable %s: %w", source.Quote(v.Name), err)
}
