package input

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/cycles"
)

// Summary is how a file was understood.
type Summary struct {
	Format       string      `json:"format"`
	Files        int         `json:"files"`
	Variable     string      `json:"variable"`
	Series       int         `json:"series"`       // 0 for a file of curves
	Observations int         `json:"observations"` // usable values
	Flagged      int         `json:"flagged"`
	Curves       int         `json:"curves"`
	Rule         cycles.Rule `json:"cut_by,omitempty"`
	Parts        []Part      `json:"parts"`    // the first few curves or series
	Unlisted     int         `json:"unlisted"` // the number of the others
	Details      []string    `json:"details"`
	Notes        []string    `json:"warnings"`
}

// Part describes one curve or series.
type Part struct {
	Name         string   `json:"name"`
	From         string   `json:"from"`
	To           string   `json:"to"`
	Observations int      `json:"observations"`
	Lowest       *float64 `json:"lowest"`
	Highest      *float64 `json:"highest"`
	Cycles       []string `json:"cycles,omitempty"`
	Unfinished   string   `json:"unfinished,omitempty"`
	Remarks      []string `json:"remarks,omitempty"` // such as the years that were left out
}

const listedParts = 25

// Summarise reads all of the file, and cuts each of its series into cycles.
func (f *File) Summarise(cut cycles.Options) (*Summary, error) {
	s := &Summary{Format: f.Format, Files: 1, Variable: f.Axes.Value}
	if f.Series == nil {
		if _, err := f.Dataset(cut); err != nil {
			return nil, err
		}
		for _, c := range f.Curves {
			s.Curves++
			s.add(newPart(c.Name, c.Y, func(i int) string { return number(c.T[i]) }))
		}
	} else if err := s.addSeries(f, cut); err != nil {
		return nil, err
	}
	if f.Columns && s.Series > 1 {
		f.Detail("Each column is a series: choose one with --var, or give them all to `warpline batch`.")
	}
	s.Details, s.Notes = append([]string{}, f.Details...), append([]string{}, f.Notes...)
	return s, nil
}

func (s *Summary) addSeries(f *File, cut cycles.Options) error {
	for series, err := range f.sound() {
		if err != nil {
			return err
		}
		s.Series++
		s.Flagged += series.Flagged
		part := newPart(series.Name, series.Values, series.Label)
		if isShort(series, cut) {
			s.Curves++
		} else if r, err := cycles.Cut(series.Series, cut); err != nil {
			part.Remarks = []string{fmt.Sprintf("No cycles: %v.", err)}
		} else {
			s.Curves, s.Rule = s.Curves+len(r.Curves), r.Layout.Rule
			part.Cycles, part.Remarks = codec.Map(r.Curves, func(c fda.Curve) string { return c.Name }), remarks(series, r, cut)
			if r.Unfinished != nil {
				part.Unfinished = r.Unfinished.Name
			}
		}
		s.add(part)
	}
	return nil
}

func newPart(name string, values []float64, label func(i int) string) Part {
	p := Part{Name: name}
	first, last := -1, -1
	lowest, highest := math.Inf(1), math.Inf(-1)
	for i, v := range values {
		if !math.IsNaN(v) {
			if p.Observations++; first < 0 {
				first = i
			}
			last, lowest, highest = i, min(lowest, v), max(highest, v)
		}
	}
	if first >= 0 {
		p.From, p.To, p.Lowest, p.Highest = label(first), label(last), &lowest, &highest
	}
	return p
}

func (s *Summary) add(p Part) {
	if s.Observations += p.Observations; len(s.Parts) < listedParts {
		s.Parts = append(s.Parts, p)
	} else {
		s.Unlisted++
	}
}

// WriteValues writes every usable value as CSV: series, date, value. A curve's
// date is its time. Names pass through spell, which makes them safe to show.
func (f *File) WriteValues(w io.Writer, spell func(name string) string) error {
	out := csv.NewWriter(w)
	write := func(name string, values []float64, label func(i int) string) error {
		name = spell(name)
		for i, v := range values {
			if !math.IsNaN(v) {
				_ = out.Write([]string{name, label(i), number(f.rounded(v))}) // the error sticks
			}
		}
		return out.Error()
	}
	_ = out.Write([]string{"series", "date", "value"})
	for _, c := range f.Curves {
		if err := write(c.Name, c.Y, func(i int) string { return number(c.T[i]) }); err != nil {
			return err
		}
	}
	for s, err := range f.sound() {
		if err == nil {
			err = write(s.Name, s.Values, s.Label)
		}
		if err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// rounded drops the digits that a value gained on its way from single precision.
func (f *File) rounded(v float64) float64 {
	if f.Single && float64(float32(v)) == v {
		v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', -1, 32), 64)
	}
	return v
}

func number(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
