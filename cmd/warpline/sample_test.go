package main

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/warpline/warpline/internal/testkit"
)

type sampled struct {
	Run           string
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
}

func TestSampleRefusesSizesOutOfRange(t *testing.T) {
	useFreshStore(t)
	input := testkit.WriteCurves(t, fewNoisyPeaks.Simulate().Curves)
	for flag, message := range map[string]string{
		"--chains=0": "at least 1", "--draws=1e3": "whole number", "--warmup=-1": "at least 0", "--thin=9000000": "billion",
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
