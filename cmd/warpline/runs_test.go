package main

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/warpline/warpline/coordinator"
	"github.com/warpline/warpline/internal/toyjob"
	"github.com/warpline/warpline/pipeline"
)

func TestManagingARun(t *testing.T) {
	dir := useFreshStore(t)
	ctx, interrupt := context.WithCancel(t.Context())
	job := &toyjob.Job{Before: func(ctx context.Context, stage string, index, try int) error {
		if stage == "square" && index == 2 && try == 1 {
			interrupt()
			<-ctx.Done()
		}
		return nil
	}}
	_, stderr, _ := runToy(ctx, job, "toy", "--workers", "1")
	wantText(t, stderr, "interrupted", "warpline resume ")

	for _, step := range []struct{ command, want string }{
		{"status", "square      3     2"},
		{"runs", "toy  interrupted (square 2/3)"},
		{"cancel last --dry-run", "interrupted"},
		{"cancel last", "is cancelled"},
		{"status last --json", `"state": "cancelled"`},
		{"resume --json", `"sum": 3012`},
		{"status", "finished"},
	} {
		stdout, stderr, exit := runToy(t.Context(), job, strings.Fields(step.command)...)
		if exit != exitDone {
			t.Fatalf("%s: exit %d, %s", step.command, exit, stderr)
		}
		wantText(t, stdout, step.want)
	}

	// A damaged run is listed as such, and hides no other.
	damaged := filepath.Join(dir, "runs", "0123456789abcdef")
	if err := os.CopyFS(damaged, os.DirFS(filepath.Dir(damaged)+"/"+listedRuns(t)[0].Run)); err != nil {
		t.Fatal(err)
	}
	if runs := listedRuns(t); len(runs) != 2 || runs[0].State != unreadable || runs[1].State != coordinator.Finished {
		t.Errorf("the runs are %+v", runs)
	}
}

func listedRuns(t *testing.T) []runEntry {
	t.Helper()
	stdout, stderr, _ := runCLI(t, "runs", "--json")
	var listing struct{ Runs []runEntry }
	if err := json.Unmarshal([]byte(stdout), &listing); err != nil {
		t.Fatal(err, stderr)
	}
	return listing.Runs
}

func TestProgressLines(t *testing.T) {
	for width, want := range map[int]string{
		0:  "run r (toy)\nboot: 60/100 tasks, 4s left\nboot: 100/100 tasks in 10.0 s\n",
		80: "\rboot: [####----------------] 20/100 tasks, 8s left\r",
	} {
		var out strings.Builder
		now := time.Unix(0, 0)
		m := newMeter(&console{w: &out, width: width}, &pipeline.Run{Manifest: pipeline.Manifest{ID: "r", Job: "toy"}}, func() time.Time { return now })
		for done := 0; done <= 100; done, now = done+20, now.Add(2*time.Second) {
			m.show(coordinator.Progress{StageStatus: coordinator.StageStatus{Name: "boot", Tasks: 100, Done: done}})
		}
		wantText(t, out.String(), want)
	}
}
