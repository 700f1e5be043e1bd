package input

import (
	"iter"
	"math"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// selectFrom applies the options that narrow a file down.
func (f *File) selectFrom() error {
	o := f.options
	if len(o.Select) > 0 && !f.Selected {
		return fda.Invalidf("--select applies to the dimensions of NetCDF and Zarr; from a table, choose with --series or --var")
	}
	if f.Series == nil {
		return f.selectCurves()
	}
	f.all = f.Series
	period, err := o.Period()
	f.Series = f.selectSeries(f.Series, period)
	if o.Mean {
		f.Series = source.Mean(f.Series, &f.Contents)
	}
	return err
}

func (f *File) selectCurves() error {
	o := f.options
	if o.Box != nil || o.Mean || o.From != "" || o.To != "" {
		return fda.Invalidf("--box, --mean, --from and --to select from dated series, but this file holds curves without dates")
	}
	if o.Series == "" {
		return nil
	}
	i, err := source.Choose("--series", o.Series, "curves", codec.Map(f.Curves, func(c fda.Curve) string { return c.Name }))
	f.Curves = f.Curves[i : i+1]
	f.Study = f.Study.Select([]int{i})
	return err
}

func (f *File) selectSeries(all iter.Seq2[Series, error], period source.Period) iter.Seq2[Series, error] {
	o := f.options
	if f.Selected {
		o.Series, o.Box = "", nil
	}
	return func(yield func(Series, error) bool) {
		var passed []string
		found, located := false, false
		for s, err := range all {
			if err != nil {
				yield(s, f.wrap(err))
				return
			}
			located = located || !math.IsNaN(s.Lat)
			if !o.Box.Holds(s.Place) || o.Series != "" && !source.SameName(o.Series, s.Name) {
				passed = append(passed, s.Name)
				continue
			}
			found = true
			if s.Err != nil {
				s.Err = f.wrap(s.Err)
			} else if first, end := period.Range(s.Series); end-first < len(s.Days) {
				s.Days, s.Values = s.Days[first:end], s.Values[first:end]
			}
			if !yield(s, nil) {
				return
			}
		}
		switch {
		case found || o.Box == nil && o.Series == "":
		case o.Box != nil && !located:
			yield(Series{}, f.wrap(fda.Invalidf("--box needs latitudes and longitudes, and the file gives none")))
		case o.Box != nil:
			yield(Series{}, f.wrap(fda.Invalidf("--box (west,east,south,north) holds none of the series: %s", source.List(passed))))
		default:
			yield(Series{}, f.wrap(fda.Invalidf("--series %q is none of the series: %s", o.Series, source.List(passed))))
		}
	}
}

// Unselected yields the series of a table before any were selected or averaged, for
// a caller that selects once it has joined several files. It is nil for curves.
func (f *File) Unselected() iter.Seq2[Series, error] {
	if f.all == nil {
		return nil
	}
	return func(yield func(Series, error) bool) {
		for s, err := range f.all {
			if err != nil {
				err = f.wrap(err)
			} else if s.Err != nil {
				s.Err = f.wrap(s.Err)
			}
			if !yield(s, err) {
				return
			}
		}
	}
}

// Range yields the series of the file's array from first up to end, and reads no
// others. They are those before any mean is taken.
func (f *File) Range(first, end int) iter.Seq2[Series, error] {
	period, _ := f.options.Period() // checked when the file was opened
	return f.selectSeries(f.Array.Range(first, end), period)
}
