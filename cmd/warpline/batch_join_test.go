package main

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/internal/testkit"
)

// record is a grid of 1 by 3 cells, of which the last is land. Its values are
// multiples of 1/64, which every packing here holds exactly.
type record struct {
	times  []time.Time
	values [][3]float64
}

func newRecord(random *rand.Rand, steps int, next func(time.Time) time.Time) record {
	var r record
	for at := time.Date(2001, 1, 15, 0, 0, 0, 0, time.UTC); len(r.times) < steps; at = next(at) {
		row := [3]float64{0, 0, math.NaN()}
		for c := range 2 {
			v := 280 - 8*math.Cos(2*math.Pi*float64(at.YearDay()-10*c)/365) + 0.3*random.NormFloat64()
			if row[c] = math.Round(64*v) / 64; random.IntN(100) == 0 {
				row[c] = math.NaN()
			}
		}
		r.times, r.values = append(r.times, at), append(r.values, row)
	}
	return r
}

// writePiece writes some steps with their own epoch, unit of time, packing and fill value.
func (r record) writePiece(t *testing.T, random *rand.Rand, path string, first, end int, attributes string) {
	t.Helper()
	epoch := r.times[first].AddDate(0, 0, -random.IntN(5000)).Truncate(24 * time.Hour)
	unit, hours := "hours", 1.0
	if random.IntN(2) == 0 {
		unit, hours = "days", 24
	}
	offset, scale, fill := 0.0, 1.0, -1000-random.IntN(9)
	variable := fmt.Sprintf("float tas(time, lat, lon); tas:_FillValue = %d.f;", fill)
	if random.IntN(2) == 0 {
		offset, scale, fill = float64(270+random.IntN(20)), 1/float64(int(64)<<random.IntN(3)), -32000-random.IntN(9)
		variable = fmt.Sprintf("short tas(time, lat, lon); tas:_FillValue = %ds; tas:add_offset = %.1f; tas:scale_factor = %.9f;", fill, offset, scale)
	}
	var times, values []string
	for i := first; i < end; i++ {
		times = append(times, fmt.Sprint(r.times[i].Sub(epoch).Hours()/hours))
		for _, v := range r.values[i] {
			if v = (v - offset) / scale; math.IsNaN(v) {
				v = float64(fill)
			}
			values = append(values, fmt.Sprint(v))
		}
	}
	written := testkit.WriteNetCDF(t, "nc3", fmt.Sprintf(`dimensions: time = %d; lat = 1; lon = 3;
		variables: double time(time); time:units = "%s since %s"; double lat(lat); lat:units = "degrees_north";
		double lon(lon); lon:units = "degrees_east"; %s tas:units = "K"; %s
		data: time = %s; lat = 50; lon = 0, 10, 20; tas = %s;`,
		end-first, unit, epoch.Format(time.DateOnly), variable, attributes, strings.Join(times, ","), strings.Join(values, ",")))
	if err := os.Rename(written, path); err != nil {
		t.Fatal(err)
	}
}

// writeZarr writes a store of format 2, with chunks of 7 steps and no compression.
func (r record) writeZarr(t *testing.T, dir string) {
	t.Helper()
	files := map[string]string{".zgroup": `{"zarr_format": 2}`}
	array := func(name, dims, units, shape, chunks string) {
		files[name+"/.zarray"] = fmt.Sprintf(`{"zarr_format": 2, "shape": [%s], "chunks": [%s], "dtype": "<f8", "compressor": null, "filters": null,
			"fill_value": "NaN", "order": "C"}`, shape, chunks)
		files[name+"/.zattrs"] = fmt.Sprintf(`{"_ARRAY_DIMENSIONS": [%s], "units": %q}`, dims, units)
	}
	chunk := func(key string, values ...float64) {
		data, _ := binary.Append(nil, binary.LittleEndian, values)
		files[key] = string(data)
	}
	steps := fmt.Sprint(len(r.times))
	array("time", `"time"`, "hours since 1970-01-01", steps, steps)
	chunk("time/0", codec.Map(r.times, func(at time.Time) float64 { return float64(at.Unix() / 3600) })...)
	array("lat", `"lat"`, "degrees_north", "1", "1")
	chunk("lat/0", 50)
	array("lon", `"lon"`, "degrees_east", "3", "3")
	chunk("lon/0", 0, 10, 20)
	array("tas", `"time", "lat", "lon"`, "K", steps+", 1, 3", "7, 1, 3")
	for first := 0; first < len(r.times); first += 7 {
		values := make([]float64, 7*3)
		for i, row := range r.values[first:min(first+7, len(r.times))] {
			copy(values[3*i:], row[:])
		}
		chunk(fmt.Sprintf("tas/%d.0.0", first/7), values...)
	}
	for name, text := range files {
		if err := os.MkdirAll(filepath.Join(dir, filepath.Dir(name)), 0o700); err != nil {
			t.Fatal(err)
		}
		saveStation(t, dir, name, text)
	}
}

// batchTables returns a batch's tables in a fresh store, without what names the files.
func batchTables(t *testing.T, args ...string) map[string][]map[string]string {
	t.Helper()
	useFreshStore(t)
	stderr := wantBatch(t, batchCounts{Series: 3, Done: 2, Skipped: 1}, append(args, "--no-report")...)
	if strings.Contains(stderr, "kept apart") || strings.Contains(stderr, "seems to be missing") {
		t.Errorf("%v: %s", args, stderr)
	}
	tables := map[string][]map[string]string{"series": lastTable(t, "series"), "timing": lastTable(t, "timing")}
	for _, row := range tables["series"] {
		delete(row, "file")
		delete(row, "files")
		delete(row, "grid")
	}
	return tables
}

func TestAnySplitByTimeAndAZarrCopyGiveTheTablesOfOneFile(t *testing.T) {
	for seed, c := range []struct {
		name  string
		steps int
		next  func(time.Time) time.Time
	}{
		{"monthly", 72, func(at time.Time) time.Time { return at.AddDate(0, 1, 0) }},
		{"every 12 hours", 3000, func(at time.Time) time.Time { return at.Add(12 * time.Hour) }},
		{"daily", 1500, func(at time.Time) time.Time { return at.AddDate(0, 0, 1) }},
	} {
		if testing.Short() && seed > 0 {
			break
		}
		t.Run(c.name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(uint64(seed), 14))
			r, dir := newRecord(random, c.steps, c.next), t.TempDir()
			r.writePiece(t, random, filepath.Join(dir, "whole.nc"), 0, c.steps, "")
			r.writeZarr(t, filepath.Join(dir, "copy.zarr"))
			forms := []string{filepath.Join(dir, "copy.zarr")}
			for range 3 {
				folder := t.TempDir()
				for first := 0; first < c.steps; {
					// Pieces of one or two steps cannot tell months from days by themselves.
					end := min(first+[]int{1, 2, 1 + random.IntN(c.steps/2)}[random.IntN(3)], c.steps)
					overlap := min(first, random.IntN(2)*random.IntN(4))
					r.writePiece(t, random, filepath.Join(folder, fmt.Sprintf("%x.nc", random.Uint32())), first-overlap, end, "")
					first = end
				}
				forms = append(forms, folder)
			}
			want := batchTables(t, filepath.Join(dir, "whole.nc"))
			wantValues, _, _ := runCLI(t, "inspect", "--values", filepath.Join(dir, "whole.nc"), "--from", "2002-03-10", "--to", "2004")
			for _, form := range forms {
				if diff := cmp.Diff(want, batchTables(t, form)); diff != "" {
					t.Errorf("%s: %s", form, diff)
				}
				values, stderr, _ := runCLI(t, "inspect", "--values", form, "--from", "2002-03-10", "--to", "2004")
				if !sameValues(values, wantValues) {
					t.Errorf("inspect gives other values for %s: %s", form, stderr)
				}
			}
		})
	}
}

// sameValues compares what inspect prints to the digits that single precision keeps.
func sameValues(a, b string) bool {
	return len(a) > 100 && slices.EqualFunc(strings.Fields(a)[1:], strings.Fields(b)[1:], func(x, y string) bool {
		var u, v float64
		i, j := strings.LastIndex(x, ","), strings.LastIndex(y, ",")
		_, _ = fmt.Sscan(x[i+1:]+" "+y[j+1:], &u, &v)
		return x[:i] == y[:j] && math.Abs(u-v) < 1e-4
	})
}

func TestModelsMembersAndScenariosStayApartOnOneGrid(t *testing.T) {
	monthly := func(at time.Time) time.Time { return at.AddDate(0, 1, 0) }
	for name, c := range map[string]struct {
		files      [2]string // with %d for the piece
		attributes [2]string
		later      bool // the second record follows the first, so no overlap gives it away
		warning    string
	}{
		"by attributes":     {files: [2]string{"a%d.nc", "b%d.nc"}, attributes: [2]string{`:source_id = "A";`, `:source_id = "B";`}, later: true},
		"by CMIP's names":   {files: [2]string{"tas_Amon_M_historical_r1i1p1f1_gn_200%d_v20190308.nc", "tas_Amon_M_ssp245_r1i1p1f1_gn_200%d.nc"}, later: true},
		"by their overlaps": {files: [2]string{"wet_200%d.nc", "dry_200%d.nc"}, warning: "kept apart as different records"},
	} {
		t.Run(name, func(t *testing.T) {
			useFreshStore(t)
			random, dir := rand.New(rand.NewPCG(1, 2)), t.TempDir()
			for k := range 2 {
				r, first := newRecord(random, 96, monthly), 0
				if c.later {
					first = 48 * k
				}
				for piece := range 2 {
					r.writePiece(t, random, filepath.Join(dir, fmt.Sprintf(c.files[k], piece)), first+24*piece, first+24*(piece+1), c.attributes[k])
				}
			}
			if !c.later {
				// Nothing tells the two records' land apart.
				wantText(t, wantBatch(t, batchCounts{Series: 5, Done: 4, Skipped: 1}, dir, "--no-report"), c.warning)
				return
			}
			wantBatch(t, batchCounts{Series: 6, Done: 4, Skipped: 2}, dir, "--no-report")
			wantText(t, wantBatch(t, batchCounts{Series: 3, Done: 2, Skipped: 1}, dir, "--no-report", "--join", "yes"), "joined files of different models")
		})
	}
}

func TestAJobTakesPiecesAndSaysWhatItRead(t *testing.T) {
	useFreshStore(t)
	dir := t.TempDir()
	lines := strings.SplitAfter(monthlyStation(96, 1), "\n")
	saveStation(t, dir, "early.csv", strings.Join(lines[:43], ""))
	saveStation(t, dir, "late.csv", lines[0]+strings.Join(lines[43:], ""))
	whole := filepath.Join(t.TempDir(), "whole.csv")
	saveStation(t, filepath.Dir(whole), "whole.csv", strings.Join(lines, ""))

	_, stderr, exit := runCLI(t, "register", dir)
	if wantText(t, stderr, "--join yes"); exit != exitInvalid {
		t.Errorf("two plain tables gave exit %d", exit)
	}
	stdout, stderr, _ := runCLI(t, "register", dir, "--join", "yes", "--json", "--no-report")
	wantText(t, stderr, `Read 8 curves of 12 points from 2 files, with times from "date".`)
	if run := runJSON[struct{ Run string }](t, exitDone, "register", whole, "--no-report").Run; !strings.Contains(stdout, run) {
		t.Errorf("the pieces did not give the run %s of the whole:\n%s", run, stdout)
	}
}

func TestOneMoreStationStoresOnlyItself(t *testing.T) {
	store, dir := useFreshStore(t), t.TempDir()
	for i := range 12 {
		saveStation(t, dir, fmt.Sprintf("s%02d.csv", i), monthlyStation(60, uint64(i)))
	}
	wantBatch(t, batchCounts{Series: 12, Done: 12}, dir, "--no-report")
	before, _ := filepath.Glob(filepath.Join(store, "inputs", "*"))
	saveStation(t, dir, "a.csv", monthlyStation(60, 99))
	wantBatch(t, batchCounts{Series: 13, Done: 13, Reused: 12}, dir, "--no-report")
	if after, _ := filepath.Glob(filepath.Join(store, "inputs", "*")); len(after) != len(before)+2 {
		t.Errorf("%d inputs became %d; only the station and the list of files are new", len(before), len(after))
	}
	if tiles, _ := filepath.Glob(filepath.Join(store, "runs", "*", "tiles", "*")); len(tiles) > 0 {
		t.Errorf("finished runs keep their tiles: %v", tiles)
	}
}

func TestLostPacksAreReadAndJoinedAgain(t *testing.T) {
	store, dir := useFreshStore(t), t.TempDir()
	for i := range 3 {
		saveStation(t, dir, fmt.Sprintf("s%d.csv", i), monthlyStation(60, uint64(i)))
	}
	wantBatch(t, batchCounts{Series: 3, Done: 3}, dir, "--no-report")
	want := lastTable(t, "timing")
	series, _ := filepath.Glob(filepath.Join(store, "runs", "*", "tasks", "series"))
	for _, lost := range append(series, filepath.Join(store, "inputs")) {
		if err := os.RemoveAll(lost); err != nil {
			t.Fatal(err)
		}
	}
	wantBatch(t, batchCounts{Series: 3, Done: 3}, dir, "--no-report")
	if diff := cmp.Diff(want, lastTable(t, "timing")); diff != "" {
		t.Error(diff)
	}
}

func TestADryBatchReadsItsFilesAndStoresNothing(t *testing.T) {
	store, dir := useFreshStore(t), t.TempDir()
	saveStation(t, dir, "a.csv", monthlyStation(60, 1))
	saveStation(t, dir, "b.csv", monthlyStation(60, 2))
	type plan struct {
		Run    string
		Stages []struct{ Tasks int }
	}
	dry := runJSON[plan](t, exitDone, "batch", dir, "--dry-run")
	if stored, _ := os.ReadDir(store); len(stored) > 0 || dry.Stages[1].Tasks != 2 {
		t.Errorf("the plan is %+v, and the store has %v", dry, stored)
	}
	if done := runJSON[plan](t, exitDone, "batch", dir, "--no-report"); done.Run != dry.Run {
		t.Errorf("the dry run named %s, but the run is %s", dry.Run, done.Run)
	}
	if _, stderr, exit := runCLI(t, "batch", dir, "--dry-run", "--var", "rain"); exit != exitInvalid {
		t.Errorf("a wrong flag gave exit %d: %s", exit, stderr)
	}
}

func TestABatchReadsStandardInputBesideFiles(t *testing.T) {
	useFreshStore(t)
	dir := t.TempDir()
	saveStation(t, dir, "a.csv", monthlyStation(60, 1))
	stdout, stderr, exit := runCLIWithInput(t, monthlyStation(60, 2), "batch", dir, "-", "--no-report")
	if wantText(t, stdout, "2 done"); exit != exitDone {
		t.Errorf("exit %d: %s", exit, stderr)
	}
}
