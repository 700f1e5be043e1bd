package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

// storedDivision is what a forecast's task "divide" found in earlier runs.
type storedDivision struct{ Stored []struct{ First, End int } }

func TestForecastReusesStoredReplicates(t *testing.T) {
	run := func(dir, replicates, size string) (id, tables string, reused int) {
		f := mustForecast(t, ninoCycles(t, "forecast", "--from", "1990", "--replicates", replicates, "--task-size", size, "--draws", "5", "--store", dir)...)
		for _, table := range f.Tables {
			stdout, _, _ := runCLI(t, "export", f.Run, table, "--store", dir)
			tables += stdout
		}
		d, err := pipeline.Load[storedDivision](t.Context(), &pipeline.Run{Store: store.Dir(dir), Manifest: pipeline.Manifest{ID: f.Run}}, "divide", 0)
		if err != nil {
			t.Fatal(err)
		}
		for _, share := range d.Stored {
			reused += share.End - share.First
		}
		return f.Run, tables, reused
	}
	_, want, _ := run(t.TempDir(), "64", "64")
	dir := t.TempDir()
	first, _, _ := run(dir, "60", "20")
	damaged := filepath.Join(dir, "runs", first, "tasks", "bootstrap", "0000001.arrows")
	if err := os.WriteFile(damaged, []byte("damaged"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		size   string
		reused int
	}{{"7", 60}, {"50", 64}} {
		if _, got, reused := run(dir, "64", c.size); got != want || reused != c.reused || len(want) == 0 {
			t.Errorf("tasks of %s: %d replicates were found, want %d; the tables are a fresh run's: %t", c.size, reused, c.reused, got == want)
		}
	}
}

func TestForecastRefusesAbsurdSizes(t *testing.T) {
	useFreshStore(t)
	for want, args := range map[string][]string{
		"must be from 1 to 100000000": {"--replicates", "1000000000", "--task-size", "1"},
		"raise --task-size":           {"--replicates", "100000000", "--task-size", "1"},
		"draws in all":                {"--replicates", "100000000", "--draws", "1000000"},
	} {
		if _, stderr, exit := runCLI(t, ninoCycles(t, "forecast", args...)...); exit != 2 || !strings.Contains(stderr, want) {
			t.Errorf("%v: exit %d, want 2 and %q in\n%s", args, exit, want, stderr)
		}
	}
}
