package main

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/internal/testkit"
)

// forecastError returns the RMSE of a forecast against the truth that it stored.
func forecastError(t *testing.T, f forecasted, seen int) float64 {
	t.Helper()
	truth, estimate := exportedNumbers(t, f.Run, "observed", "", "value"), exportedNumbers(t, f.Run, "forecast", "unregistered", "estimate")
	n := min(len(truth), len(estimate))
	return floats.Distance(truth[seen:n], estimate[seen:n], 2) / math.Sqrt(float64(n-seen))
}

func TestForecastFromTheMixedModel(t *testing.T) {
	useFreshStore(t)
	file := testkit.WriteCurves(t, testkit.Peaks{Curves: 20, Points: 61, Warping: 0.4, Heights: 0.05, Seed: 3}.Simulate().Curves)
	subject := []string{"--holdout", "last", "--observed", "0.6"}
	paper := forecastError(t, quickForecast(t, append(subject, file)...), 37)
	stored := func(more ...string) string {
		return mustForecast(t, append([]string{"register", file, "--model", "mixed"}, more...)...).Run
	}
	fixed := stored()
	for _, args := range [][]string{{file, "--model", "mixed"}, {"--fit", fixed}, {"--fit", stored("--ends", "open")}} {
		f := quickForecast(t, slices.Concat(subject, args)...)
		if got := forecastError(t, f, 37); !(got < 2*paper) || f.NoiseVariance == nil || warns(f, "fitted anew") {
			t.Errorf("%v: the RMSE is %.3f, against %.3f from the paper's model; the warnings are %q", args, got, paper, f.Warnings)
		}
	}
	if f := quickForecast(t, append(subject, "--fit", fixed, "--method", "paper")...); !warns(f, "fitted anew") {
		t.Errorf("the paper's method from a mixed fit warns: %q", f.Warnings)
	}
	if _, stderr, exit := runCLI(t, "backtest", file, "--observed", "0.6", "--model", "mixed", "--method", "paper"); exit != 2 || !strings.Contains(stderr, "leave out one") {
		t.Errorf("exit %d: %s", exit, stderr)
	}
}

func TestForecastOfASeriesFromAMixedRun(t *testing.T) {
	useFreshStore(t)
	file := ninoCycles(t, "")[1]
	for _, cut := range [][]string{{"--from", "1985"}, {"--from", "1985", "--cycles", "trough"}} {
		fit := mustForecast(t, slices.Concat([]string{"register", file, "--model", "mixed"}, cut)...).Run
		for _, input := range [][]string{nil, append(cut, file)} {
			f := quickForecast(t, slices.Concat(input, []string{"--fit", fit, "--holdout", "last", "--observed", "7"})...)
			if got := forecastError(t, f, 8); !(got < 2) || input == nil && warns(f, "fitted anew") {
				t.Errorf("%v, %v: the RMSE is %.2f, and the warnings are %q", cut, input, got, f.Warnings)
			}
		}
	}
}

func TestBoundsFlag(t *testing.T) {
	useFreshStore(t)
	file := rainRecords["monthly"].write(t, time.Time{}, false)
	least := func(more ...string) float64 {
		f := quickForecast(t, append([]string{file, "--holdout", "last", "--observed", "6"}, more...)...)
		return slices.Min(exportedNumbers(t, f.Run, "forecast", "unregistered", "lower"))
	}
	if found, lifted, given := least(), least("--bounds", "none"), least("--bounds=-0.25,inf"); found != 0 || lifted > -0.5 || given != -0.25 {
		t.Errorf("the least limits are %v, %v with no bounds, and %v with a given one", found, lifted, given)
	}
	for want, bounds := range map[string]string{"two numbers": "0", "below the lower bound of 1": "1,", "must be less than": "5,2"} {
		if _, stderr, exit := runCLI(t, "forecast", file, "--bounds", bounds); exit != 2 || !strings.Contains(stderr, want) {
			t.Errorf("--bounds %s: exit %d, want 2 and %q in\n%s", bounds, exit, want, stderr)
		}
	}
}
