package mcmc

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/mcmc/internal/diagnose"
	"github.com/warpline/warpline/fda/register"
)

// meanFit returns the fit with posterior means for its estimates, yet to be scored.
func (s *Sampler) meanFit(summaries []diagnose.Summary) *register.Result {
	l, r := s.layout, *s.fit
	r.OtherChannels = slices.Clone(r.OtherChannels)
	for k, fitted := range s.fit.ByChannel() {
		c := s.meanChannel(k, fitted, summaries)
		if k == 0 {
			r.Target, r.TargetSD = c.Target, c.TargetSD
			r.Curves, r.NoiseVariance = c.Curves, c.NoiseVariance
			continue
		}
		other := &r.OtherChannels[k-1]
		other.Target, other.TargetSD = c.Target, c.TargetSD
		other.Curves = c.Curves
		other.NoiseVariance = c.NoiseVariance
	}
	if l.smooth && !l.mixed {
		// The smoothing parameters have long tails, which would sway a mean.
		r.Model.EtaX = summaries[l.scalar(etaX, 0)].Median
		r.Model.LambdaX = summaries[l.scalar(lambdaX, 0)].Median
	}
	return &r
}

func (s *Sampler) meanChannel(k int, fitted *register.Result, summaries []diagnose.Summary) register.ChannelFit {
	l := s.layout
	target := of(l, summaries, l.target, k)
	channel := register.ChannelFit{Target: means(target), TargetSD: sds(target), Curves: slices.Clone(fitted.Curves), NoiseVariance: fitted.NoiseVariance}
	if l.smooth {
		channel.NoiseVariance = summaries[l.scalar(noiseVariance, k)].Mean
	}
	for i := range channel.Curves {
		c := &channel.Curves[i]
		series := l.series(k, i)
		warp, registered, smoothed := l.functions(summaries, k, i)
		c.Warp = means(warp)
		c.Registered = means(registered)
		c.Shift = summaries[l.shifts+series].Mean
		c.Scale = summaries[l.scales+series].Mean
		if l.smooth {
			c.Smoothed = means(smoothed)
		}
		if !l.mixed {
			continue
		}
		limits := band(warp)
		c.WarpLower, c.WarpUpper = limits.Lower, limits.Upper
		c.LagSE = summaries[l.lags+i].SD
		c.ScaleSE = summaries[l.scales+series].SD
		if l.smooth {
			c.SmoothedSD = sds(smoothed)
		}
	}
	return channel
}

// keepWithin keeps a channel's estimates and bands within the range of its data, as
// the mixed fit keeps its own: a spline swings past a jump. The draws stay as they are.
func keepWithin(data []fda.Curve, mean *register.Result, bands Channel) {
	low, high := math.Inf(1), math.Inf(-1)
	for _, c := range data {
		if y := c.Present().Y; len(y) > 0 {
			low = min(low, floats.Min(y))
			high = max(high, floats.Max(y))
		}
	}
	clamp := func(estimate []float64, b Band) {
		for j := range b.Lower {
			estimate[j] = min(max(estimate[j], low), high)
			b.Lower[j] = min(b.Lower[j], high)
			b.Upper[j] = max(b.Upper[j], low)
		}
	}
	clamp(mean.Target, bands.Target)
	for i, c := range bands.Curves {
		clamp(mean.Curves[i].Smoothed, c.Smoothed)
	}
}

func band(summaries []diagnose.Summary) Band {
	return Band{
		Lower: pick(summaries, func(s diagnose.Summary) float64 { return s.Lower }),
		Upper: pick(summaries, func(s diagnose.Summary) float64 { return s.Upper }),
	}
}

func means(summaries []diagnose.Summary) []float64 {
	return pick(summaries, func(s diagnose.Summary) float64 { return s.Mean })
}

func sds(summaries []diagnose.Summary) []float64 {
	return pick(summaries, func(s diagnose.Summary) float64 { return s.SD })
}

func pick(summaries []diagnose.Summary, field func(diagnose.Summary) float64) []float64 {
	var values []float64
	for _, s := range summaries {
		values = append(values, field(s))
	}
	return values
}
