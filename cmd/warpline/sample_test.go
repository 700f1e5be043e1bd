package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/warpline/warpline/internal/testkit"
)

type sampled struct {
	Run, Model    string
	MaxRHat       float64 `json:"max_rhat"`
	MinESSBulk    float64 `json:"min_ess_bulk"`
	NoiseVariance float64 `json:"noise_variance"`
	Converged     bool
	Warnings      []string
}

var fewNoisyPeaks = testkit.Peaks{Curves: 6, Points: 41, Warping: 0.4, Noise: 0.05, Seed: 1}

func mustSample(t *testing.T, args ...string) sampled {
	t.Helper()
	input := testkit.WriteCurves(t, fewNoisyPeaks.Simulate().Curves)
	return runJSON[sampled](t, exitDone, append([]string{"sample", input, "--no-report"}, args...)...)
}

func TestSampleFindsWarpsAndNoiseAndWarnsOfShortChains(t *testing.T) {
	useFreshStore(t)
	s := mustSample(t, "--noisy", "--chains", "2", "--warmup", "200", "--draws", "80", "--dirichlet", "1", "--uniform-sd")
	wantWarps(t, s.Run, fewNoisyPeaks.Simulate().Warps, 0.005)
	if math.Abs(s.NoiseVariance/0.0025-1) > 0.3 || !(s.MaxRHat > 1 && s.MinESSBulk > 0) || s.Converged || len(s.Warnings) == 0 {
		t.Fatalf("%+v", s)
	}
	wantText(t, s.Warnings[0], "worst first: \"curve", "Raise --draws")
	wantText(t, strings.Join(s.Warnings, " "), "too narrow unless")
}

func TestSampleDrawsFromTheMixedModelUnlessAFlagSaysOtherwise(t *testing.T) {
	useFreshStore(t)
	short := []string{"--chains", "1", "--warmup", "60", "--draws", "60"}
	s := mustSample(t, append(short, "--noisy")...)
	wantWarps(t, s.Run, fewNoisyPeaks.Simulate().Warps, 0.008)
	if s.Model != "mixed" || math.Abs(s.NoiseVariance/0.0025-1) > 0.4 || strings.Contains(strings.Join(s.Warnings, " "), "too narrow") {
		t.Errorf("%+v", s)
	}
	for _, flag := range []string{"--model=paper", "--lambda-w=0.01", "--uniform-sd"} {
		if s := mustSample(t, append(short, flag)...); s.Model != "paper" {
			t.Errorf("%s gave the %s model", flag, s.Model)
		}
	}
	input := testkit.WriteCurves(t, fewNoisyPeaks.Simulate().Curves)
	if _, stderr, exit := runCLI(t, "sample", input, "--dirichlet", "1", "--ends", "open"); exit != exitInvalid || !strings.Contains(stderr, "leave out one") {
		t.Errorf("flags of both models: exit %d, %s", exit, stderr)
	}
}

func TestSampleOfAStudyHasEachChannelsBandsAndTheEffects(t *testing.T) {
	useFreshStore(t)
	channels, _ := testkit.Wiggly{Curves: 6, Points: 21, Timing: 0.1, Wiggles: 0.03, Noise: 0.03, Seed: 1}.Simulate(testkit.TwoHumps, math.Exp)
	text := "curve,side,t,hip,knee\n"
	for i, hip := range channels[0] {
		for j, at := range hip.T {
			text += fmt.Sprintf("%s,%c,%v,%v,%v\n", hip.Name, "lr"[i%2], at, hip.Y[j], channels[1][i].Y[j])
		}
	}
	page := reportJSON(t, exitDone, "sample", writeText(t, "gait.csv", text), "--channels", "hip,knee", "--group", "side", "--chains", "2", "--warmup", "20", "--draws", "20")
	wantText(t, readText(t, page.Report), "Credible bands: hip", "Credible bands: knee")
	wantText(t, exportedText(t, page.Run, "effects"), "side=r")
	wantText(t, exportedText(t, page.Run, "summary"), `"amplitude[2,6]"`, "shift_sd[2]", `"warp[6,21]"`)
	first := channels[0][0].Name
	lower, upper := exportedNumbers(t, page.Run, "curves", first, "warp_lower"), exportedNumbers(t, page.Run, "curves", first, "warp_upper")
	if len(lower) != 2*21 || lower[10] != lower[21+10] || !(lower[10] < upper[10]) {
		t.Errorf("the channels' bands are %v and %v", lower, upper)
	}
}

func TestSampleRefusesSizesOutOfRange(t *testing.T) {
	useFreshStore(t)
	input := testkit.WriteCurves(t, fewNoisyPeaks.Simulate().Curves)
	for flag, message := range map[string]string{
		"--chains=0": "at least 1", "--draws=1.5": "whole number", "--warmup=-1": "at least 0", "--thin=9000000": "billion",
		"--dirichlet=0": "positive", "--draws=9000000": "--max-gb",
	} {
		_, stderr, exit := runCLI(t, "sample", input, flag)
		if wantText(t, stderr, message); exit != exitInvalid {
			t.Errorf("%s: exit %d", flag, exit)
		}
	}
}

const compareInR = `
files <- commandArgs(TRUE)
draws <- posterior::as_draws_df(read.csv(files[1], check.names = FALSE))
stopifnot(posterior::nchains(draws) == 2, posterior::niterations(draws) == 51)
ours <- read.csv(files[2])
stopifnot(identical(posterior::variables(draws), ours$variable))
rows <- seq(1, nrow(ours), by = 7)
measures <- c("mean", "median", "sd", "quantile2", "mcse_mean", "rhat", "ess_bulk", "ess_tail")
theirs <- posterior::summarise_draws(posterior::subset_draws(draws, ours$variable[rows]), measures)
for (name in names(ours)[-1]) {
	got <- ours[rows, name]
	want <- as.numeric(theirs[[name]])
	stopifnot(is.na(got) == is.na(want), max(abs(got - want), na.rm = TRUE) < 1e-6)
}`

func TestRReadsTheDrawsAndAgreesWithTheSummary(t *testing.T) {
	if err := exec.Command("Rscript", "-e", `stopifnot(nzchar(system.file(package = "posterior")))`).Run(); err != nil {
		testkit.Unavailable(t, "R's posterior package is absent: "+err.Error())
	}
	useFreshStore(t)
	s, dir := mustSample(t, "--chains", "2", "--warmup", "230", "--draws", "51"), t.TempDir()
	draws, _, _ := runCLI(t, "export", s.Run, "draws")
	summary, _, _ := runCLI(t, "export", s.Run, "summary")
	for name, text := range map[string]string{"compare.R": compareInR, "draws.csv": draws, "summary.csv": summary} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	r := exec.Command("Rscript", "compare.R", "draws.csv", "summary.csv")
	r.Dir = dir
	if output, err := r.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}
