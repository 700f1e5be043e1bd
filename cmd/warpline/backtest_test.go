package main

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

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

func TestBacktestOfDaysHasTheAutoregression(t *testing.T) {
	useFreshStore(t)
	rng, anomaly := rand.New(rand.NewPCG(1, 1)), 0.0
	text := "time,load\n"
	for hour := range 24 * 14 {
		anomaly = 0.95*anomaly + 0.3*rng.NormFloat64()
		at := time.Date(2020, 3, 1, hour, 0, 0, 0, time.UTC)
		text += fmt.Sprintf("%s,%.3f\n", at.Format(time.DateTime), 20-4*math.Cos(float64(hour)*math.Pi/12)+anomaly)
	}
	file := filepath.Join(t.TempDir(), "load.csv")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	b := mustForecast(t, "backtest", file, "--cycles", "day", "--observed", "11", "--until", "15", "--replicates", "3")
	if rmse := b.Baselines["autoregression"]; !(rmse > 0 && rmse < 0.8*b.Baselines["mean"]) {
		t.Errorf("the baselines are %v", b.Baselines)
	}
	f := mustForecast(t, "forecast", file, "--cycles", "day", "--observed", "11", "--holdout", "2020-03-09", "--replicates", "3")
	got := exportedNumbers(t, f.Run, "forecast", "unregistered", "estimate")[12:16]
	if want := exportedNumbers(t, b.Run, "backtest", "2020-03-09", "estimate"); !slices.Equal(got, want) {
		t.Errorf("the forecast is %v, and the backtest's %v", got, want)
	}
}
