package main

import (
	"os"
	"path/filepath"
	"testing"
)

func TestFinishedRunsOfAnEarlierAlgorithmStillAnswer(t *testing.T) {
	dir, runs := useFormatOne(t)
	for job, id := range runs {
		if status := runJSON[runEntry](t, exitDone, "status", id); len(status.Stages) == 0 {
			t.Errorf("the status of %s has no stages", job)
		}
	}
	id := runs["register"]
	if again := runJSON[runSummary](t, exitDone, "resume", id, "--no-report"); again.Run != id || len(again.Tables) == 0 {
		t.Errorf("resuming gave %+v", again)
	}
	if err := os.Truncate(filepath.Join(dir, "runs", id, "tables", "curves.parquet"), 9); err != nil {
		t.Fatal(err)
	}
	_, stderr, _ := runCLI(t, "resume", id)
	wantText(t, stderr, "table curves", "algorithm version 1")
}
