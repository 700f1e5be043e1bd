package mcmc_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/model"
	internal "github.com/warpline/warpline/fda/internal/noisy"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/internal/testkit"
)

// coverage counts how often bands hold the truth, and adds up their widths.
type coverage struct{ covered, width, points float64 }

func (c *coverage) add(band mcmc.Band, truth []float64, skipEnds int) {
	for j := skipEnds; j < len(truth)-skipEnds; j++ {
		c.points++
		c.width += band.Upper[j] - band.Lower[j]
		if band.Lower[j] <= truth[j] && truth[j] <= band.Upper[j] {
			c.covered++
		}
	}
}

func (c coverage) percent() float64   { return 100 * c.covered / c.points }
func (c coverage) meanWidth() float64 { return c.width / c.points }

// bands scores one way of making bands.
type bands struct{ smoothed, registered, warps coverage }

func (b *bands) add(p *mcmc.Posterior, truth testkit.Family) {
	for i, c := range p.Curves {
		clean, warp := truth.Clean[i], truth.Warps[i]
		b.warps.add(c.Warp, warp.Y, 1)
		b.registered.add(c.Registered, spline.New(clean.T, clean.Y).At(warp.Y), 0)
		if c.Smoothed.Lower != nil {
			b.smoothed.add(c.Smoothed, clean.Y, 0)
		}
	}
}

// smoothFirst smooths each curve alone, as hard as the likelihood suggests.
func smoothFirst(tb testing.TB, curves []fda.Curve) []fda.Curve {
	loop, vague := parallel.NewLoop(tb.Context(), len(curves), 0, 1), model.Gamma{Shape: 1e-6, Rate: 1e-6}
	observed := must(model.NewSample(loop, curves, ""))(tb)
	smoothed := must(internal.NewFit(loop, observed, model.Priors{Variance: vague, Smoothing: vague}))(tb).Sample(observed).Curves
	for _, c := range smoothed {
		floats.Scale(observed.Units.Scale, c.Y)
		floats.AddConst(observed.Units.Centre, c.Y)
	}
	return smoothed
}

// study compares the joint model with smoothing first, as appendix C.3 does.
func study(tb testing.TB, design testkit.Peaks, sets int, options mcmc.Options) (joint, first bands) {
	for set := range uint64(sets) {
		design.Seed, options.Seed = 1000+set, set
		family := design.Simulate()
		joint.add(sample(tb, family.Curves, noisy, options), family)
		first.add(sample(tb, smoothFirst(tb, family.Curves), plain, options), family)
	}
	return joint, first
}

func TestJointBandsCoverAndAreWiderThanAfterSmoothing(t *testing.T) {
	if testing.Short() {
		t.Skip("the study takes six runs")
	}
	design := testkit.Peaks{Curves: 10, Points: 51, Warping: 0.5, Heights: 0.1, Noise: 0.05}
	joint, first := study(t, design, 3, mcmc.Options{Chains: 1, Warmup: 100, Draws: 200})
	if joint.smoothed.percent() < 90 || joint.warps.percent() < 90 || joint.registered.meanWidth() < first.registered.meanWidth() {
		t.Errorf("joint %+v, after smoothing %+v", joint, first)
	}
}

// BenchmarkCoverage reports the figures of docs/noise.md. Run it with -benchtime 1x.
func BenchmarkCoverage(b *testing.B) {
	for name, design := range map[string]testkit.Peaks{
		"one shape":   {Curves: 20, Points: 101, Warping: 0.5, Noise: 0.05},
		"own heights": {Curves: 20, Points: 101, Warping: 0.5, Heights: 0.1, Noise: 0.05},
		"sparse":      {Curves: 20, Points: 41, Warping: 0.8, Heights: 0.2, Noise: 0.15},
	} {
		b.Run(name, func(b *testing.B) {
			var joint, first bands
			for b.Loop() {
				joint, first = study(b, design, 50, mcmc.Options{Chains: 1, Warmup: 150, Draws: 400})
			}
			b.ReportMetric(joint.smoothed.percent(), "%smoothed")
			for prefix, scores := range map[string]bands{"": joint, "first-": first} {
				b.ReportMetric(scores.warps.percent(), "%"+prefix+"warps")
				b.ReportMetric(scores.registered.percent(), "%"+prefix+"registered")
				b.ReportMetric(scores.registered.meanWidth(), prefix+"registered-width")
			}
		})
	}
}
