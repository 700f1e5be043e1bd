// Package netcdf reads dated series from NetCDF 3 and 4 files that follow the CF
// conventions. The reference library does the decoding, in a child process that
// loads it at run time, so Warpline builds and starts without it.
package netcdf

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input/internal/isolate"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// Detect reports whether a file's first bytes are those of NetCDF.
func Detect(head []byte) bool {
	return bytes.HasPrefix(head, []byte("\x89HDF")) || len(head) > 3 && string(head[:3]) == "CDF" && head[3] <= 5
}

// File is an open NetCDF file, with one of its variables chosen.
type File struct {
	source.Contents
	child     *isolate.Child[request, reply]
	patience  time.Duration // for one answer of the child
	variables []*variable
	data      *variable
	timeDim   int // the place of time among data's dimensions
	first     int // the first time step to read
	axis      *source.Axis
	steps     int
}

// Open opens the file at a local path. The caller must close it.
func Open(path string, options source.Options) (*File, error) {
	// libnetcdf also opens URLs, and no absolute path looks like one.
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	size, err := checkSize(path)
	if err != nil {
		return nil, err
	}
	// One slab may take a pass through the whole of a compressed file.
	f := &File{patience: 20*time.Second + time.Duration(size>>20)*time.Second}
	if f.child, err = decoder.Start(); err != nil {
		return nil, err
	}
	if err := f.understand(path, options); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// Close ends the child process.
func (f *File) Close() { f.child.Close() }

func checkSize(path string) (int64, error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return 0, err
	}
	return info.Size(), checkClassic(file, info.Size())
}

func (f *File) understand(path string, options source.Options) error {
	described, err := f.child.Call(request{Open: path}, f.patience)
	if err != nil {
		return err
	}
	f.variables, f.Format, f.Selected = described.Variables, "NetCDF", true
	if err := f.chooseVariable(options.Var); err != nil {
		return err
	}
	f.Axes.Value = source.Label(f.data.Name, f.data.text("units"))
	f.Single = f.data.Kind == kindFloat
	if err := f.readTimes(options); err != nil {
		return err
	}
	s, err := f.readSpace()
	if err != nil {
		return err
	}
	cells, err := s.choose(options)
	f.Series = f.series(s, cells)
	return err
}

// timeOf returns the variable that dates one of v's dimensions, or nil.
func (f *File) timeOf(v *variable) *variable {
	var found *variable
	for _, t := range f.variables {
		if isTime(t) && t != v && slices.Contains(v.Dims, t.Dims[0]) {
			// A dimension's own coordinate beats another time along it, and a long axis a short one.
			if found == nil || t.Dims[0].Length > found.Dims[0].Length || t.Dims[0] == found.Dims[0] && t.Name == t.Dims[0].Name {
				found = t
			}
		}
	}
	return found
}

func (f *File) chooseVariable(name string) error {
	var candidates []*variable
	for _, v := range f.variables {
		if v.text("sample_dimension")+v.text("instance_dimension") != "" {
			return fda.Invalidf("the stations are stored as ragged arrays, which are not read; save them with a station and a time dimension")
		}
		helps := func(other *variable) bool {
			return other.mentions("bounds", v) || other.mentions("climatology", v) || other.mentions("coordinates", v) ||
				other.mentions("ancillary_variables", v) || v.Name == other.Name+"_bnds" || v.Name == other.Name+"_bounds"
		}
		if v.numeric() && f.timeOf(v) != nil && (v.Name == name || !isTime(v) && !slices.ContainsFunc(f.variables, helps)) {
			candidates = append(candidates, v)
		}
	}
	nameOf := func(v *variable) string { return v.Name }
	if len(candidates) == 0 {
		return fda.Invalidf("no variable lies along a time axis with units such as \"days since 1950-01-01\"; the variables are %s",
			cmp.Or(source.List(codec.Map(f.variables, nameOf)), "none"))
	}
	i, err := source.Choose("--var", name, "variables", codec.Map(candidates, nameOf))
	f.data = candidates[i]
	return err
}

// readTimes dates the chosen variable, and narrows it to the chosen period.
func (f *File) readTimes(options source.Options) error {
	v := f.timeOf(f.data)
	f.timeDim = slices.Index(f.data.Dims, v.Dims[0])
	if n := v.Dims[0].Length; n == 0 || n > source.MaxDates {
		return fda.Invalidf("the time axis has %d steps, but must have from 1 to %d", n, source.MaxDates)
	}
	c, err := newClock(v.text("units"), v.text("calendar"))
	if err != nil {
		return err
	}
	times, err := f.readAll(v)
	if err != nil {
		return err
	}
	if err := f.centre(v, times); err != nil {
		return err
	}
	moments := make([]source.Moment, len(times))
	for i, t := range times {
		var ok bool
		if moments[i], ok = c.moment(t); !ok {
			return fda.Invalidf("step %d of %s is %v, which is no date", i+1, source.Quote(v.Name), t)
		}
	}
	f.Detail("Dates come from %s, in %s, on the %s calendar.", source.Quote(v.Name), v.text("units"), cmp.Or(v.text("calendar"), "standard"))
	f.axis, f.steps = source.NewAxis(c.calendar, moments), len(moments)
	if f.axis.Subdaily {
		f.Note("The values of each day were averaged.")
	}
	period, err := options.Period()
	if first, end := period.Range(f.axis.Dates); f.axis.InOrder() && end-first > 1 {
		f.first, f.steps, f.axis = first, end-first, source.NewAxis(c.calendar, moments[first:end])
	}
	return err
}

// centre moves times to the middle of their bounds if all lie at the upper one:
// some models stamp January's mean with 1 February.
func (f *File) centre(v *variable, times []float64) error {
	i := slices.IndexFunc(f.variables, func(b *variable) bool { return v.mentions("bounds", b) })
	if i < 0 || !f.variables[i].numeric() || len(f.variables[i].Dims) != 2 || f.variables[i].Dims[0] != v.Dims[0] || f.variables[i].Dims[1].Length != 2 {
		return nil
	}
	bounds, err := f.readAll(f.variables[i])
	if err != nil {
		return err
	}
	for k, t := range times {
		if t != bounds[2*k+1] || !(bounds[2*k] < t) {
			return nil
		}
	}
	for k := range times {
		times[k] = (bounds[2*k] + bounds[2*k+1]) / 2
	}
	f.Detail("Each time ends the period that it stands for, so the period's middle was taken.")
	return nil
}

func shape(v *variable) []uint64 {
	return codec.Map(v.Dims, func(d dimension) uint64 { return uint64(d.Length) })
}

// readAll returns the values of a small variable, such as a coordinate.
func (f *File) readAll(v *variable) ([]float64, error) {
	slab, err := f.read(v, make([]uint64, len(v.Dims)), shape(v))
	values, p := make([]float64, len(slab)/8), v.packing()
	for i := range values {
		values[i], _ = p.unpack(slab.at(i))
	}
	return values, err
}

// doubles are stored numbers, as the child sent them.
type doubles []byte

func (d doubles) at(i int) float64 { return math.Float64frombits(binary.NativeEndian.Uint64(d[8*i:])) }

func (f *File) read(v *variable, start, count []uint64) (doubles, error) {
	r, err := f.child.Call(request{Variable: v.ID, Start: start, Count: count}, f.patience)
	if err != nil {
		return nil, fmt.Errorf("variable %s: %w", source.Quote(v.Name), err)
	}
	return r.Doubles, nil
}
