package forecast_test

import (
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/testkit"
)

func TestHeldOutFutureDoesNotLeak(t *testing.T) {
	curves := seasons(15, 6)
	changed := fda.Curve{Name: curves[0].Name, T: floats.Span(make([]float64, 31), 0, 30), Y: slices.Repeat([]float64{99}, 31)}
	copy(changed.Y, curves[0].Until(6).Y)
	for _, method := range methods {
		options := forecast.Options{Method: method, Replicates: 10}
		var both [2]*forecast.Comparison
		for k, heldOut := range []fda.Curve{curves[0], changed} {
			var err error
			if both[k], err = forecast.Backtest(t.Context(), curves[1:], heldOut, 6, 9, register.Options{}, options, 1); err != nil {
				t.Fatal(err)
			}
		}
		scores := cmp.Options{cmpopts.IgnoreFields(forecast.Comparison{}, "Truth"), cmpopts.IgnoreFields(forecast.Prediction{}, "CRPS")}
		if diff := cmp.Diff(both[0], both[1], scores); diff != "" || both[1].Forecast.CRPS[0] < 50 {
			t.Errorf("%s: another future has the CRPS %v, and changed the forecasts: %s", method, both[1].Forecast.CRPS, diff)
		}
		got, want := both[0].Forecast, complete(t, curves[1:], curves[0].Until(6), options).Unregistered
		if !slices.Equal(got.Estimate, want.Estimate[7:10]) || !slices.Equal(got.Lower, want.Lower[7:10]) || !slices.Equal(got.Upper, want.Upper[7:10]) {
			t.Errorf("%s: the backtest scored %+v, but the forecast is %+v", method, got, want)
		}
	}
}

func TestSimpleBaselinesAreWhatTheySay(t *testing.T) {
	curves := peaks(8, 21).Curves
	c, err := forecast.Backtest(t.Context(), curves[1:], curves[0], 0.5, math.Inf(1), register.Options{}, forecast.Options{Replicates: 1}, 1)
	if err != nil {
		t.Fatal(err)
	}
	mean := make([]float64, 21)
	for _, curve := range curves[1:] {
		floats.AddScaled(mean, 1.0/7, curve.Y)
	}
	persistence := slices.Clone(mean[11:])
	floats.AddConst(curves[0].Y[10]-mean[10], persistence)
	if !floats.EqualApprox(c.Mean.Estimate, mean[11:], 1e-12) || !floats.EqualApprox(c.Persistence.Estimate, persistence, 1e-12) {
		t.Errorf("the baselines are %v and %v, want %v and %v", c.Mean.Estimate, c.Persistence.Estimate, mean[11:], persistence)
	}
}

// rate counts how often something holds.
type rate struct{ held, tried float64 }

func (r *rate) add(lower, value, upper float64) {
	r.tried++
	if lower-1e-9 <= value && value <= upper+1e-9 {
		r.held++
	}
}

// Each family's bands are tried on fresh curves, each with a fresh training sample.
func TestBandsHoldWhatTheyPromise(t *testing.T) {
	const level, samples = 0.8, 80
	if testing.Short() {
		t.Skip("forecasts 240 curves")
	}
	simulate := func(noise float64) func(uint64) []fda.Curve {
		return func(seed uint64) []fda.Curve {
			return testkit.Peaks{Curves: 26, Points: 41, Warping: 0.4, Heights: 0.1, Noise: noise, Seed: seed}.Simulate().Curves
		}
	}
	for name, family := range map[string]struct {
		draw     func(seed uint64) []fda.Curve
		observed float64
		noisy    bool
	}{
		"seasons":     {func(seed uint64) []fda.Curve { return seasons(26, seed) }, 4, false},
		"peaks":       {simulate(0), 0.55, false},
		"noisy peaks": {simulate(0.05), 0.55, true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var values, whole, end, peakTime, peakHeight rate
			for seed := range uint64(samples) {
				curves := family.draw(seed)
				truth, options := curves[0], forecast.Options{Level: level, Replicates: 10}
				r, err := forecast.Complete(t.Context(), curves[1:], truth.Until(family.observed), register.Options{Noisy: family.noisy}, options, seed)
				if err != nil {
					t.Fatal(err)
				}
				b, outside := r.Unregistered, 0.0
				for j := r.Seen; j < min(len(b.T), len(truth.T)); j++ {
					values.add(b.Lower[j], truth.Y[j], b.Upper[j])
					outside = max(outside, b.SimultaneousLower[j]-truth.Y[j], truth.Y[j]-b.SimultaneousUpper[j])
				}
				top := floats.MaxIdx(truth.Y)
				whole.add(0, outside, 0)
				end.add(r.End.Lower, truth.T[len(truth.T)-1], r.End.Upper)
				peakTime.add(r.PeakTime.Lower, truth.T[top], r.PeakTime.Upper)
				peakHeight.add(r.PeakHeight.Lower, truth.Y[top], r.PeakHeight.Upper)
			}
			// Times lie on a grid or are fixed, so their intervals may hold more than the level.
			for what, c := range map[string]struct {
				rate
				most float64
			}{"values": {values, 0.9}, "whole curves": {whole, 0.95}, "peak heights": {peakHeight, 0.96}, "ends": {end, 1}, "peak times": {peakTime, 1}} {
				got := c.held / c.tried
				if got < 0.67 || got > c.most {
					t.Errorf("80%% bands hold %.0f%% of the %s", 100*got, what)
				}
			}
		})
	}
}

func TestRegistrationPaysWhenTimingVaries(t *testing.T) {
	curves := peaks(45, 61).Curves
	for _, method := range methods {
		var own, unregistered float64
		for _, heldOut := range curves[35:] {
			c, err := forecast.Backtest(t.Context(), curves[:35], heldOut, 0.6, 1, register.Options{}, forecast.Options{Method: method, Replicates: 1}, 1)
			if err != nil {
				t.Fatal(err)
			}
			own = math.Hypot(own, floats.Distance(c.Truth, c.Forecast.Estimate, 2))
			unregistered = math.Hypot(unregistered, floats.Distance(c.Truth, c.Unregistered.Estimate, 2))
		}
		if own > 0.8*unregistered {
			t.Errorf("%s: the error is %.2f of the unregistered conditional's", method, own/unregistered)
		}
	}
}
