package mcmc

import (
	"context"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/mcmc/internal/diagnose"
	"github.com/warpline/warpline/fda/register"
)

// Posterior is what the chains found, in the user's units. It is plain data, and
// can be stored.
type Posterior struct {
	// Mean is the fit with posterior means in place of its estimates. It serves
	// wherever a fit does, as in a forecast.
	Mean   *register.Result
	Target Band
	Curves []Curve
	// OtherChannels has the channels after the first, as Mean has.
	OtherChannels []Channel
	// Variables are in the order of [Sampler.Variables].
	Variables []Summary
	// Mixing is the worst of all variables but those that the model fixes: the
	// warps' ends, unless they may move, and a given target.
	Mixing Mixing
	Chains []Chain
}

// Channel is one channel's part of a [Posterior].
type Channel struct {
	Target Band
	Curves []Curve
}

// ByChannel returns all channels, from the first.
func (p *Posterior) ByChannel() []Channel {
	return append([]Channel{{Target: p.Target, Curves: p.Curves}}, p.OtherChannels...)
}

// Converged reports whether every variable passes its diagnostics.
func (p *Posterior) Converged() bool { return p.Mixing.Converged(len(p.Chains)) }

// Band is a pointwise 95% credible band, at the times of [Posterior.Mean].
type Band struct{ Lower, Upper []float64 }

// Curve is one curve of a [Posterior].
type Curve struct {
	Warp, Registered Band
	Smoothed         Band // empty unless the curves were smoothed
	// Distance is the squared L² distance between the registered curve of the
	// fit and its posterior mean.
	Distance float64
	// Mixing is the worst of the curve's variables, in all channels.
	Mixing Mixing
	// Divergences counts its warp's divergent trajectories in all chains.
	Divergences int
}

// Chain describes one chain's Hamiltonian steps after warm-up. Each iteration
// counts one for each curve.
type Chain struct {
	// Acceptance, StepSize and Leapfrogs are means over those steps. A step that
	// errs much is tried again more finely, but Acceptance is that of first tries.
	Acceptance, StepSize, Leapfrogs float64
	Divergences                     int
}

// Gather returns the posterior from the diagnoses of all shards, in order, and
// from the effort at the end of each chain.
func (s *Sampler) Gather(ctx context.Context, shards []*Diagnosis, efforts []Effort) (*Posterior, error) {
	l := s.layout
	var summaries []diagnose.Summary
	for _, shard := range shards {
		summaries = append(summaries, shard.Values...)
	}
	if len(summaries) != l.width() || len(efforts) != s.options.Chains {
		return nil, fda.Invalidf("the shards hold %d of %d values, and there are %d of %d chains", len(summaries), l.width(), len(efforts), s.options.Chains)
	}
	p := &Posterior{Mean: s.meanFit(summaries), Mixing: l.worst(0, summaries)}
	for k, name := range l.names() {
		p.Variables = append(p.Variables, newSummary(name, summaries[k]))
	}
	for k, fitted := range s.fit.ByChannel() {
		channel := Channel{Target: band(of(l, summaries, l.target, k))}
		for i := range l.curves {
			channel.Curves = append(channel.Curves, l.describeCurve(summaries, fitted, k, i))
		}
		if l.mixed && !l.givenTarget {
			keepWithin(s.study.Channels[k].Curves, p.Mean.ByChannel()[k], channel)
		}
		if k == 0 {
			p.Target, p.Curves = channel.Target, channel.Curves
		} else {
			p.OtherChannels = append(p.OtherChannels, channel)
		}
	}
	s.describeChains(p, efforts)
	return p, s.source.rescore(ctx, p.Mean)
}

// functions returns the summaries of a curve's functions in a channel.
func (l layout) functions(summaries []diagnose.Summary, channel, curve int) (warp, registered, smoothed []diagnose.Summary) {
	if l.smooth {
		smoothed = of(l, summaries, l.smoothed, l.series(channel, curve))
	}
	return of(l, summaries, l.warps, curve), of(l, summaries, l.end, l.series(channel, curve)), smoothed
}

func (l layout) describeCurve(summaries []diagnose.Summary, fitted *register.Result, channel, i int) Curve {
	warp, registered, smoothed := l.functions(summaries, channel, i)
	c := Curve{Warp: band(warp), Registered: band(registered), Smoothed: band(smoothed), Mixing: l.curveMixing(summaries, i)}
	for j, weight := range spline.Trapezoid(fitted.T) {
		if own := fitted.Curves[i]; own.Seen(j) {
			gap := registered[j].Mean - own.Registered[j]
			c.Distance += weight * gap * gap
		}
	}
	return c
}

func (l layout) curveMixing(summaries []diagnose.Summary, curve int) Mixing {
	m := bestMixing()
	include := func(first, count int) { m = m.worse(l.worst(first, summaries[first:][:count])) }
	include(l.warps+curve*l.points, l.points)
	if l.mixed {
		include(l.lags+curve, 1)
	}
	for channel := range l.channels {
		series := l.series(channel, curve)
		include(l.shifts+series, 1)
		include(l.scales+series, 1)
		if l.smooth {
			include(l.smoothed+series*l.points, l.points)
		}
	}
	return m
}

func (s *Sampler) describeChains(p *Posterior, efforts []Effort) {
	curves := float64(len(p.Curves))
	channels := p.ByChannel()
	steps := curves * float64(s.options.Draws*s.options.Thin)
	for _, effort := range efforts {
		var c Chain
		for i, tally := range effort.tallies {
			c.Acceptance += tally.Acceptance / steps
			c.Leapfrogs += float64(tally.Leapfrogs) / steps
			c.StepSize += effort.stepSizes[i] / curves
			c.Divergences += tally.Divergences
			for _, channel := range channels {
				channel.Curves[i].Divergences += tally.Divergences
			}
		}
		p.Chains = append(p.Chains, c)
	}
}
