package main

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/internal/testkit"
)

var threePeaks = testkit.Peaks{Curves: 12, Points: 61, Warping: 0.6, Heights: 0.1, Seed: 1}

type registered struct {
	Run            string
	Curves, Points int
	SLS            float64
	Converged      bool
	NoiseVariance  *float64 `json:"noise_variance"`
	Recommended    map[string]float64
	Warnings       []string
}

func mustRegister(t *testing.T, args ...string) registered {
	t.Helper()
	return runJSON[registered](t, exitDone, append(args, "--no-report")...)
}

// exportedWarps returns the warps of a run's table curves, in order.
func exportedWarps(t *testing.T, run string) [][]float64 {
	t.Helper()
	stdout, stderr, _ := runCLI(t, "export", run, "curves")
	rows, err := csv.NewReader(strings.NewReader(stdout)).ReadAll()
	if err != nil || len(rows) < 2 {
		t.Fatal(err, stderr)
	}
	var warps [][]float64
	for i, row := range rows[1:] {
		if row[0] != rows[i][0] {
			warps = append(warps, nil)
		}
		h, err := strconv.ParseFloat(row[slices.Index(rows[0], "warp")], 64)
		if err != nil {
			t.Fatal(err)
		}
		warps[len(warps)-1] = append(warps[len(warps)-1], h)
	}
	return warps
}

func wantWarps(t *testing.T, run string, truth []fda.Curve, within float64) {
	t.Helper()
	warps := exportedWarps(t, run)
	if e := testkit.WarpError(truth, func(i int) []float64 { return warps[i] }); !(e <= within) {
		t.Errorf("the warp error is %v", e)
	}
}

func TestRegisterRecoversWarpsAndScoresThem(t *testing.T) {
	useFreshStore(t)
	family := threePeaks.Simulate()
	r := mustRegister(t, "register", testkit.WriteCurves(t, family.Curves))
	wantWarps(t, r.Run, family.Warps, 0.002)
	sls, _ := testkit.Score(family.Curves, exportedWarps(t, r.Run))
	if r.Curves != 12 || r.Points != 61 || !r.Converged || r.NoiseVariance != nil || math.Abs(r.SLS-sls) > 1e-9 || len(r.Warnings) > 0 {
		t.Errorf("got %+v; the sls of the exported warps is %v", r, sls)
	}
}

// On these coarse years, one warp circles with a period of twelve iterations.
func TestRegisterStopsWhenWarpsOnlyCircle(t *testing.T) {
	useFreshStore(t)
	if r := mustRegister(t, "register", "../../examples/nino12_monthly.csv", "--to", "1996"); !r.Converged {
		t.Errorf("got %+v", r)
	}
}

func TestRegisterSuggestsAndUsesTheNoisyModel(t *testing.T) {
	useFreshStore(t)
	design := threePeaks
	design.Noise = 0.05
	path := testkit.WriteCurves(t, design.Simulate().Curves)
	wantText(t, strings.Join(mustRegister(t, "register", path).Warnings, "\n"), "--noisy")
	if r := mustRegister(t, "register", path, "--noisy"); r.NoiseVariance == nil || math.Abs(*r.NoiseVariance/0.0025-1) > 0.2 {
		t.Errorf("got %+v", r)
	}
}

func TestRegisterTakesTheUsersGuides(t *testing.T) {
	useFreshStore(t)
	family := testkit.Peaks{Curves: 16, Points: 81, Warping: 0.9, Heights: 0.1, Seed: 2}.Simulate()
	path, landmarks, text := testkit.WriteCurves(t, family.Curves), filepath.Join(t.TempDir(), "peaks.csv"), "curve,first,second,third\n"
	for _, h := range family.Warps {
		text += fmt.Sprintf("%s,%v,%v,%v\n", h.Name, h.Y[20], h.Y[40], h.Y[60])
	}
	if err := os.WriteFile(landmarks, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	unwarped := testkit.Peaks{Curves: 1, Points: 200}.Simulate().Curves
	for _, flags := range [][]string{
		{"--init", "identity", "--landmarks", landmarks},
		{"--init", "identity", "--init-warps", testkit.WriteCurves(t, family.Warps)},
		{"--target", testkit.WriteCurves(t, unwarped)},
	} {
		wantWarps(t, mustRegister(t, append([]string{"register", path}, flags...)...).Run, family.Warps, 0.002)
	}
}

func TestTuneThenApply(t *testing.T) {
	useFreshStore(t)
	family := threePeaks.Simulate()
	tuned := mustRegister(t, "tune", testkit.WriteCurves(t, family.Curves))
	if best := tuned.Recommended; best["gamma_r"] != 1000 || best["gamma_w"] == 0 || best["lambda_w"] < 1e-3 {
		t.Errorf("smooth warps call for a stiff penalty, but got %v", best)
	}
	wantWarps(t, tuned.Run, family.Warps, 0.001)

	design := threePeaks
	design.Seed, design.Curves = 2, 3
	fresh := design.Simulate()
	applied := mustRegister(t, "apply", "last", testkit.WriteCurves(t, fresh.Curves))
	if wantWarps(t, applied.Run, fresh.Warps, 0.002); applied.Curves != 3 {
		t.Errorf("got %+v", applied)
	}
}

func TestRegisterNamesTheCauseOfBadInput(t *testing.T) {
	useFreshStore(t)
	const good = "t,a,b\n0,1,2\n1,3,2\n2,2,5\n3,1,1\n"
	for _, c := range []struct{ input, flag, cause string }{
		{"", "-q", "empty"},
		{"t,a\n0,1\n1,3\n2,2\n", "-q", "standard input: there is only one curve"},
		{"t,a,b\n0,1,2\n", "-q", "too short"},
		{"t,a,b\n0,1,2\n1,1,2\n2,1,2\n", "-q", "flat"},
		{"t,a,b\n0,1.5,2\n1,3.5,2\n1,2.5,5\n3,1.1,1\n", "-q", "line 4"},
		{"t,a,b\n0,1,2\n1,Inf,2\n2,2,5\n3,1,1\n", "-q", "line 3"},
		{good, "--gamma-w=0", "positive"},
		{good, "--curve-penalty=c=10", `curve "c"`},
	} {
		stdout, stderr, exit := runCLIWithInput(t, c.input, "register", "-", c.flag)
		if wantText(t, stderr, c.cause); exit != exitInvalid || stdout != "" {
			t.Errorf("%q: exit %d, stdout %q", c.input, exit, stdout)
		}
	}
}

// BenchmarkRegisterCommand leaves out only the start of the process.
func BenchmarkRegisterCommand(b *testing.B) {
	path := testkit.Shared(b, "curves/growth_velocity_boys.csv")
	b.ReportAllocs()
	for b.Loop() {
		a := newApp(nil, io.Discard, io.Discard)
		if exit := a.execute(b.Context(), a.rootCommand(), []string{"register", path, "--store", b.TempDir()}); exit != exitDone {
			b.Fatal("exit", exit)
		}
	}
}
