package input_test

import (
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/internal/testkit"
)

// Each store gives the values that xarray reads from it, on the grid of the NetCDF file.
func TestStoresThatXarrayWrote(t *testing.T) {
	if testing.Short() {
		t.Skip("starts Python")
	}
	dir := t.TempDir()
	testkit.Python(t, []string{"xarray", "zarr", "netCDF4"}, "testdata/write_stores.py", dir)
	whole := opened(t, filepath.Join(dir, "whole.nc"), input.Options{})
	truths, err := filepath.Glob(filepath.Join(dir, "*.csv"))
	if err != nil || len(truths) < 20 {
		t.Fatalf("found %d stores, %v", len(truths), err)
	}
	for _, truth := range truths {
		path := strings.TrimSuffix(truth, ".csv")
		t.Run(filepath.Base(path), func(t *testing.T) {
			f := opened(t, path, input.Options{})
			if diff := cmp.Diff(whole.Grid, f.Grid); diff != "" || f.Identity != whole.Identity {
				t.Errorf("%+v, and a grid that differs from NetCDF's:\n%s", f.Identity, diff)
			}
			text, err := os.ReadFile(truth)
			must(t, err)
			compareWithRows(t, allSeries(t, f.Series), strings.Fields(string(text)))
		})
	}
}

// compareWithRows allows for xarray, which unpacks short integers in single precision.
func compareWithRows(t *testing.T, all []input.Series, rows []string) {
	t.Helper()
	for _, s := range all {
		for i, v := range s.Values {
			if math.IsNaN(v) {
				continue
			}
			if len(rows) == 0 {
				t.Fatalf("%s has more values than xarray found", s.Name)
			}
			date, number, _ := strings.Cut(rows[0], ",")
			if want, _ := strconv.ParseFloat(number, 64); date != s.Label(i) || math.Abs(v-want) > 2e-7*want {
				t.Fatalf("%s has %s,%v where xarray has %s", s.Name, s.Label(i), v, rows[0])
			}
			rows = rows[1:]
		}
	}
	if len(rows) > 0 {
		t.Errorf("%d values are lost", len(rows))
	}
}
