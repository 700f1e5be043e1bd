package mcmc_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
)

var brief = mcmc.Options{Chains: 1, Warmup: 40, Draws: 40}

func wave(t float64) float64 { return math.Sin(2 * math.Pi * t) }

func TestMixedBandsHoldTheWarpsOfWigglyCurvesWhereThePapersDoNot(t *testing.T) {
	if testing.Short() {
		t.Skip("the study takes four runs")
	}
	var ours, papers testkit.WarpScore
	for seed := range uint64(2) {
		channels, truth := testkit.Wiggly{Curves: 16, Points: 41, Timing: 0.2, Wiggles: 0.1, Noise: 0.01, Seed: seed}.Simulate(testkit.TwoHumps)
		for score, model := range map[*testkit.WarpScore]register.Options{&ours: mixed, &papers: plain} {
			p := sample(t, channels[0], model, mcmc.Options{Chains: 1, Warmup: 60, Draws: 150})
			for i, c := range p.Curves {
				score.Add(truth[i], p.Mean.T, p.Mean.Curves[i].Warp, c.Warp.Lower, c.Warp.Upper)
			}
		}
	}
	if ours.Coverage() < 0.87 || ours.RMS() > 0.016 || papers.Coverage() > 0.8 {
		t.Errorf("the bands hold %.2f at an error of %.4f, and the paper's %.2f", ours.Coverage(), ours.RMS(), papers.Coverage())
	}
}

func TestChannelsShareAWarpAndKeepTheirUnits(t *testing.T) {
	channels, truth := testkit.Wiggly{Curves: 8, Points: 31, Timing: 0.2, Wiggles: 0.02, Noise: 0.05, Seed: 1}.Simulate(testkit.TwoHumps, wave)
	for _, c := range channels[1] {
		floats.Scale(100, c.Y)
	}
	study := register.Study{
		Channels: []register.Channel{{Name: "hip", Curves: channels[0]}, {Name: "knee", Curves: channels[1]}},
		Groups:   []register.Group{{Name: "side", Levels: slices.Repeat([]string{"left", "right"}, 4)}},
	}
	fitted, options := must(register.FitStudy(t.Context(), study, mixed))(t), brief
	options.Smooth = true
	p := must(mcmc.SampleStudy(t.Context(), study, fitted, options))(t)
	var score testkit.WarpScore
	knee := p.Mean.ByChannel()[1]
	for i, c := range knee.Curves {
		score.Add(truth[i], knee.T, c.Warp, c.WarpLower, c.WarpUpper)
		bands := p.OtherChannels[0].Curves[i]
		if rms := floats.Distance(c.Smoothed, channels[1][i].Y, 2) / math.Sqrt(31); rms > 7 || !(bands.Registered.Upper[15]-bands.Registered.Lower[15] > 1) {
			t.Errorf("curve %d is smoothed %v away from its values, and has the band %v", i, rms, bands.Registered)
		}
	}
	if score.RMS() > 0.008 || math.Abs(floats.Max(knee.Target)/100-1) > 0.15 || len(p.Mean.Effects) != 1 {
		t.Errorf("the warps err by %v, the target reaches %v, and the effects are %v", score.RMS(), floats.Max(knee.Target), p.Mean.Effects)
	}
	if ratio := knee.NoiseVariance / p.Mean.NoiseVariance; ratio < 2e3 || ratio > 5e4 {
		t.Errorf("values a hundred times as large have %v times the noise", ratio)
	}
	for name, want := range map[string]float64{
		"noise_variance[2]": knee.NoiseVariance, "amplitude[2,3]": knee.Curves[2].Scale, "target[2,9]": knee.Target[8],
		"smoothed[2,8,9]": knee.Curves[7].Smoothed[8], "lag[4]": p.Mean.Checks()[3].Lag,
	} {
		k := slices.IndexFunc(p.Variables, func(v mcmc.Summary) bool { return v.Variable == name })
		if k < 0 || math.Abs(p.Variables[k].Mean/want-1) > 1e-6 {
			t.Errorf("%s is variable %d, with %+v, but should have the mean %v", name, k, p.Variables[max(k, 0)], want)
		}
	}
}

func TestMovingEndsAreDrawnAndDiagnosed(t *testing.T) {
	times, shifts := spline.Uniform(31)[:30], []float64{-0.07, -0.04, -0.01, 0.01, 0.04, 0.07}
	curves := make([]fda.Curve, len(shifts))
	for i, shift := range shifts {
		curves[i] = fda.Curve{Name: fmt.Sprint(i), T: times, Y: make([]float64, len(times))}
		for j, at := range times {
			curves[i].Y[j] = wave(at-shift) + 0.5*wave(2*(at-shift)) + 0.03*math.Sin(float64(1+i+7*j*j))
		}
	}
	for _, ends := range []register.Ends{register.OpenEnds, register.PeriodicEnds} {
		p := sample(t, curves, register.Options{Ends: ends}, brief)
		for i, c := range p.Curves {
			if start := p.Mean.Curves[i].Warp[0]; math.Abs(start-shifts[i]) > 0.015 || !(c.Warp.Lower[0] < c.Warp.Upper[0]) || math.IsNaN(c.Mixing.RHat) {
				t.Errorf("%s: curve %d starts at %v, not %v, within %v and %v", ends, i, start, shifts[i], c.Warp.Lower[0], c.Warp.Upper[0])
			}
		}
	}
}

func TestAGivenTargetStaysAndDoesNotFailTheDiagnostics(t *testing.T) {
	channels, truth := testkit.Wiggly{Curves: 5, Points: 31, Timing: 0.1, Noise: 0.02, Late: []float64{0.04, 0.04, 0.04, 0, 0}, Seed: 2}.Simulate(testkit.TwoHumps)
	target := fda.Curve{T: spline.Uniform(101)}
	for _, at := range target.T {
		target.Y = append(target.Y, testkit.TwoHumps(at))
	}
	for _, curves := range [][]fda.Curve{channels[0], channels[0][:1]} {
		p := sample(t, curves, register.Options{Model: register.MixedModel, Target: &target}, brief)
		var score testkit.WarpScore
		for i, c := range p.Mean.Curves {
			score.Add(truth[i], p.Mean.T, c.Warp, nil, nil)
		}
		if score.RMS() > 0.01 || !slices.Equal(p.Target.Lower, p.Target.Upper) || math.IsNaN(p.Mixing.RHat) {
			t.Errorf("%d curves: the warps err by %v, and the mixing is %+v", len(curves), score.RMS(), p.Mixing)
		}
	}
}

func TestHeldLandmarksMeetInEveryDraw(t *testing.T) {
	channels, _ := testkit.Wiggly{Curves: 4, Points: 21, Timing: 0.1, Wiggles: 0.05, Noise: 0.05, Seed: 3}.Simulate(testkit.TwoHumps)
	model, marks := register.Options{HoldLandmarks: true}, []float64{0.27, 0.29, 0.31, 0.33}
	for i, c := range channels[0] {
		model.Landmarks = append(model.Landmarks, register.Landmarks{Curve: c.Name, Times: marks[i : i+1]})
	}
	s := newSampler(t, channels[0], model, brief)
	var elsewhere []float64
	for _, draw := range wholeChain(t, s, 0).Draws {
		for i, mark := range marks {
			if h := named(s.Variables(), draw, fmt.Sprintf("warp[%d,", i+1)); math.Abs(h[6]-mark) > 1e-5 {
				t.Fatalf("curve %d has its landmark at %v, not %v", i, h[6], mark)
			}
		}
		elsewhere = append(elsewhere, named(s.Variables(), draw, "warp[1,15]")...)
	}
	if sd := stat.StdDev(elsewhere, nil); sd < 1e-3 {
		t.Errorf("away from the landmark the warp varies by only %v", sd)
	}
}

func TestMixedMisuseNamesTheCause(t *testing.T) {
	ctx, fitted := t.Context(), fit(t, small, mixed)
	open := func(curves []fda.Curve, fitted *register.Result, o mcmc.Options) error {
		_, err := mcmc.New(ctx, curves, fitted, o)
		return err
	}
	short := mcmc.Options{Warmup: 2, Draws: 2}
	ours, papers := newSampler(t, small, mixed, short), newSampler(t, small, plain, short)
	advance := func(s, from *mcmc.Sampler) error {
		_, err := s.Advance(ctx, wholeChain(t, from, 0).End, 1)
		return err
	}
	for message, err := range map[string]error{
		"belong to the paper's": open(small, fitted, mcmc.Options{UniformSD: true}),
		"other curves":          open(small[1:], fitted, short),
		"only applied":          open(small, must(fitted.Apply(ctx, small))(t), short),
		"only if its fit":       open(small, fit(t, small, plain), mcmc.Options{Smooth: true}),
		"of another model":      advance(ours, papers),
		"another model than":    advance(papers, ours),
		"has 3 curves":          advance(ours, newSampler(t, small[:3], mixed, short)),
	} {
		if !errors.Is(err, fda.ErrInvalid) || !strings.Contains(err.Error(), message) {
			t.Errorf("got %v, want %q", err, message)
		}
	}
}

// BenchmarkMixedCoverage reports the figures of docs/sampling.md. Run it with -benchtime 1x.
func BenchmarkMixedCoverage(b *testing.B) {
	for name, design := range map[string]testkit.Wiggly{
		"no timing": {Curves: 30, Points: 61, Wiggles: 0.1, Noise: 0.01},
		"timing":    {Curves: 30, Points: 61, Timing: 0.2, Wiggles: 0.1, Noise: 0.01},
		"noisy":     {Curves: 30, Points: 61, Timing: 0.2, Wiggles: 0.1, Noise: 0.1},
	} {
		b.Run(name, func(b *testing.B) {
			var scores mixedScores
			for b.Loop() {
				for design.Seed = range uint64(6) {
					scores.add(b, design)
				}
			}
			for unit, c := range map[string]coverage{
				"warps": scores.warps, "target": scores.target, "registered": scores.registered, "smoothed": scores.smoothed, "amplitudes": scores.amplitudes,
			} {
				b.ReportMetric(c.percent(), "%"+unit)
			}
		})
	}
}

type mixedScores struct{ warps, target, registered, smoothed, amplitudes coverage }

// add scores one sample. The same seed gives the curves again without their noise,
// and without their wiggles too, which leaves a level plus an amplitude times the shape.
func (s *mixedScores) add(tb testing.TB, design testkit.Wiggly) {
	observed, warps := design.Simulate(testkit.TwoHumps)
	design.Noise = 0
	clean, _ := design.Simulate(testkit.TwoHumps)
	design.Wiggles = 0
	bare, _ := design.Simulate(testkit.TwoHumps)
	p := sample(tb, observed[0], mixed, mcmc.Options{Chains: 1, Warmup: 150, Draws: 300, Smooth: true, Seed: design.Seed})
	times := p.Mean.T
	var shape, amplitudes []float64
	for _, at := range times {
		shape = append(shape, testkit.TwoHumps(at))
	}
	for i, c := range p.Curves {
		h := spline.LinearAt(warps[i].T, warps[i].Y, times)
		s.warps.add(c.Warp, h, 1)
		s.registered.add(c.Registered, spline.New(times, clean[0][i].Y).At(h), 1)
		s.smoothed.add(c.Smoothed, clean[0][i].Y, 0)
		_, amplitude := stat.LinearRegression(shape, spline.New(times, bare[0][i].Y).At(h), nil, false)
		amplitudes = append(amplitudes, amplitude)
	}
	size := stat.Mean(amplitudes, nil)
	s.target.add(p.Target, floats.ScaleTo(shape, size, shape), 0)
	for i, c := range p.Mean.Curves {
		reach := 1.96 * c.ScaleSE
		s.amplitudes.add(mcmc.Band{Lower: []float64{c.Scale - reach}, Upper: []float64{c.Scale + reach}}, []float64{amplitudes[i] / size}, 0)
	}
}
