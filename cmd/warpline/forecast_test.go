package main

import (
	"encoding/csv"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/internal/testkit"
)

// forecasted holds the keys of --json of both forecast and backtest.
type forecasted struct {
	Run, Curve            string
	Curves, Skipped       int
	CutPoint              float64 `json:"cut_point"`
	End                   float64
	NoiseVariance         *float64 `json:"noise_variance"`
	RMSE, Coverage, Width float64
	Baselines             map[string]float64
	Tables, Warnings      []string
}

func mustForecast(t *testing.T, args ...string) forecasted {
	t.Helper()
	return runJSON[forecasted](t, exitDone, append(args, "--no-report")...)
}

func ninoCycles(t *testing.T, command string, more ...string) []string {
	return append([]string{command, filepath.Join(testkit.Root(t), "examples", "nino12_monthly.csv"), "--cycles", "trough"}, more...)
}

func paperYears(t testing.TB, command string, more ...string) []string {
	return append([]string{
		command, testkit.Shared(t, "archives/npfda-elnino.dat"), "--start", "1950-06",
		"--cycles", "trough", "--start-above", "19.5", "--start-below", "21",
	}, more...)
}

func exportedText(t *testing.T, run, table string) string {
	t.Helper()
	stdout, stderr, exit := runCLI(t, "export", run, table)
	if exit != exitDone {
		t.Fatal(stderr)
	}
	return stdout
}

// exportedNumbers returns a column of the rows whose first cell is key, or of all
// rows if key is empty.
func exportedNumbers(t *testing.T, run, table, key, column string) []float64 {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(exportedText(t, run, table))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	var values []float64
	for _, row := range rows[1:] {
		if key == "" || row[0] == key {
			v, err := strconv.ParseFloat(row[slices.Index(rows[0], column)], 64)
			if err != nil {
				t.Fatal(err)
			}
			values = append(values, v)
		}
	}
	return values
}

func TestForecastPrintsMonthsBesideTheTruth(t *testing.T) {
	useFreshStore(t)
	stdout, stderr, exit := runCLI(t, ninoCycles(t, "forecast", "--holdout", "last", "--observed", "7")...)
	if exit != exitDone {
		t.Fatal(stderr)
	}
	wantText(t, stdout, "95% lower", "2010-05   8", "24.75", "2010-09  12", "19.28", "59 whole curves", "It should end at", "has passed")
}

func TestForecastOfAnUnfinishedCycle(t *testing.T) {
	useFreshStore(t)
	f := mustForecast(t, ninoCycles(t, "forecast")...)
	if seen := exportedNumbers(t, f.Run, "observed", "", "value"); f.Curve != "2010-09" || f.Curves != 60 || len(seen) != 4 || f.End < 10 || f.End > 14 {
		t.Errorf("got %+v from the values %v", f, seen)
	}
}

func TestForecastOfThePapersYear(t *testing.T) {
	useFreshStore(t)
	for _, method := range []string{"blend", "paper"} {
		f := mustForecast(t, paperYears(t, "forecast", "--holdout", "last", "--observed", "7", "--method", method)...)
		if f.Curves != 28 || f.CutPoint < 0.59 || f.CutPoint > 0.68 || f.End < 10.5 || f.End > 12.3 {
			t.Errorf("%s: %+v", method, f)
		}
	}
}

func TestForecastDoesNotDependOnWorkersOrTasks(t *testing.T) {
	tables := func(more ...string) (all string) {
		useFreshStore(t)
		f := mustForecast(t, append(ninoCycles(t, "forecast", "--holdout", "last", "--observed", "7", "--replicates", "30"), more...)...)
		for _, table := range f.Tables {
			all += exportedText(t, f.Run, table)
		}
		return all
	}
	want := tables("--workers", "1")
	if tables("--workers", "4", "--task-size", "7") != want {
		t.Error("four workers with small tasks gave other tables")
	}
	if tables("--seed", "99") == want {
		t.Error("another seed gave the same tables")
	}
}

// A held-out curve with any future, a new file and a stored fit are one forecast.
func TestEveryWayToNameTheCurveAgrees(t *testing.T) {
	useFreshStore(t)
	curves := threePeaks.Simulate().Curves
	partial, training := testkit.WriteCurves(t, []fda.Curve{curves[0].Until(0.6)}), testkit.WriteCurves(t, curves[1:])
	withFuture := func(y float64) string {
		changed := slices.Clone(curves)
		changed[0].Y = slices.Concat(curves[0].Y[:37], slices.Repeat([]float64{y}, 24))
		return testkit.WriteCurves(t, changed)
	}
	fit := mustRegister(t, "register", training).Run
	want := exportedText(t, mustForecast(t, "forecast", training, "--new", partial).Run, "forecast")
	for _, args := range [][]string{
		{testkit.WriteCurves(t, curves), "--holdout", "curve1", "--observed", "0.6"},
		{withFuture(50), "--holdout", "curve1", "--observed", "0.6"},
		{withFuture(math.NaN()), "--holdout", "curve1"},
		{"--fit", fit, "--new", partial},
		{withFuture(50), "--fit", fit, "--holdout", "curve1", "--observed", "0.6"},
	} {
		if exportedText(t, mustForecast(t, append([]string{"forecast"}, args...)...).Run, "forecast") != want {
			t.Errorf("%v gave another forecast", args)
		}
	}
	seenByFit := mustForecast(t, "forecast", "--fit", fit, "--holdout", "last", "--observed", "0.6")
	if wantText(t, strings.Join(seenByFit.Warnings, " "), `fitted all of curve "curve12"`); seenByFit.Curves != 10 {
		t.Errorf("trained on %d curves, want 10", seenByFit.Curves)
	}
}

func TestForecastFromASampleRun(t *testing.T) {
	useFreshStore(t)
	curves := threePeaks.Simulate().Curves
	partial, training := testkit.WriteCurves(t, []fda.Curve{curves[0].Until(0.6)}), testkit.WriteCurves(t, curves[1:])
	sample := mustForecast(t, "sample", training, "--model", "paper", "--chains", "2", "--warmup", "50", "--draws", "50").Run
	got, want := mustForecast(t, "forecast", "--fit", sample, "--new", partial), mustForecast(t, "forecast", training, "--new", partial)
	if got.Curves != 11 || got.CutPoint == want.CutPoint || math.Abs(got.CutPoint-want.CutPoint) > 0.01 {
		t.Errorf("the posterior mean gave %+v, and the variational fit %+v", got, want)
	}
}

func TestNoisyForecastReportsTheNoise(t *testing.T) {
	useFreshStore(t)
	family := threePeaks
	family.Noise = 0.05
	f := mustForecast(t, "forecast", testkit.WriteCurves(t, family.Simulate().Curves), "--noisy", "--holdout", "last", "--observed", "0.6")
	if f.NoiseVariance == nil || math.Abs(*f.NoiseVariance/0.0025-1) > 0.4 {
		t.Errorf("got %+v", f)
	}
}

func TestForecastAndBacktestNameTheCause(t *testing.T) {
	useFreshStore(t)
	curves := threePeaks.Simulate().Curves
	file, few := testkit.WriteCurves(t, curves), testkit.WriteCurves(t, curves[:3])
	fit := mustRegister(t, "register", few).Run
	for want, args := range map[string][]string{
		"nothing to forecast":          {"forecast", file},
		"say with --observed":          {"forecast", file, "--holdout", "last"},
		"already whole at --observed":  {"forecast", file, "--holdout", "last", "--observed", "1"},
		"the training curves end at 1": {"forecast", file, "--new", testkit.WriteCurves(t, curves[:1])},
		"too short":                    {"forecast", file, "--holdout", "last", "--observed", "0"},
		`no curve "curve99"`:           {"forecast", file, "--holdout", "curve99", "--observed", "0.5"},
		"--new needs one curve":        {"forecast", file, "--new", few},
		"give one of them":             {"forecast", file, "--new", few, "--holdout", "last"},
		"between 0 and 1":              {"forecast", file, "--holdout", "last", "--observed", "0.5", "--level", "95"},
		"two fractions":                {"forecast", file, "--cut-range", "0.5"},
		`did not fit curve "curve4"`:   {"forecast", file, "--fit", fit, "--holdout", "last", "--observed", "0.5"},
		"model from the stored run":    {"forecast", "--fit", fit, "--noisy"},
		"needs --observed":             {"backtest", file},
		"must be later":                {"backtest", file, "--observed", "0.5", "--until", "0.5"},
		"at least 4 whole curves":      {"backtest", few, "--observed", "0.5"},
		"no value to score":            {"backtest", file, "--observed", "1"},
		"only with --rolling":          {"backtest", file, "--observed", "0.5", "--min-training", "5"},
	} {
		if _, stderr, exit := runCLI(t, args...); exit != 2 || !strings.Contains(stderr, want) {
			t.Errorf("%v: exit %d, want 2 and %q in\n%s", args, exit, want, stderr)
		}
	}
}

// BenchmarkForecastCommand runs the paper's forecast with 10,000 replicates of 100 draws.
func BenchmarkForecastCommand(b *testing.B) {
	args := paperYears(b, "forecast", "--holdout", "last", "--observed", "7", "--replicates", "10000", "--draws", "100", "--workers", "1")
	for b.Loop() {
		a := newApp(nil, io.Discard, io.Discard)
		if exit := a.execute(b.Context(), a.rootCommand(), append(args, "--store", b.TempDir())); exit != exitDone {
			b.Fatal("exit", exit)
		}
	}
}
