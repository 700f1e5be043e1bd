package register

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/elastic"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
)

// startFunc returns a curve's starting warp on a grid.
type startFunc func(curve int, grid []float64) []float64

// startingWarps returns the user's own start for a curve where there is one, and
// otherwise what Start finds. target is nil unless it is fixed.
func (o Options) startingWarps(loop *parallel.Loop, s *model.Sample, target *fda.Curve) (startFunc, error) {
	given, err := o.givenWarps(s.Curves, s.Layout)
	if err != nil {
		return nil, err
	}
	var search *elastic.Search
	if o.Start == ElasticStart && len(given) < len(s.Curves) {
		if search, err = s.NewSearch(loop, s.Curves, target); err != nil {
			return nil, err
		}
	}
	return func(i int, grid []float64) []float64 {
		if h, ok := given[i]; ok {
			return elastic.Refine(h.T, h.Y, grid)
		}
		if search != nil {
			return search.Warp(i, grid)
		}
		return grid
	}, nil
}

// givenWarps returns the user's starting warps and landmarks as warps in standard
// units, by the index of their curves.
func (o Options) givenWarps(curves []fda.Curve, s model.Layout) (map[int]fda.Curve, error) {
	find := indexByName(curves)
	given, err := landmarkWarps(s, o.Landmarks, find)
	if err != nil {
		return nil, err
	}
	for _, h := range o.StartWarps {
		i, err := find(h.Name, "a starting warp")
		if err == nil {
			err = h.Validate()
		}
		if err != nil {
			return nil, err
		}
		h = h.Present()
		if len(h.T) < 2 || !warp.Increasing(h.Y) {
			return nil, fda.Invalidf("the starting warp of curve %q must increase strictly", h.Name)
		}
		given[i] = fda.Curve{T: s.Span.Standard(h.T), Y: s.Spans[i].Standard(h.Y)}
	}
	return given, nil
}

// landmarkWarps returns, by the index of their curves, the warps that take each
// landmark's mean time to its time in the curve (Ramsay and Silverman, Functional Data
// Analysis, 2nd edition, section 7.3).
func landmarkWarps(s model.Layout, landmarks []Landmarks, find func(name, what string) (int, error)) (map[int]fda.Curve, error) {
	given := map[int]fda.Curve{}
	if len(landmarks) == 0 {
		return given, nil
	}
	mean := make([]float64, len(landmarks[0].Times)+2)
	for _, l := range landmarks {
		i, err := find(l.Curve, "a set of landmarks")
		if err != nil {
			return nil, err
		}
		marks := slices.Concat([]float64{0}, s.Spans[i].Standard(l.Times), []float64{1})
		switch {
		case len(marks) != len(mean):
			return nil, fda.Invalidf("curve %q has %d landmarks, but curve %q has %d", l.Curve, len(l.Times), landmarks[0].Curve, len(mean)-2)
		case !warp.Increasing(marks):
			return nil, fda.Invalidf("the landmarks of curve %q, %v, must increase and lie strictly between %v and %v",
				l.Curve, l.Times, s.Spans[i].Start, s.Spans[i].End)
		}
		floats.AddScaled(mean, 1/float64(len(landmarks)), marks)
		given[i] = fda.Curve{Y: marks}
	}
	// A spline through few landmarks may turn back, so it is laid through the broken line.
	nodes := spline.Uniform(max(33, 4*len(mean)))
	for i, h := range given {
		given[i] = fda.Curve{T: nodes, Y: spline.LinearAt(mean, h.Y, nodes)}
	}
	return given, nil
}
