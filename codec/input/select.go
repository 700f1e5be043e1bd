package input

import (
	"iter"
	"math"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// selectFrom applies the options that narrow a file down.
func (f *File) selectFrom() error {
	o := f.options
	if f.Series == nil {
		return f.selectCurves()
	}
	period, err := o.Period()
	f.Series = f.selectSeries(f.Series, period)
	if o.Mean {
		f.Series = areaMean(f.Series)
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
		case found:
		case o.Box != nil && !located:
			yield(Series{}, f.wrap(fda.Invalidf("--box needs latitudes and longitudes, and the file gives none")))
		case o.Box != nil:
			yield(Series{}, f.wrap(fda.Invalidf("--box (west,east,south,north) holds none of the series: %s", source.List(passed))))
		default:
			yield(Series{}, f.wrap(fda.Invalidf("--series %q is none of the series: %s", o.Series, source.List(passed))))
		}
	}
}

// areaMean yields the mean of all series. Each weighs as the cosine of its
// latitude, like the cells of a regular grid, and a missing value weighs nothing.
func areaMean(all iter.Seq2[Series, error]) iter.Seq2[Series, error] {
	return func(yield func(Series, error) bool) {
		var mean Series
		var weights []float64
		for s, err := range all {
			if err == nil {
				err = s.Err
			}
			if err == nil && weights != nil && !slices.Equal(s.Days, mean.Days) {
				err = fda.Invalidf("--mean needs series with the same dates, but those of %s differ from the first", source.Quote(s.Name))
			}
			if err != nil {
				yield(Series{}, err)
				return
			}
			if weights == nil {
				mean = Series{Series: s.Series, Place: source.Nowhere(), Anonymous: true}
				mean.Name, mean.Values, weights = "mean", make([]float64, len(s.Days)), make([]float64, len(s.Days))
			}
			weight := 1.0
			if !math.IsNaN(s.Lat) {
				weight = math.Cos(s.Lat * math.Pi / 180)
			}
			mean.Flagged += s.Flagged
			for i, v := range s.Values {
				if !math.IsNaN(v) {
					mean.Values[i] += weight * v
					weights[i] += weight
				}
			}
		}
		for i, weight := range weights {
			mean.Values[i] /= weight
		}
		yield(mean, nil)
	}
}
