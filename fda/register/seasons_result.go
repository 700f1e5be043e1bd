package register

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/mixed"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/season"
	"github.com/warpline/warpline/fda/internal/spline"
)

// seasonLayout returns the grid of a fit of seasons: that of their times or, for
// cycles that start at a turn of their own, an even one over a year.
func seasonLayout(curves []fda.Curve, calendar Calendar) (model.Layout, error) {
	if !slices.ContainsFunc(calendar.Offsets, func(offset float64) bool { return offset != 0 }) {
		channels := []Channel{{Curves: curves}}
		return mixedLayout(channels, withoutMissing(channels), FixedEnds)
	}
	layout := model.Layout{Span: model.Span{End: calendar.Period}, Derived: true}
	layout.Grid = spline.Uniform(max(model.MedianLength(curves), leastMixedGrid))
	layout.Times = layout.Span.User(layout.Grid)
	return layout, nil
}

// seasonFit converts an analysis, whose values are transformed and detrended and
// whose time is the model's, to the user's values and to each curve's own time.
type seasonFit struct {
	*season.Analysis
	calendar Calendar
	times    []float64 // of the result
}

// span returns the model's interval in the time of a curve with that offset.
func (f seasonFit) span(offset float64) model.Span {
	return model.Span{Start: f.Start - offset, End: f.Start + f.Length - offset}
}

// restore undoes the transform of estimates and their standard deviations, in place.
func (f seasonFit) restore(values, sd []float64) {
	for j, v := range values {
		values[j] = f.Transform.Undo(v)
		sd[j] = (f.Transform.Undo(v+sd[j]) - f.Transform.Undo(v-sd[j])) / 2
	}
}

// curves returns all of each curve that comes from the model.
func (f seasonFit) curves(loop *parallel.Loop, given []fda.Curve) []Curve {
	registered := f.span(0).Standard(f.times)
	bands := f.Fit.Warps(registered)
	levels := f.Fit.Levels(0)
	lags := f.Fit.Shifts(registered, mixed.Window{Weights: meanWeights(registered)})[0].Curves
	curves := make([]Curve, len(given))
	loop.Each(func(_, i int) {
		offset := f.calendar.offset(i)
		own := f.Seasons[i]
		span := f.span(offset)
		c := Curve{
			Name: given[i].Name, LagSE: f.Length * lags[i].SE, Scale: own.Amplitude.Estimate, ScaleSE: own.Amplitude.SE,
			Warp: span.User(bands[i].Estimate), WarpLower: span.User(bands[i].Lower), WarpUpper: span.User(bands[i].Upper),
		}
		drift := func(t float64) float64 { return f.Drift(float64(f.calendar.Years[i]) + (t+offset)/f.calendar.Period) }
		removed := own.Level - levels[i] - drift((span.Start+span.End)/2)
		c.Smoothed, c.SmoothedSD = f.Fit.Smooth(i, 0, span.Standard(f.times))
		for j, t := range f.times {
			c.Smoothed[j] += removed + drift(t)
		}
		f.restore(c.Smoothed, c.SmoothedSD)
		curves[i] = c
	})
	return curves
}

func newSeasonResult(ctx context.Context, a *season.Analysis, curves []fda.Curve, calendar Calendar, layout model.Layout, options Options) (*Result, error) {
	f := seasonFit{Analysis: a, calendar: calendar, times: layout.Times}
	layout.Spans = slices.Repeat([]model.Span{layout.Span}, len(curves))
	loop := parallel.NewLoop(ctx, len(curves), len(layout.Grid)*a.Fit.Effects(), options.Threads)
	c := ChannelFit{Curves: f.curves(loop, curves), NoiseVariance: a.Fit.NoiseVariance(0)}
	if err := loop.Err(); err != nil {
		return nil, err
	}
	c.Target, c.TargetSD = a.Fit.Target(0, f.span(0).Standard(f.times))
	f.restore(c.Target, c.TargetSD)
	c.Centre, c.Spread = stat.PopMeanStdDev(c.Target, meanWeights(layout.Grid))

	warps := make([][]float64, len(curves))
	for i, own := range c.Curves {
		warps[i] = layout.Span.Standard(own.Warp)
	}
	present := withoutMissing([]Channel{{Curves: curves}})[0].Curves
	s := &study{Layout: layout, channels: []Channel{{Curves: continued(present, calendar)}}}
	standard := s.warpChannel(loop, 0, c.Curves, warps)
	if err := loop.Err(); err != nil {
		return nil, err
	}
	finder := newGapFinder(layout, present) // whose usual step is that of a single year
	for i, h := range warps {
		c.Curves[i].Gaps = finder.find(standard.Curves[i].T, h[0], h[len(h)-1], layout.Span)
		c.Curves[i].Shift = meanResidual(c.Curves[i], c.Target)
	}
	c.complete(layout.Grid)

	seasons, err := newSeasons(ctx, a, curves)
	if err != nil {
		return nil, err
	}
	c.SLS = seasons.SLS
	options.Threads = 0
	options.Ends = cmp.Or(options.Ends, OpenEnds)
	r := &Result{
		T: layout.Times, Bound: a.Fit.LogLikelihood, Iterations: a.Fit.Iterations, Seasons: seasons,
		NoTiming: !a.Fit.ShowsTiming && !seasons.differ(),
		Warping:  warping(loop, layout, warps), Model: Model{Options: options, Mixed: new(a.Fit.Model)},
	}
	r.setStop(mixedStop(a.Fit))
	r.addChannel(c)
	return r, loop.Err()
}

// differ reports whether a trend, or a single season's shift, differs from zero at
// the 5% level. The seasons share that level, by Bonferroni's inequality.
func (s *Seasons) differ() bool {
	significant := func(e Estimate, tests int) bool {
		return math.Abs(e.Value) > distuv.UnitNormal.Quantile(1-0.025/float64(tests))*e.SE
	}
	if significant(s.Trend.Shift, 1) || significant(s.Trend.Length, 1) {
		return true
	}
	return slices.ContainsFunc(s.Curves, func(own Season) bool { return significant(own.Shift, len(s.Curves)) })
}

// meanResidual returns the mean of what the scaled target leaves of a curve's registered
// values, where they were seen. Unlike the model's level, it is in the user's units.
func meanResidual(c Curve, target []float64) float64 {
	var sum, n float64
	for j, f := range target {
		if c.Seen(j) {
			sum += c.Registered[j] - c.Scale*f
			n++
		}
	}
	return sum / max(n, 1)
}

// continued returns each curve with the values of the years before and after it, if
// there are such, since a warp with open ends reaches into them.
func continued(curves []fda.Curve, calendar Calendar) []fda.Curve {
	longer := make([]fda.Curve, len(curves))
	for i, own := range curves {
		c := fda.Curve{Name: own.Name}
		for k := max(i-1, 0); k <= min(i+1, len(curves)-1); k++ {
			if calendar.Years[k]-calendar.Years[i] != k-i {
				continue
			}
			later := float64(k-i)*calendar.Period + calendar.offset(k) - calendar.offset(i)
			// Years of 365 and 366 days start up to a day off their mean length.
			margin := 1.1 * calendar.Period / 365
			for j, t := range curves[k].T {
				t += later
				before := k < i && t < own.T[0]-margin
				after := k > i && t > own.T[len(own.T)-1]+margin
				if k == i || before || after {
					c.T = append(c.T, t)
					c.Y = append(c.Y, curves[k].Y[j])
				}
			}
		}
		longer[i] = c
	}
	return longer
}
