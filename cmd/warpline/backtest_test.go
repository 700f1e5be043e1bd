package main

import (
	"maps"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/internal/testkit"
)

func TestBacktestOfRealCurves(t *testing.T) {
	if testing.Short() {
		t.Skip("forecasts 159 curves")
	}
	for name, c := range map[string]struct {
		args                func(t *testing.T) []string
		rmse, ofBest, width float64
	}{
		"the paper's years": {func(t *testing.T) []string { return paperYears(t, "backtest", "--observed", "7", "--until", "10") }, 0.86, 1.03, 4.5},
		"all cycles":        {func(t *testing.T) []string { return ninoCycles(t, "backtest", "--observed", "7", "--until", "10") }, 0.8, 1.03, 4.5},
		"peaks": {func(t *testing.T) []string {
			return []string{"backtest", testkit.Shared(t, "known/peaks_forecast.csv"), "--observed", "0.6", "--replicates", "10"}
		}, 0.1, 0.5, 0.4},
	} {
		t.Run(name, func(t *testing.T) {
			useFreshStore(t)
			b := mustForecast(t, c.args(t)...)
			best := slices.Min(slices.Collect(maps.Values(b.Baselines)))
			if _, dated := b.Baselines["autoregression"]; dated == (name == "peaks") {
				t.Errorf("the baselines are %v", b.Baselines)
			}
			if b.RMSE > min(c.rmse, c.ofBest*best) || b.Coverage < 0.9 || b.Coverage > 0.99 || b.Width > c.width {
				t.Errorf("got %+v", b)
			}
		})
	}
}

func TestBacktestScoresWhatForecastGives(t *testing.T) {
	useFreshStore(t)
	file := testkit.WriteCurves(t, threePeaks.Simulate().Curves)
	b := mustForecast(t, "backtest", file, "--observed", "0.6", "--replicates", "5", "--task-size", "5")
	f := mustForecast(t, "forecast", file, "--observed", "0.6", "--replicates", "5", "--holdout", "curve7")
	for _, column := range []string{"t", "estimate", "lower", "upper"} {
		got, want := exportedNumbers(t, b.Run, "backtest", "curve7", column), exportedNumbers(t, f.Run, "forecast", "unregistered", column)[37:]
		if !slices.Equal(got, want) {
			t.Errorf("%s is %v in the backtest, and %v in the forecast", column, got, want)
		}
	}
	column := func(name string) []float64 { return exportedNumbers(t, b.Run, "backtest", "", name) }
	truth, lower, upper := column("truth"), column("lower"), column("upper")
	n, held := float64(len(truth)), 0.0
	for j, y := range truth {
		if lower[j] <= y && y <= upper[j] {
			held++
		}
	}
	got := []float64{b.RMSE, b.Baselines["persistence"], b.Coverage, b.Width}
	want := []float64{
		floats.Distance(truth, column("estimate"), 2) / math.Sqrt(n), floats.Distance(truth, column("persistence"), 2) / math.Sqrt(n),
		held / n, floats.Distance(lower, upper, 1) / n,
	}
	if !floats.EqualApprox(got, want, 1e-9) || len(exportedNumbers(t, b.Run, "leads", "mean", "rmse")) != 24 {
		t.Errorf("the scores are %v, but the table gives %v", got, want)
	}
}

func TestRollingBacktestSeesOnlyEarlierCurves(t *testing.T) {
	useFreshStore(t)
	curves := threePeaks.Simulate().Curves
	roll := func(n int) forecasted {
		return mustForecast(t, "backtest", testkit.WriteCurves(t, curves[:n]), "--observed", "0.6", "--replicates", "5",
			"--rolling", "--min-training", "7", "--curve-penalty", "curve8=10")
	}
	all, early := roll(12), roll(9)
	upper := func(b forecasted) []float64 { return exportedNumbers(t, b.Run, "backtest", "curve9", "upper") }
	if all.Curves != 5 || early.Curves != 2 || len(upper(all)) != 24 || !slices.Equal(upper(all), upper(early)) {
		t.Errorf("%d and %d curves were scored, with the limits %v and %v", all.Curves, early.Curves, upper(all), upper(early))
	}
}

// Each curve is the one shape at a level of its own, so persistence makes no error.
func TestBacktestSaysWhenABaselineWins(t *testing.T) {
	useFreshStore(t)
	curves := threePeaks.Simulate().Curves[:6]
	for i := range curves {
		curves[i].Y = slices.Clone(curves[0].Y)
		floats.AddConst(float64(i*i), curves[i].Y)
	}
	stdout, stderr, _ := runCLI(t, "backtest", testkit.WriteCurves(t, curves), "--observed", "0.5", "--method", "paper",
		"--replicates", "5", "--no-report")
	wantText(t, stdout+stderr, `A baseline wins: "persistence"`)
}

func TestBacktestNamesTheCurvesThatItLeavesOut(t *testing.T) {
	useFreshStore(t)
	curves := threePeaks.Simulate().Curves[:6]
	curves[5].Y = slices.Concat(curves[5].Y[:58], slices.Repeat([]float64{math.NaN()}, 3))
	b := mustForecast(t, "backtest", testkit.WriteCurves(t, curves), "--observed", "0.95", "--replicates", "5")
	if wantText(t, b.Warnings[0], `Left out 1 curve: "curve6"`, "no value to score"); b.Curves != 5 || b.Skipped != 1 {
		t.Errorf("got %+v", b)
	}
}
