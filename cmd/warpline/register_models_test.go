package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/internal/testkit"
)

type modelled struct {
	Run, Model, Stopped string
	Curves              int
	ShowsTiming         *bool `json:"shows_timing"`
	Warnings            []string
	Channels            []struct{ Name string }
}

func runModel(t *testing.T, args ...string) modelled {
	t.Helper()
	return runJSON[modelled](t, exitDone, append(args, "--no-report")...)
}

// writeLong writes curves with a row for each value, and then further rows.
func writeLong(t *testing.T, curves []fda.Curve, more string) string {
	t.Helper()
	var text strings.Builder
	text.WriteString("curve,t,value\n")
	for _, c := range curves {
		for j, at := range c.T {
			fmt.Fprintf(&text, "%s,%v,%v\n", c.Name, at, c.Y[j])
		}
	}
	return writeText(t, "long.csv", text.String()+more)
}

// cellNumber returns a cell of an exported table, which is NaN if it is null.
func cellNumber(row map[string]string, column string) float64 {
	number, err := strconv.ParseFloat(row[column], 64)
	if err != nil {
		return math.NaN()
	}
	return number
}

func TestAFlagOfOneModelSelectsIt(t *testing.T) {
	useFreshStore(t)
	design := testkit.Wiggly{Curves: 8, Points: 21, Timing: 0.2, Noise: 0.02}
	curves, _ := design.Simulate(testkit.TwoHumps)
	dense := testkit.WriteCurves(t, curves[0])
	design.Points, design.Visits = 9, true
	curves, _ = design.Simulate(testkit.TwoHumps)
	sparse := writeLong(t, curves[0], "")
	for _, c := range []struct{ path, flags, want string }{
		{dense, "", "paper"}, {dense, "--model mixed --noisy", "mixed"}, {dense, "--ends open", "mixed"},
		{sparse, "--init identity", "mixed"}, {sparse, "--lambda-w 1", "paper"}, {sparse, "--noisy", "paper"},
	} {
		if got := runModel(t, append([]string{"register", c.path}, strings.Fields(c.flags)...)...).Model; got != c.want {
			t.Errorf("%q: the model is %s", c.flags, got)
		}
	}
	for flags, cause := range map[string]string{
		"--model mixed --gamma-r 5":    "--gamma-r asks for the paper's model and --model mixed for",
		"--model paper --ends open":    "--model paper asks for the paper's model and --ends open for",
		"--group sex --centre-at-end":  "--centre-at-end asks for the paper's model and --group for",
		"--model best":                 "must be paper or mixed",
		"--hold-landmarks --ends open": "no landmarks to hold",
	} {
		_, stderr, exit := runCLI(t, append([]string{"register", dense}, strings.Fields(flags)...)...)
		if wantText(t, stderr, cause); exit != exitInvalid {
			t.Errorf("%q: exit %d", flags, exit)
		}
	}
}

func TestOnlyTheMixedModelClaimsToMeasureTiming(t *testing.T) {
	useFreshStore(t)
	curves, _ := testkit.Wiggly{Curves: 20, Points: 41, Wiggles: 0.1, Noise: 0.01, Seed: 1}.Simulate(testkit.TwoHumps)
	path := testkit.WriteCurves(t, curves[0])
	stdout, _, _ := runCLI(t, "register", path, "--no-report")
	wantText(t, stdout, "no measurement of timing", "--model mixed")
	stdout, _, _ = runCLI(t, "register", path, "--model", "mixed", "--no-report")
	wantText(t, stdout, "no timing differences")
	if r := runModel(t, "register", path, "--model", "mixed"); r.ShowsTiming == nil || *r.ShowsTiming || r.Stopped != "settled" {
		t.Errorf("got %+v", r)
	}
}

func TestShortCurvesAreUsedOrListedAndNothingIsInvented(t *testing.T) {
	useFreshStore(t)
	curves, _ := testkit.Wiggly{Curves: 30, Points: 10, Timing: 0.15, Noise: 0.02, Visits: true}.Simulate(testkit.TwoHumps)
	path := writeLong(t, curves[0], "pair,0.2,0.3\npair,0.3,1\nsingle,0.7,0.75\n")
	r := runModel(t, "register", path, "--model", "paper", "--ends", "fixed")
	if wantText(t, strings.Join(r.Warnings, "\n"), `Left out 2 curves with fewer than 3 values: "pair", "single"`); r.Curves != 30 {
		t.Errorf("the paper's model took %d curves", r.Curves)
	}
	if r = runModel(t, "register", path); r.Curves != 32 {
		t.Errorf("the mixed model took %d curves", r.Curves)
	}
	for _, row := range lastTable(t, "curves") {
		h, at := cellNumber(row, "warp"), cellNumber(row, "t")
		seen := h >= 0.2 && h <= 0.3
		if row["curve"] == "pair" && ((row["registered"] != "") != seen || row["observed"] != strconv.FormatBool(seen)) {
			t.Errorf("at %v the pair has %v", h, row)
		}
		if lower, upper := cellNumber(row, "smoothed_lower"), cellNumber(row, "smoothed_upper"); !(lower < upper) || !(cellNumber(row, "warp_lower") <= h) {
			t.Fatalf("at %v a band is missing: %v", at, row)
		}
	}
}

func TestFeaturesThatCrossTheEndsNameThePeriodicFlag(t *testing.T) {
	useFreshStore(t)
	curves := make([]fda.Curve, 7)
	for i := range curves {
		curves[i].Name = fmt.Sprint("day", i)
		for hour := range 24 {
			curves[i].T = append(curves[i].T, float64(hour))
			curves[i].Y = append(curves[i].Y, math.Exp(3*math.Cos(2*math.Pi*float64(hour-i+3)/24)))
		}
	}
	path := testkit.WriteCurves(t, curves)
	wantText(t, strings.Join(runModel(t, "register", path).Warnings, "\n"), "--ends periodic")
	if r := runModel(t, "register", path, "--ends", "periodic"); len(r.Warnings) > 0 {
		t.Errorf("got %+v", r)
	}
	for i, row := range lastTable(t, "parameters") {
		if !(math.Abs(cellNumber(row, "lag")-float64(i-3)) < 0.05 && cellNumber(row, "lag_se") < 0.2) {
			t.Errorf("got %v", row)
		}
	}
}

// writeGait writes two trials for each of 12 people. Women run 3% later.
func writeGait(t *testing.T) string {
	t.Helper()
	design := testkit.Wiggly{Curves: 24, Points: 31, Timing: 0.04, Wiggles: 0.02, Noise: 0.02, Trials: 2}
	for i := range design.Curves {
		design.Late = append(design.Late, 0.03*float64(i/12))
	}
	channels, _ := design.Simulate(testkit.TwoHumps, func(t float64) float64 { return 60 * testkit.Hump(t, 0.5, 0.1) })
	var text strings.Builder
	text.WriteString("person,trial,sex,percent,hip,knee\n")
	for i, hip := range channels[0] {
		for j, at := range hip.T {
			fmt.Fprintf(&text, "p%d,%d,%s,%v,%v,%v\n", i/2, i%2+1, []string{"man", "woman"}[i/12], 100*at, hip.Y[j], channels[1][i].Y[j])
		}
	}
	return writeText(t, "gait.csv", text.String())
}

func TestAStudyGivesChannelsEffectsAndTheirFigures(t *testing.T) {
	useFreshStore(t)
	path, read := writeGait(t), []string{"--id-column", "person,trial", "--time-column", "percent"}
	r := runModel(t, append([]string{"register", path, "--channels", "hip,knee", "--group", "sex", "--subject", "person"}, read...)...)
	effects := lastTable(t, "effects")
	if lag := effects[0]; len(effects) != 3 || lag["term"] != "sex=woman" || lag["quantity"] != "lag" || lag["df"] != "10" ||
		!(cellNumber(lag, "lower") > 0 && cellNumber(lag, "lower") < 3 && cellNumber(lag, "upper") > 3) || effects[2]["channel"] != "knee" {
		t.Errorf("the effects are %v", effects)
	}
	if rows := lastTable(t, "curves"); len(r.Channels) != 2 || len(rows) != 2*24*31 || rows[len(rows)-1]["channel"] != "knee" {
		t.Errorf("%d rows of the channels %v", len(rows), r.Channels)
	}
	wantText(t, readText(t, reportJSON(t, exitDone, "report", r.Run).Report), "Difference in timing: sex=woman", "Registration: knee", "How sure the timing is")

	lags := lastTable(t, "parameters")
	if applied := runModel(t, append([]string{"apply", r.Run, path}, read...)...); len(applied.Channels) != 2 {
		t.Errorf("got %+v", applied)
	}
	runModel(t, append([]string{"apply", r.Run, path, "--same-warps", "--var", "knee"}, read...)...)
	for i, row := range lastTable(t, "parameters") {
		if row["lag"] != lags[i]["lag"] {
			t.Errorf("%s has a lag of %s, but had %s", row["curve"], row["lag"], lags[i]["lag"])
		}
	}
}

func TestTuneLeavesTheWidthOfBandsToTheResiduals(t *testing.T) {
	useFreshStore(t)
	path := testkit.WriteCurves(t, testkit.Peaks{Curves: 6, Points: 41, Warping: 0.5, Heights: 0.1}.Simulate().Curves)
	best := mustRegister(t, "tune", path).Recommended
	tuned := lastTable(t, "target")[20]
	mustRegister(t, "register", path, "--gamma-w", fmt.Sprint(best["gamma_w"]), "--lambda-w", fmt.Sprint(best["lambda_w"]))
	if plain := lastTable(t, "target")[20]; plain["upper"] != tuned["upper"] {
		t.Errorf("tune gives %v, and register at its setting %v", tuned, plain)
	}
}
