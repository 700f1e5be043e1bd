package main

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/warpline/warpline/coordinator"
	"github.com/warpline/warpline/pipeline"
)

// formatOne was stored by the first release, and must never be made again. Its
// tables.txt has the SHA-256 of each table as that release exported it.
const formatOne = "testdata/format-1"

// useFormatOne returns a copy of the stored runs, and their ids by job.
func useFormatOne(t *testing.T) (dir string, runs map[string]string) {
	t.Helper()
	return useStoredRuns(t, formatOne)
}

func useStoredRuns(t *testing.T, fixture string) (dir string, runs map[string]string) {
	t.Helper()
	dir, runs = useFreshStore(t), map[string]string{}
	if err := os.CopyFS(dir, os.DirFS(fixture+"/store")); err != nil {
		t.Fatal(err)
	}
	for _, entry := range listedRuns(t) {
		if runs[entry.Job] = entry.Run; entry.State != coordinator.Finished {
			t.Errorf("a stored run is listed as %+v", entry)
		}
	}
	return dir, runs
}

func TestRunsOfFormatOneOpenWhole(t *testing.T) {
	dir, runs := useFormatOne(t)
	if len(runs) != 7 {
		t.Errorf("%d jobs have a stored run", len(runs))
	}
	wantWholeRuns(t, formatOne, dir, runs)
}

// wantWholeRuns checks that named runs have their reports, and export the tables of a fixture's tables.txt.
func wantWholeRuns(t *testing.T, fixture, dir string, runs map[string]string) {
	t.Helper()
	var got []string
	for job, id := range runs {
		for _, table := range tableNames(openStored(t, dir, id).Result) {
			got = append(got, fmt.Sprintf("%s %s %x\n", job, table, sha256.Sum256([]byte(exportedText(t, id, table)))))
		}
		wantText(t, readText(t, reportJSON(t, exitDone, "report", id).Report), "<figure", id)
	}
	slices.Sort(got)
	if diff := cmp.Diff(readText(t, fixture+"/tables.txt"), strings.Join(got, "")); diff != "" {
		t.Errorf("the tables differ: %s", diff)
	}
}

func TestFitsOfFormatOneServeNewRuns(t *testing.T) {
	_, runs := useFormatOne(t)
	for _, job := range []string{"register", "sample", "tune"} {
		if applied := mustRegister(t, "apply", runs[job], formatOne+"/curves.csv"); applied.Curves != 8 || !(applied.SLS < 0.2) {
			t.Errorf("applying the fit of %s gave %+v", job, applied)
		}
	}
	if completed := mustForecast(t, "forecast", "--fit", runs["register"], "--holdout", "last", "--observed", "0.6"); completed.Curves != 7 {
		t.Errorf("forecasting from the stored fit gave %+v", completed)
	}
}

func TestANewerFormatIsRefused(t *testing.T) {
	dir, runs := useFormatOne(t)
	id := runs["register"]
	path := filepath.Join(dir, "runs", id, "manifest.json")
	newer := strings.ReplaceAll(readText(t, path), `"format_version": 1`, fmt.Sprintf(`"format_version": %d`, pipeline.FormatVersion+1))
	if err := os.WriteFile(path, []byte(newer), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, args := range [][]string{{"export", id, "curves"}, {"report", id}, {"resume", id}, {"apply", id, formatOne + "/curves.csv"}} {
		if _, stderr, exit := runCLI(t, args...); exit != exitInvalid || !strings.Contains(stderr, "install a newer Warpline") {
			t.Errorf("%v: exit %d, %s", args, exit, stderr)
		}
	}
	if readText(t, path) != newer {
		t.Error("the newer manifest was overwritten")
	}
}

func TestNamesStayTextInTablesAndOutOfKeys(t *testing.T) {
	cases := reportCases(t)
	dir := os.Getenv("WARPLINE_STORE")
	for name, at := range map[string]struct{ table, column string }{"register": {"parameters", "curve"}, "stations": {"series", "series"}} {
		c := cases[slices.IndexFunc(cases, func(c reportCase) bool { return c.name == name })]
		id := reportJSON(t, c.exit, c.args...).Run
		table, err := openStored(t, dir, id).ReadTable(t.Context(), at.table, at.column)
		if err != nil {
			t.Fatal(err)
		}
		stored := table.Column(at.column).Strings
		exported := exportedText(t, id, at.table)
		for _, awkward := range awkwardNames {
			if !slices.Contains(stored, awkward) {
				t.Errorf("%s: Parquet lacks %q among %q", name, awkward, stored)
			}
			wantText(t, exported, "\n"+strings.Replace(awkward, "=", "'=", 1)+",")
		}
	}
	ours := regexp.MustCompile(`^(\.|[0-9a-f]+|[a-z-]+)(\.(json|html|parquet|arrows))?$`)
	err := fs.WalkDir(os.DirFS(filepath.Dir(dir)), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && (!ours.MatchString(entry.Name()) || entry.Name() == "x" || strings.Contains(path, "long")) {
			t.Errorf("a name has reached the key %s", path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
