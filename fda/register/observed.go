package register

import (
	"context"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/mixed"
	"github.com/warpline/warpline/fda/internal/parallel"
)

// Observed returns a study as the mixed fit took it, for package mcmc: the curves
// with their covariates and held landmarks, and for each channel the points on
// [0, 1] that registered values are interpolated from. The first type is internal,
// and of no use to other programs.
func (r *Result) Observed(ctx context.Context, given Study) (curves []mixed.Curve, points [][]fda.Curve, err error) {
	s, err := r.ownStudy(given.Channels)
	if err != nil {
		return nil, nil, err
	}
	if curves, _, err = s.withDesign(given); err != nil {
		return nil, nil, err
	}
	if _, err := s.settings(curves, r.Model.Options); err != nil {
		return nil, nil, err
	}
	loop := parallel.NewLoop(ctx, len(curves), len(s.Grid), 0)
	for k := range s.channels {
		points = append(points, s.warpChannel(loop, k, make([]Curve, len(curves)), slices.Repeat([][]float64{s.Grid}, len(curves))).Curves)
	}
	return curves, points, loop.Err()
}

// ownStudy lays out the channels that a mixed fit was made from.
func (r *Result) ownStudy(channels []Channel) (*study, error) {
	s, err := newStudy(channels, r.Model.Options)
	if err != nil {
		return nil, err
	}
	sameName := func(c fda.Curve, fitted Curve) bool { return c.Name == fitted.Name }
	if r.Model.Mixed == nil || len(channels) != 1+len(r.OtherChannels) || len(s.Grid) != len(r.T) ||
		!slices.EqualFunc(channels[0].Curves, r.Curves, sameName) {
		return nil, fda.Invalidf("the fit was made from other curves, or by another model")
	}
	return s, nil
}

// withDesign returns the curves with their covariates and subjects, and the terms
// that the covariates stand for.
func (s *study) withDesign(given Study) ([]mixed.Curve, []term, error) {
	curves := s.observed()
	terms, err := given.terms(len(curves))
	if err != nil {
		return nil, nil, err
	}
	subjects := slices.Sorted(slices.Values(given.Subjects))
	for i := range curves {
		for _, t := range terms {
			curves[i].Covariates = append(curves[i].Covariates, t.values[i])
		}
		if given.Subjects != nil {
			curves[i].Subject, _ = slices.BinarySearch(subjects, given.Subjects[i])
		}
	}
	return curves, terms, nil
}
