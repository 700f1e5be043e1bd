package register

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/mixed"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
)

// lags returns each curve's mean of h(t) − t, on [0, 1].
func (s *study) lags(fit *mixed.Fit) mixed.Measure {
	return fit.Shifts(s.Grid, mixed.Window{Weights: meanWeights(s.Grid)})[0]
}

// newResult converts a mixed fit to the user's units and grid.
func (s *study) newResult(ctx context.Context, fit *mixed.Fit, options Options) (*Result, error) {
	loop := parallel.NewLoop(ctx, len(s.Spans), len(s.Grid)*fit.Effects(), options.Threads)
	options.Model, options.Threads = MixedModel, 0
	learnt := fit.Model // a copy, which lets go of the posterior
	r := &Result{
		T: s.Times, Bound: fit.LogLikelihood, Iterations: fit.Iterations, NoTiming: !fit.ShowsTiming,
		Model: Model{Options: options, Stretched: s.Stretched(), Period: s.period, Mixed: &learnt, CurveEffects: fit.CurveEffects()},
	}
	r.setStop(mixedStop(fit))
	bands := fit.Warps(s.Grid)
	lags := s.lags(fit).Curves
	warps := make([][]float64, len(bands))
	timed := make([]Curve, len(bands))
	for i, band := range bands {
		span := s.Spans[i]
		warps[i] = band.Estimate
		timed[i] = Curve{
			Name: s.channels[0].Curves[i].Name, LagSE: span.Length() * lags[i].SE,
			Warp: span.User(band.Estimate), WarpLower: span.User(band.Lower), WarpUpper: span.User(band.Upper),
		}
	}
	for k := range s.channels {
		r.addChannel(s.fitChannel(loop, fit, k, timed, warps, options.Target == nil))
	}
	r.Warping = warping(loop, s.Layout, warps)
	return r, loop.Err()
}

// fitChannel returns one channel's part of a mixed fit, for curves with their warps.
func (s *study) fitChannel(loop *parallel.Loop, fit *mixed.Fit, k int, timed []Curve, warps [][]float64, estimatedTarget bool) ChannelFit {
	c := ChannelFit{
		Name: s.channels[k].Name, Curves: slices.Clone(timed), NoiseVariance: fit.NoiseVariance(k),
		Centre: fit.Channels[k].Centre, Spread: fit.Channels[k].Spread,
	}
	c.Target, c.TargetSD = fit.Target(k, s.Grid)
	amplitudes := fit.Amplitude(k).Curves
	levels := fit.Levels(k)
	loop.Each(func(_, i int) {
		curve := &c.Curves[i]
		curve.Shift = levels[i]
		curve.Scale = amplitudes[i].Estimate
		curve.ScaleSE = amplitudes[i].SE
		curve.Smoothed, curve.SmoothedSD = fit.Smooth(i, k, s.Grid)
	})
	standard := s.warpChannel(loop, k, c.Curves, warps)
	if loop.Err() != nil {
		return c
	}
	for i, own := range standard.Curves {
		if s.Derived && s.period == 0 && len(s.channels[k].Curves[i].T) < fewPoints {
			c.Curves[i].followModel(own, s.Grid, warps[i])
		}
	}
	c.complete(s.Grid)
	c.SLS = sobolevRatio(loop, standard, warps)
	if estimatedTarget && fit.Iterations > 0 { // a followed curve may not depend on the others
		clampEstimates(c.Target, c.Curves, s.channels[k].Curves)
	}
	return c
}

// followModel interpolates a sparse curve, on [0, 1], by the smoothed curve plus a
// broken line through its residuals. Between visits that are far apart, a spline
// would cut across the shape that the other curves show.
func (c *Curve) followModel(own fda.Curve, grid, warp []float64) {
	smoothed := spline.New(grid, c.Smoothed)
	residuals := floats.SubTo(make([]float64, len(own.Y)), own.Y, smoothed.At(own.T))
	floats.AddTo(c.Registered, smoothed.At(warp), spline.LinearAt(own.T, residuals, warp))
	clamp(c.Registered, floats.Min(own.Y), floats.Max(own.Y))
}

// warpChannel sets the registered values and the gaps of one channel's curves,
// from their observations alone. It returns those on [0, 1], for the sls.
func (s *study) warpChannel(loop *parallel.Loop, k int, curves []Curve, warps [][]float64) *model.Sample {
	standard := &model.Sample{Layout: s.Layout, Curves: make([]fda.Curve, len(curves))}
	period := s.period / s.Span.Length()
	finder := newGapFinder(s.Layout, s.channels[k].Curves)
	finder.wrap(period)
	loop.Each(func(_, i int) {
		own, h := s.channels[k].Curves[i], warps[i]
		own = tiled(fda.Curve{T: s.Spans[i].Standard(own.T), Y: own.Y}, period)
		curves[i].Gaps = finder.find(own.T, h[0], h[len(h)-1], s.Spans[i])
		switch len(own.T) {
		case 0:
			own = fda.Curve{T: []float64{0, 1}, Y: []float64{0, 0}}
		case 1:
			own = fda.Curve{T: []float64{0, 1}, Y: []float64{own.Y[0], own.Y[0]}}
		}
		curves[i].Registered = spline.NewLimited(own.T, own.Y).At(h)
		clamp(curves[i].Registered, floats.Min(own.Y), floats.Max(own.Y))
		standard.Curves[i] = own
	})
	return standard
}

// complete estimates the registered values in long gaps, by the shifted and scaled
// target plus a line between the residuals on either side, and sets the misfits.
func (c *ChannelFit) complete(grid []float64) {
	weights := meanWeights(grid)
	spread := stat.PopVariance(c.Target, weights)
	var times, residuals, seenWeights []float64
	for i := range c.Curves {
		curve := &c.Curves[i]
		times = times[:0]
		residuals = residuals[:0]
		seenWeights = seenWeights[:0]
		for j, f := range c.Target {
			if curve.Seen(j) {
				times = append(times, grid[j])
				seenWeights = append(seenWeights, weights[j])
				residuals = append(residuals, curve.Registered[j]-curve.Shift-curve.Scale*f)
			}
		}
		if len(times) == 0 {
			times = append(times, 0)
			residuals = append(residuals, 0)
			seenWeights = append(seenWeights, 1)
		}
		for j, residual := range spline.LinearAt(times, residuals, grid) {
			if !curve.Seen(j) {
				curve.Registered[j] = curve.Shift + curve.Scale*c.Target[j] + residual
			}
		}
		// A target of next to no variance would make any residual look huge.
		curve.Misfit = stat.MomentAbout(2, residuals, 0, seenWeights) / max(spread, 1e-3*c.Spread*c.Spread)
	}
}
