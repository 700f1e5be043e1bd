package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/warpline/warpline/internal/testkit"
)

func TestInspectCountsAndStoresNothing(t *testing.T) {
	runs := filepath.Join(t.TempDir(), "runs")
	example := filepath.Join(testkit.Root(t), "examples", "nino12_monthly.csv")
	stdout, stderr, _ := runCLI(t, "inspect", example, "--cycles", "trough", "--json", "--store", runs)
	var got struct{ Observations, Flagged, Curves int }
	if err := json.Unmarshal([]byte(stdout), &got); err != nil || got.Observations != 732 || got.Curves != 60 {
		t.Errorf("got %+v, %v: %s", got, err, stderr)
	}
	if _, err := os.Stat(runs); err == nil {
		t.Error("inspect made a store")
	}
	stdout, _, _ = runCLI(t, "inspect", example, "--from", "1990", "--to", "1999-06")
	wantText(t, stdout, "114 usable", "9, cut by year", "1999-01")
}

func TestInspectValuesKeepsNamesAsText(t *testing.T) {
	stdout, stderr, _ := runCLIWithInput(t, "t,=1+1\n0,-2\n1,NA\n2,3\n", "inspect", "-", "--values")
	if want := "series,date,value\n'=1+1,0,-2\n'=1+1,2,3\n"; stdout != want {
		t.Errorf("got %q: %s", stdout, stderr)
	}
}
