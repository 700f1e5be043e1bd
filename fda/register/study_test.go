package register_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
)

func fitStudy(tb testing.TB, study register.Study) *register.Result {
	tb.Helper()
	r, err := register.FitStudy(tb.Context(), study, register.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	return r
}

// halves returns a channel with features only in the first half, one in other
// units with features only in the second, and their warps.
func halves(seed uint64) ([]register.Channel, []fda.Curve) {
	curves, truth := testkit.Wiggly{Curves: 20, Points: 81, Timing: 0.25, Wiggles: 0.03, Noise: 0.02, Seed: seed}.Simulate(
		func(t float64) float64 { return testkit.Hump(t, 0.15, 0.04) + testkit.Hump(t, 0.35, 0.04) },
		func(t float64) float64 { return testkit.Hump(t, 0.65, 0.04) - testkit.Hump(t, 0.85, 0.04) },
	)
	degrees := remake(curves[1], func(_ int, t, y float64) (float64, float64) { return t, 30 + 100*y })
	return []register.Channel{{Name: "early", Curves: curves[0]}, {Name: "late", Curves: degrees}}, truth
}

func TestChannelsShareOneWarp(t *testing.T) {
	channels, truth := halves(1)
	joint := fitStudy(t, register.Study{Channels: channels})
	better := min(score(truth, fit(t, channels[0].Curves, mixedModel)).RMS(), score(truth, fit(t, channels[1].Curves, mixedModel)).RMS())
	ratio := score(truth, joint).RMS() / better
	if t.Logf("the joint error is %.2f of the better channel's", ratio); ratio > 0.7 {
		t.Fail()
	}
	late := joint.ByChannel()[1]
	if late.Channel != "late" || math.Abs(late.NoiseVariance/4-1) > 0.25 || math.Abs(slices.Max(late.Target)-130) > 8 || !slices.Equal(late.Curves[3].Warp, joint.Curves[3].Warp) {
		t.Errorf("channel %q has a noise variance of %v, and a peak of %v", late.Channel, late.NoiseVariance, slices.Max(late.Target))
	}
	// One channel alone is enough to follow a curve where that has its features.
	applied, err := joint.ApplyChannels(t.Context(), channels[1:])
	if err != nil {
		t.Fatal(err)
	}
	for i, c := range applied.Curves {
		if math.Abs(c.Warp[52]-joint.Curves[i].Warp[52]) > 0.005 || c.Seen(52) || !applied.OtherChannels[0].Curves[i].Seen(52) {
			t.Errorf("%s: the warp is %v for %v", c.Name, c.Warp[52], joint.Curves[i].Warp[52])
		}
	}
	_, err = joint.Apply(t.Context(), channels[0].Curves)
	wantInvalid(t, err, `the fit has the channels ["early" "late"]`)
}

func TestSameWarpsMoveAnotherSignal(t *testing.T) {
	design := testkit.Wiggly{Curves: 10, Points: 61, Timing: 0.2, Seed: 2}
	coarse, _ := design.Simulate(testkit.TwoHumps)
	design.Points = 601
	fine, _ := design.Simulate(func(t float64) float64 { return testkit.Hump(t, 0.4, 0.02) })
	signal := fine[0][2:7]
	slices.Reverse(signal)
	for _, model := range bothModels {
		r := fit(t, coarse[0], register.Options{Model: model})
		same, err := r.SameWarps(t.Context(), []register.Channel{{Curves: signal}})
		if err != nil {
			t.Fatal(err)
		}
		for i, c := range same.Curves {
			own := r.Curves[6-i]
			if peak := same.T[floats.MaxIdx(c.Registered)]; c.Name != own.Name || math.Abs(c.Warp[300]-own.Warp[30]) > 1e-12 || math.Abs(peak-0.4) > 0.005 || c.Misfit > 0.05 {
				t.Errorf("%s: %s peaks at %v, with a misfit of %v", model, c.Name, peak, c.Misfit)
			}
		}
		_, err = same.Apply(t.Context(), signal)
		wantInvalid(t, err, "only borrowed its warps")
		_, err = r.SameWarps(t.Context(), []register.Channel{{Curves: []fda.Curve{{Name: "stranger", T: signal[0].T, Y: signal[0].Y}}}})
		wantInvalid(t, err, `no warp for curve "stranger"`)
	}
}

// twoGroups returns a study of 20 subjects, in which group b runs later by that much.
func twoGroups(seed uint64, trials int, later float64) register.Study {
	design := testkit.Wiggly{Curves: 20 * trials, Points: 31, Timing: 0.15, Wiggles: 0.05, Noise: 0.02, Trials: trials, Seed: seed}
	study := register.Study{Groups: []register.Group{{Name: "arm"}}}
	for i := range design.Curves {
		subject := i / trials
		study.Groups[0].Levels = append(study.Groups[0].Levels, []string{"b", "a"}[subject%2])
		design.Late = append(design.Late, later*(0.5-float64(subject%2)))
		if trials > 1 {
			study.Subjects = append(study.Subjects, fmt.Sprint("subject", subject))
		}
	}
	curves, _ := design.Simulate(testkit.TwoHumps)
	study.Channels = []register.Channel{{Curves: curves[0]}}
	return study
}

func TestEffectsAreInTheUsersUnits(t *testing.T) {
	design := testkit.Wiggly{Curves: 30, Points: 41, Timing: 0.03, Wiggles: 0.03, Noise: 0.02, Seed: 3}
	study := register.Study{Groups: []register.Group{{Name: "dose"}}, Covariates: []register.Covariate{{Name: "age"}}}
	for i := range design.Curves {
		age := float64(20 + i*7%30)
		study.Groups[0].Levels = append(study.Groups[0].Levels, []string{"10", "5", "20"}[i%3])
		study.Covariates[0].Values = append(study.Covariates[0].Values, age)
		design.Late = append(design.Late, []float64{0, -0.03, 0.03}[i%3]-0.001*(age-35))
	}
	curves, _ := design.Simulate(testkit.TwoHumps)
	percent := remake(curves[0], func(i int, t, y float64) (float64, float64) { return 100 * t, y * []float64{1, 0.75, 1.25}[i%3] })
	study.Channels = []register.Channel{{Curves: percent}}
	effects := fitStudy(t, study).Effects
	for k, want := range []struct {
		term, reference string
		lag, amplitude  float64
	}{{"dose=10", "5", 3, 0.25}, {"dose=20", "5", 6, 0.5}, {"age", "", -0.1, 0}} {
		e := effects[k]
		if e.Term != want.term || e.Reference != want.reference || e.Freedom != 26 || e.PValue(e.Lag) > 0.01 ||
			math.Abs(e.Lag.Value-want.lag) > 3*e.Lag.SE || math.Abs(e.Amplitude[0].Value-want.amplitude) > 3*e.Amplitude[0].SE ||
			math.Abs(e.Timing[20].Value-want.lag*math.Pi/2) > 3*e.Timing[20].SE {
			t.Errorf("%s against %q: lag %v, amplitude %v, timing %v; want %+v", e.Term, e.Reference, e.Lag, e.Amplitude, e.Timing[20], want)
		}
	}
}

func TestTrialsDoNotCountAsSubjects(t *testing.T) {
	study := twoGroups(1, 5, 0)
	bySubject := fitStudy(t, study).Effects[0]
	study.Subjects = nil
	byTrial := fitStudy(t, study).Effects[0]
	// With four fifths of the variance shared, the error is √(1 + 4·0.8) = 2 times as large.
	if ratio := bySubject.Lag.SE / byTrial.Lag.SE; ratio < 1.6 || ratio > 2.5 || bySubject.Freedom != 18 {
		t.Errorf("the error grows %v times, and has %d degrees of freedom", ratio, bySubject.Freedom)
	}
}

func TestBadStudiesNameTheCause(t *testing.T) {
	channels, _ := halves(1)
	n := len(channels[0].Curves)
	twoLevels := slices.Repeat([]string{"a", "b"}, n/2)
	flat := remake(channels[0].Curves, func(_ int, t, _ float64) (float64, float64) { return t, 1 })
	for message, study := range map[string]register.Study{
		"no groups to compare":           {Groups: []register.Group{{Name: "sex", Levels: make([]string, n)}}},
		"has 2 entries for 20 curves":    {Groups: []register.Group{{Name: "sex", Levels: twoLevels[:2]}}},
		`"age" is the same for every`:    {Covariates: []register.Covariate{{Name: "age", Values: make([]float64, n)}}},
		"must have a finite number":      {Covariates: []register.Covariate{{Name: "age", Values: slices.Repeat([]float64{math.NaN()}, n)}}},
		`"site=b" follows from`:          {Groups: []register.Group{{Name: "sex", Levels: twoLevels}, {Name: "site", Levels: twoLevels}}},
		"2 subjects are too few":         {Groups: []register.Group{{Name: "sex", Levels: twoLevels}}, Subjects: twoLevels},
		"must hold the same curves":      {Channels: []register.Channel{{Name: "third", Curves: flat[1:]}}},
		`channel "third": every curve i`: {Channels: []register.Channel{{Name: "third", Curves: flat}}},
	} {
		study.Channels = slices.Concat(channels, study.Channels)
		_, err := register.FitStudy(t.Context(), study, register.Options{})
		wantInvalid(t, err, message)
	}
}

// BenchmarkGroups measures, over 200 simulated studies each, how often a difference
// in lag is significant at 5%, and its mean estimate.
func BenchmarkGroups(b *testing.B) {
	const studies = 200
	for _, c := range []struct {
		trials int
		later  float64
	}{{1, 0}, {5, 0}, {1, 0.03}} {
		b.Run(fmt.Sprintf("trials=%d/later=%v", c.trials, c.later), func(b *testing.B) {
			for b.Loop() {
				var significant, beyond, amplitudes, mean float64
				for seed := range uint64(studies) {
					e := fitStudy(b, twoGroups(seed, c.trials, c.later)).Effects[0]
					mean += e.Lag.Value / studies
					if e.PValue(e.Lag) < 0.05 {
						significant += 100.0 / studies
					}
					if math.Abs(e.Lag.Value) > 1.96*e.Lag.SE {
						beyond += 100.0 / studies
					}
					if e.PValue(e.Amplitude[0]) < 0.05 {
						amplitudes += 100.0 / studies
					}
				}
				b.ReportMetric(significant, "%significant")
				b.ReportMetric(beyond, "%beyond-1.96se")
				b.ReportMetric(amplitudes, "%amplitudes-significant")
				b.ReportMetric(mean, "lag")
			}
		})
	}
}
