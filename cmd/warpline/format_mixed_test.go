package main

import (
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// formatOneMixed has a run of each kind that came with the mixed model, made from
// simulated curves. Like formatOne, it must never be made again.
const formatOneMixed = "testdata/format-1-mixed"

// useMixedRuns returns a copy of the stored runs, and their ids by the names in runs.txt.
func useMixedRuns(t *testing.T) (dir string, runs map[string]string) {
	t.Helper()
	dir, _ = useStoredRuns(t, formatOneMixed)
	runs = map[string]string{}
	for line := range strings.Lines(readText(t, formatOneMixed+"/runs.txt")) {
		name, id, _ := strings.Cut(strings.TrimSpace(line), " ")
		runs[name] = id
	}
	return dir, runs
}

func TestRunsOfTheMixedModelOpenWhole(t *testing.T) {
	dir, runs := useMixedRuns(t)
	if listed := len(listedRuns(t)); listed != len(runs) {
		t.Errorf("%d of %d runs are listed", listed, len(runs))
	}
	wantWholeRuns(t, formatOneMixed, dir, runs)
}

func TestFitsOfTheMixedModelServeNewRuns(t *testing.T) {
	_, runs := useMixedRuns(t)
	for name, input := range map[string][]string{
		"register": {formatOne + "/curves.csv"},
		"sample":   {formatOne + "/curves.csv"},
		"study":    {formatOneMixed + "/study.csv", "--channels", "hip,knee"},
		"seasons":  {formatOneMixed + "/stations.csv", "--series", "north"},
	} {
		applied := mustRegister(t, append([]string{"apply", runs[name]}, input...)...)
		got, want := exportedNumbers(t, applied.Run, "parameters", "", "lag"), exportedNumbers(t, runs[name], "parameters", "", "lag")
		if len(got) != len(want) || !(stat.Correlation(got, want, nil) > 0.9) {
			t.Errorf("applying the %s run to its own input gave the lags %v, for %v", name, got, want)
		}
	}
	if completed := mustForecast(t, "forecast", "--fit", runs["register"], "--holdout", "last", "--observed", "0.6", "--replicates", "4"); completed.Curves != 7 {
		t.Errorf("forecasting from the stored fit gave %+v", completed)
	}
}
