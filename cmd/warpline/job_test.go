package main

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/cobra"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/internal/toyjob"
	"github.com/warpline/warpline/pipeline"
)

// runToy runs a command line that may use the subcommand "toy".
func runToy(ctx context.Context, job *toyjob.Job, args ...string) (stdout, stderr string, exit int) {
	var out, diagnostics strings.Builder
	a := newApp(nil, &out, &diagnostics)
	a.jobs = []pipeline.Job{job}
	settings := toyjob.Settings{Lanes: 2, Links: 2}
	toy := &cobra.Command{Use: "toy", Args: cobra.ArbitraryArgs, RunE: func(cmd *cobra.Command, _ []string) error {
		return a.runJob(cmd, func(ctx context.Context, d *pipeline.Draft) (*pipeline.Run, error) {
			d.Notes = []string{"a note"}
			return toyjob.Commit(ctx, d, settings)
		})
	}}
	toy.Flags().IntVar(&settings.Squares, "squares", 3, "")
	toy.Flags().Bool("loud", false, "")
	root := a.rootCommand()
	root.AddCommand(toy)
	exit = a.execute(ctx, root, args)
	return out.String(), diagnostics.String(), exit
}

func useFreshStore(t *testing.T) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "store")
	t.Setenv("WARPLINE_STORE", dir)
	return dir
}

func openStored(t *testing.T, dir, id string) *pipeline.Run {
	t.Helper()
	a := newApp(nil, nil, nil)
	a.storeLocation = dir
	run, err := a.openRun(t.Context(), id)
	if err != nil {
		t.Fatal(err)
	}
	return run
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func TestResultIsPrintedSafely(t *testing.T) {
	dir := useFreshStore(t)
	job := &toyjob.Job{Amend: func(out *pipeline.Output) {
		out.Preview = [][]string{{"curve", "shift"}, {"東京", "1.5"}, {"a\x1b[2J", "-10.25"}}
		out.Find("Curve %s is late.", "b\a")
		out.Warn("Curve %s is flat.", "c\r")
	}}
	stdout, stderr, exit := runToy(t.Context(), job, "toy")
	if exit != exitDone {
		t.Fatalf("exit %d: %s", exit, stderr)
	}
	wantText(t, stdout, "curve      shift\n東京         1.5\na\\x1b[2J  -10.25\n", `Curve b\a is late.`, dir, "warpline export ")
	wantText(t, stderr, "warning: a note", `warning: Curve c\r is flat.`, "square: 3/3 tasks", "lane 1:100% 2:100%")
}

func TestJSONIsOneObject(t *testing.T) {
	useFreshStore(t)
	job := &toyjob.Job{Amend: func(out *pipeline.Output) { out.Failures = 1 }}
	stdout, stderr, exit := runToy(t.Context(), job, "toy", "--json", "--quiet")
	var got struct {
		Run      string
		Sum      int
		Warnings []string
	}
	if err := json.Unmarshal([]byte(stdout), &got); err != nil {
		t.Fatal(err, stderr)
	}
	if !pipeline.IsRunID(got.Run) || got.Sum != 3005+7 || !slices.Contains(got.Warnings, "a note") || exit != exitPartial {
		t.Errorf("exit %d: %s", exit, stdout)
	}
	if strings.Contains(stderr, "tasks") {
		t.Errorf("--quiet showed progress: %s", stderr)
	}
}

func TestExitCodesOfFailures(t *testing.T) {
	useFreshStore(t)
	for want, cause := range map[int]error{exitInvalid: fda.Invalidf("curve x is flat"), exitFailed: errors.New("out of luck")} {
		job := &toyjob.Job{Before: func(context.Context, string, int, int) error { return cause }}
		stdout, stderr, exit := runToy(t.Context(), job, "toy", "--heartbeat", "100ms")
		if exit != want || stdout != "" || strings.Contains(stderr, "warpline resume") != (want == exitFailed) {
			t.Errorf("exit %d, stdout %q, stderr %q", exit, stdout, stderr)
		}
		wantText(t, stderr, cause.Error())
	}
}

func TestDryRunStoresNothing(t *testing.T) {
	dir := useFreshStore(t)
	stdout, _, exit := runToy(t.Context(), &toyjob.Job{}, "toy", "--dry-run", "--squares", "7")
	wantText(t, stdout, "square      7     0")
	if _, err := os.Stat(dir); exit != exitDone || err == nil {
		t.Errorf("exit %d; looking for the store gave %v", exit, err)
	}
}

func TestManifestHoldsTheReproducingCommand(t *testing.T) {
	dir := useFreshStore(t)
	t.Setenv("WARPLINE_SQUARES", "2")
	t.Setenv("WARPLINE_SEED", "8")
	runToy(t.Context(), &toyjob.Job{}, "--seed=9", "toy", "-q", "in.csv", "--workers", "1", "--loud", "--nats-creds", "secret")
	run := openStored(t, dir, "last")
	want := []string{"toy", "in.csv", "--seed", "9", "--loud", "--squares", "2", "--store", dir}
	if diff := cmp.Diff(want, run.Command); diff != "" {
		t.Error(diff)
	}
}

func TestExport(t *testing.T) {
	useFreshStore(t)
	runToy(t.Context(), &toyjob.Job{}, "toy")
	const csv = "stage,value\nsquare,1000\nsquare,1001\nsquare,1004\nchain,0\nchain,1\nchain,2\nchain,4\n"
	for flag, want := range map[string]string{"--format=csv": csv, "--bom": "\uFEFF" + csv, "--format=parquet": "PAR1", "--format=arrow": "ARROW1"} {
		if stdout, stderr, _ := runCLI(t, "export", "last", "numbers", flag); !strings.HasPrefix(stdout, want) {
			t.Errorf("%s gave %q, %s", flag, stdout, stderr)
		}
	}
	for want, args := range map[string][]string{
		"its tables are numbers": {"last", "curves"},
		"there is no run":        {"../x", "numbers"},
		"--format must be":       {"last", "numbers", "--format", "xls"},
	} {
		if _, stderr, exit := runCLI(t, append([]string{"export"}, args...)...); exit != exitInvalid || !strings.Contains(stderr, want) {
			t.Errorf("%v: exit %d, %s", args, exit, stderr)
		}
	}
	stdout, _, _ := runCLI(t, cobra.ShellCompRequestCmd, "export", "last", "")
	wantText(t, stdout, "numbers\n")
}
