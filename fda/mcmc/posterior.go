package mcmc

import (
	"context"
	"slices"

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
	// Variables are in the order of [Sampler.Variables].
	Variables []Summary
	// Mixing is the worst of all variables but the warps' ends, which are fixed.
	Mixing Mixing
	Chains []Chain
}

// Converged reports whether every variable passes its diagnostics.
func (p *Posterior) Converged() bool { return p.Mixing.Converged(len(p.Chains)) }

// Band is a pointwise 95% credible band, at the times of [Posterior.Mean].
type Band struct{ Lower, Upper []float64 }

// Curve is one curve of a [Posterior].
type Curve struct {
	Warp, Registered Band
	Smoothed         Band // empty for the plain model
	// Distance is the squared L² distance between the registered curve of the
	// variational fit and its posterior mean.
	Distance float64
	// Mixing is the worst of the curve's variables.
	Mixing Mixing
	// Divergences counts its warp's divergent trajectories in all chains.
	Divergences int
}

// Chain describes one chain's Hamiltonian steps after warm-up. Each iteration
// takes one for each curve.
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
	p := &Posterior{Mean: s.meanFit(summaries), Target: band(summaries[l.target:l.shifts]), Mixing: l.worst(0, summaries)}
	for k, name := range l.names() {
		p.Variables = append(p.Variables, newSummary(name, summaries[k]))
	}
	for i := range l.curves {
		p.Curves = append(p.Curves, s.describeCurve(i, summaries))
	}
	s.describeChains(p, efforts)
	return p, p.Mean.Rescore(ctx, s.curves)
}

// functions returns the summaries of a curve's functions. The plain model has no smoothed one.
func (l layout) functions(summaries []diagnose.Summary, curve int) (warp, registered, smoothed []diagnose.Summary) {
	if l.noisy() {
		smoothed = of(l, summaries, l.smoothed, curve)
	}
	return of(l, summaries, l.warps, curve), of(l, summaries, l.end, curve), smoothed
}

func (s *Sampler) describeCurve(i int, summaries []diagnose.Summary) Curve {
	l := s.layout
	warp, registered, smoothed := l.functions(summaries, i)
	c := Curve{
		Warp: band(warp), Registered: band(registered), Smoothed: band(smoothed),
		Mixing: worst(warp[1:l.points-1], smoothed, summaries[l.shifts+i:][:1], summaries[l.scales+i:][:1]),
	}
	for j, weight := range spline.Trapezoid(s.fit.T) {
		gap := registered[j].Mean - s.fit.Curves[i].Registered[j]
		c.Distance += weight * gap * gap
	}
	return c
}

func (s *Sampler) describeChains(p *Posterior, efforts []Effort) {
	curves := float64(len(p.Curves))
	steps := curves * float64(s.options.Draws*s.options.Thin)
	for _, effort := range efforts {
		var c Chain
		for i, tally := range effort.tallies {
			c.Acceptance += tally.Acceptance / steps
			c.Leapfrogs += float64(tally.Leapfrogs) / steps
			c.StepSize += effort.stepSizes[i] / curves
			c.Divergences += tally.Divergences
			p.Curves[i].Divergences += tally.Divergences
		}
		p.Chains = append(p.Chains, c)
	}
}

// meanFit returns the fit with posterior means for its estimates, yet to be scored.
func (s *Sampler) meanFit(summaries []diagnose.Summary) *register.Result {
	l, r := s.layout, *s.fit
	r.Target = means(summaries[l.target:l.shifts])
	r.TargetSD = pick(summaries[l.target:l.shifts], func(s diagnose.Summary) float64 { return s.SD })
	r.Curves = slices.Clone(r.Curves)
	for i := range r.Curves {
		c := &r.Curves[i]
		warp, registered, smoothed := l.functions(summaries, i)
		c.Warp, c.Registered, c.Smoothed = means(warp), means(registered), means(smoothed)
		c.Shift, c.Scale = summaries[l.shifts+i].Mean, summaries[l.scales+i].Mean
	}
	if l.noisy() {
		scalar := func(name string) diagnose.Summary { return summaries[slices.Index(l.scalars, name)] }
		// The smoothing parameters have long tails, which would sway a mean.
		r.NoiseVariance, r.Model.EtaX, r.Model.LambdaX = scalar(noiseVariance).Mean, scalar(etaX).Median, scalar(lambdaX).Median
	}
	return &r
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

func pick(summaries []diagnose.Summary, field func(diagnose.Summary) float64) []float64 {
	var values []float64
	for _, s := range summaries {
		values = append(values, field(s))
	}
	return values
}
