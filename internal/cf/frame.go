package cf

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/pipeline"
)

// frame is the grid of an exported file, and the cell of each series in it.
type frame struct {
	*input.Grid
	cells    map[string]int // by the series' name
	stations bool           // whether the grid is a list of the series
}

// newFrame puts a batch's series on their own grid if they share one, and otherwise
// lists them as stations.
func newFrame(ctx context.Context, run *pipeline.Run) (*frame, error) {
	table, err := run.OpenTable(ctx, "series")
	if err != nil {
		return nil, err
	}
	defer table.Close()
	columns := slices.DeleteFunc([]string{"series", "status", "lat", "lon", "file", "grid", "cell"},
		func(name string) bool { return table.Header().Column(name).Name == "" })
	series, err := table.Read(columns...)
	if err != nil {
		return nil, err
	}
	checksum, rows := sharedGrid(series)
	if checksum == "" {
		return listStations(series), nil
	}
	grid, err := Load(ctx, run, checksum)
	if err != nil {
		return nil, err
	}
	cells := codec.Map(rows, func(row int) int { return int(series.Column("cell").Ints[row]) })
	crop(grid, cells)
	f := &frame{Grid: grid, cells: make(map[string]int, len(rows))}
	if repeats(cells) {
		f.addFiles(cells, codec.Map(rows, func(row int) string { return series.Column("file").Strings[row] }))
	}
	if repeats(cells) {
		return listStations(series), nil
	}
	for i, row := range rows {
		f.cells[series.Column("series").Strings[row]] = cells[i]
	}
	return f, nil
}

// sharedGrid returns the checksum of the one grid that all series lie on, or "", and
// their rows. A file that could not be read has a row, but is no series.
func sharedGrid(series codec.Table) (checksum string, rows []int) {
	status := series.Column("status").Strings
	for row, grid := range series.Column("grid").Strings {
		switch {
		case grid == "" && status[row] == "failed":
		case grid == "" || checksum != "" && grid != checksum:
			return "", nil
		default:
			checksum, rows = grid, append(rows, row)
		}
	}
	return checksum, rows
}

func repeats(cells []int) bool {
	return len(slices.Compact(slices.Sorted(slices.Values(cells)))) < len(cells)
}

// crop narrows a grid to the least block that holds the cells, and renumbers them.
func crop(g *input.Grid, cells []int) {
	whole := slices.Clone(g.Dimensions)
	index, first, last := make([]int, len(whole)), slices.Repeat([]int{math.MaxInt}, len(whole)), make([]int, len(whole))
	for _, cell := range cells {
		unravel(index, whole, cell)
		for k, i := range index {
			first[k] = min(first[k], i)
			last[k] = max(last[k], i)
		}
	}
	for k := range whole {
		g.Dimensions[k].Length = last[k] - first[k] + 1
	}
	for c, cell := range cells {
		unravel(index, whole, cell)
		cells[c] = 0
		for k, d := range g.Dimensions {
			cells[c] = cells[c]*d.Length + index[k] - first[k]
		}
	}
	for i := range g.Variables {
		v := &g.Variables[i]
		for j, d := range v.Dimensions {
			if k := position(whole, d.Name); k >= 0 {
				inner, kept := size(v.Dimensions[j+1:]), g.Dimensions[k].Length
				v.Numbers = cropBlocks(v.Numbers, d.Length*inner, first[k]*inner, kept*inner)
				v.Texts = cropBlocks(v.Texts, d.Length*inner, first[k]*inner, kept*inner)
				v.Dimensions[j].Length = kept
			}
		}
	}
}

// cropBlocks keeps n values of each block, from its value number first on.
func cropBlocks[T any](values []T, block, first, n int) (kept []T) {
	for part := range slices.Chunk(values, block) {
		kept = append(kept, part[first:first+n]...)
	}
	return kept
}

// addFiles gives the grid a first dimension for the files, as when several models
// share it, and renumbers the cells.
func (f *frame) addFiles(cells []int, files []string) {
	distinct := slices.Compact(slices.Sorted(slices.Values(files)))
	perFile := size(f.Dimensions)
	for i, file := range files {
		k, _ := slices.BinarySearch(distinct, file)
		cells[i] += k * perFile
	}
	d := input.Dimension{Name: f.freeName("file"), Length: len(distinct)}
	f.Dimensions = slices.Insert(f.Dimensions, 0, d)
	f.Variables = append(f.Variables, input.GridVariable{
		Name: d.Name, Dimensions: []input.Dimension{d}, Texts: distinct, Attributes: []input.Attribute{{Name: "long_name", Text: "input file"}},
	})
}

// freeName returns a name like the one wanted that the grid does not use.
func (f *frame) freeName(name string) string {
	uses := func(v input.GridVariable) bool { return v.Name == name || position(v.Dimensions, name) >= 0 }
	for position(f.Dimensions, name) >= 0 || slices.ContainsFunc(f.Variables, uses) {
		name += "_"
	}
	return name
}

// listStations lays the series out as CF's orthogonal multidimensional time series.
func listStations(series codec.Table) *frame {
	names := series.Column("series").Strings
	dims := []input.Dimension{{Name: "station", Length: len(names)}}
	f := &frame{Grid: &input.Grid{Dimensions: dims, Coordinates: "series"}, cells: make(map[string]int, len(names)), stations: true}
	for i, name := range names {
		f.cells[name] = i
	}
	f.Variables = []input.GridVariable{{
		Name: "series", Dimensions: dims, Texts: names,
		Attributes: []input.Attribute{{Name: "long_name", Text: "name of the series"}, {Name: "cf_role", Text: "timeseries_id"}},
	}}
	if !slices.ContainsFunc(series.Column("lat").Floats, func(lat float64) bool { return !math.IsNaN(lat) }) {
		return f
	}
	f.Lat, f.Lon, f.Coordinates = "lat", "lon", "lat lon series"
	for _, name := range []string{f.Lat, f.Lon} {
		f.Variables = append(f.Variables, input.GridVariable{Name: name, Dimensions: dims, Numbers: series.Column(name).Floats})
	}
	return f
}

// coordinates returns the grid's own variables as they are to be written.
func (f *frame) coordinates() []variable {
	return codec.Map(f.Variables, func(g input.GridVariable) variable {
		v := variable{name: g.Name, dims: g.Dimensions, attributes: f.attributesOf(&g)}
		if g.Texts != nil {
			f.setTexts(&v, g.Texts)
			return v
		}
		numbers := g.Numbers
		if v.storage = storageOf(g); len(numbers) == 0 { // a grid mapping has only attributes
			v.storage, numbers = asInt, make([]float64, size(v.dims))
		}
		if slices.ContainsFunc(numbers, math.IsNaN) {
			v.attributes = append(v.attributes, fillValue(v.storage))
		}
		v.numbers = func() ([]float64, error) { return numbers, nil }
		return v
	})
}

func fillValue(s storage) attribute {
	return attribute{name: "_FillValue", storage: s, numbers: []float64{s.fill()}}
}

// storageOf keeps a coordinate's type where the format has it, since tools match two
// grids by comparing them exactly.
func storageOf(v input.GridVariable) storage {
	noInt := func(x float64) bool { return math.Abs(x) >= math.MaxInt32 || x != math.Round(x) }
	switch {
	case v.Type == "float":
		return asFloat
	case v.Type == "int" && !slices.ContainsFunc(v.Numbers, noInt):
		return asInt
	}
	return asDouble
}

// setTexts makes v an array of characters, with a last dimension for their number.
func (f *frame) setTexts(v *variable, texts []string) {
	longest := 1
	for _, s := range texts {
		longest = max(longest, len(s))
	}
	v.storage, v.chars = asChar, make([]byte, longest*len(texts))
	for i, s := range texts {
		copy(v.chars[i*longest:], s)
	}
	v.dims = append(slices.Clip(v.dims), input.Dimension{Name: f.freeName(v.name + "_length"), Length: longest})
	v.attributes = append(v.attributes, text("_Encoding", "utf-8"))
}

// staleAttributes describe how the input stored a variable, or name variables that
// the export lacks.
var staleAttributes = strings.Fields("scale_factor add_offset missing_value valid_range valid_min valid_max actual_range " +
	"formula_terms coordinates ancillary_variables")

func (f *frame) attributesOf(v *input.GridVariable) (kept []attribute) {
	for _, a := range v.Attributes {
		if strings.HasPrefix(a.Name, "_") || slices.Contains(staleAttributes, a.Name) || a.Name == "bounds" && f.Variable(a.Text) == nil {
			continue
		}
		kept = append(kept, attribute{name: a.Name, text: a.Text, storage: asDouble, numbers: a.Numbers})
	}
	// The reader also knows coordinates by their names alone, but CF does not.
	if v.Text("units") == "" && v.Name == f.Lat {
		kept = append(kept, text("units", "degrees_north"))
	}
	if v.Text("units") == "" && v.Name == f.Lon {
		kept = append(kept, text("units", "degrees_east"))
	}
	return kept
}
