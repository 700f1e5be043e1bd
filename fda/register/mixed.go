package register

import (
	"context"
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/mixed"
	"github.com/warpline/warpline/fda/internal/model"
)

// study is checked channels, laid out for the mixed model.
type study struct {
	model.Layout
	channels []Channel // without their missing values
	period   float64   // in the user's time, and 0 unless time wraps around
}

func withoutMissing(channels []Channel) []Channel {
	present := make([]Channel, len(channels))
	for k, channel := range channels {
		present[k] = Channel{Name: channel.Name, Curves: make([]fda.Curve, len(channel.Curves))}
		for i, c := range channel.Curves {
			present[k].Curves[i] = c.Present()
		}
	}
	return present
}

// newStudy checks channels, and lays them out on an interval of their own.
func newStudy(channels []Channel, o Options) (*study, error) {
	if err := checkChannels(channels); err != nil {
		return nil, err
	}
	for _, channel := range channels {
		if !channel.varies() {
			return nil, channel.named(fda.Invalidf("every curve is flat, so there is no timing to align"))
		}
	}
	s := &study{channels: withoutMissing(channels)}
	var err error
	s.Layout, err = mixedLayout(channels, s.channels, o.Ends)
	if err != nil || o.Ends != PeriodicEnds {
		return s, err
	}
	if s.period, err = s.findPeriod(o.Period); err != nil {
		return nil, err
	}
	s.wrap()
	return s, nil
}

// observed returns the curves as the mixed model takes them.
func (s *study) observed() []mixed.Curve {
	channels := make([][]fda.Curve, len(s.channels))
	for k, channel := range s.channels {
		channels[k] = channel.Curves
	}
	return model.Observe(channels, s.Spans)
}

// fitMixed fits the mixed model, under valid options.
func fitMixed(ctx context.Context, given Study, options Options) (*Result, error) {
	if options.Transform != "" {
		return nil, fda.Invalidf("a transform is for the seasons of a dated series, with open ends and no target or given starts")
	}
	s, err := newStudy(given.Channels, options)
	if err != nil {
		return nil, err
	}
	names := s.channels[0].Curves
	if len(names) == 1 && options.Target == nil {
		return nil, errOneCurve(names[0])
	}
	curves, terms, err := s.withDesign(given)
	if err != nil {
		return nil, err
	}
	settings, err := s.settings(curves, options)
	if err != nil {
		return nil, err
	}
	settings.BySubject = given.Subjects != nil
	fit, err := mixed.Estimate(ctx, curves, settings)
	if err != nil {
		return nil, err
	}
	r, err := s.newResult(ctx, fit, options)
	if err != nil {
		return nil, err
	}
	units, _ := given.independent(len(names))
	r.Effects = s.newEffects(fit, terms, units)
	return r, nil
}

// mixedOptions translates the options that do not depend on the curves.
func (o Options) mixedOptions() mixed.Options {
	settings := mixed.Options{
		IdentityStart: o.Start == IdentityStart, MaxIterations: o.MaxIterations, Tolerance: o.Tolerance, Threads: o.Threads,
	}
	switch o.Ends {
	case OpenEnds:
		settings.Ends = mixed.Open
	case PeriodicEnds:
		settings.Ends = mixed.Periodic
	}
	return settings
}

// settings translates options, and gives the curves their starts and landmarks.
func (s *study) settings(curves []mixed.Curve, o Options) (mixed.Options, error) {
	settings := o.mixedOptions()
	if o.Target != nil {
		if len(s.channels) > 1 {
			return settings, fda.Invalidf("a given target serves one channel, but there are %d; leave out one of the two", len(s.channels))
		}
		target, err := checkTarget(*o.Target, s.Grid[len(s.Grid)-1])
		if err != nil {
			return settings, err
		}
		settings.Targets = []fda.Curve{target}
	}
	named := s.channels[0].Curves
	starts, err := o.givenWarps(named, s.Layout)
	if err != nil {
		return settings, err
	}
	for i, start := range starts {
		curves[i].Start = start
	}
	if o.HoldLandmarks {
		find := indexByName(named)
		for _, l := range o.Landmarks {
			i, _ := find(l.Curve, "") // givenWarps has found them all
			curves[i].Landmarks = s.Spans[i].Standard(l.Times)
		}
	}
	return settings, nil
}

// followMixed is [Result.ApplyChannels] for a mixed fit.
func (r *Result) followMixed(ctx context.Context, channels []Channel) (*Result, error) {
	if err := checkChannels(channels); err != nil {
		return nil, err
	}
	s := &study{channels: withoutMissing(channels), period: r.Model.Period}
	var err error
	if s.Layout, err = r.layOutPartial(channels, s.channels); err != nil {
		return nil, err
	}
	if s.period > 0 {
		s.wrap()
	}
	fit, err := r.Model.Mixed.Follow(ctx, s.observed(), 0)
	if err != nil {
		return nil, err
	}
	applied, err := s.newResult(ctx, fit, r.Model.Options)
	if err != nil {
		return nil, err
	}
	// Neither the target nor the test for timing is the new curves' business.
	applied.Model, applied.NoTiming = r.Model, false
	applied.Model.CurveEffects = nil
	for k, own := range r.ByChannel() {
		applied.setTarget(k, own)
	}
	return applied, nil
}

// layOutPartial places new curves, which may be partly seen, on a mixed fit's interval.
func (r *Result) layOutPartial(channels, present []Channel) (model.Layout, error) {
	given := pooledTimes(channels)
	seen := pooledTimes(present)
	span := r.span()
	layout := model.Layout{Span: span, Spans: slices.Repeat([]model.Span{span}, len(seen))}
	for i, c := range seen {
		own := model.SpanOf(c.T)
		switch {
		case r.stretches() && own.Length() == 0:
			return layout, errNoLength(c)
		case r.stretches():
			layout.Spans[i] = own
		case math.Max(span.Start-own.Start, own.End-span.End) > span.Length()/endSlack:
			return layout, fda.Invalidf("curve %q runs from %v to %v, but the fit only from %v to %v", c.Name, own.Start, own.End, span.Start, span.End)
		}
	}
	r.chooseGrid(&layout, given)
	return layout, nil
}
