package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/warpline/warpline/internal/testkit"
)

// The rotated grid has 2 levels of 2 rows and 3 columns, with time between them.
const (
	rotatedMonths = 8 * 12
	rotatedCDL    = `dimensions: plev = 2; time = 96; rlat = 2; rlon = 3;
	variables:
		double time(time); time:units = "months since 2001-01-01"; time:calendar = "360_day";
		int plev(plev); plev:units = "Pa"; plev:positive = "down";
		float rlat(rlat); rlat:standard_name = "grid_latitude"; rlat:units = "degrees";
		float rlon(rlon); rlon:standard_name = "grid_longitude"; rlon:units = "degrees";
		double lat(rlat, rlon); lat:units = "degrees_north"; double lon(rlat, rlon); lon:units = "degrees_east";
		char pole; pole:grid_mapping_name = "rotated_latitude_longitude";
		pole:grid_north_pole_latitude = 39.25; pole:grid_north_pole_longitude = -162.;
		float ta(plev, time, rlat, rlon); ta:units = "K"; ta:coordinates = "lat lon"; ta:grid_mapping = "pole"; ta:_FillValue = -999.f;
	data: plev = 85000, 5000; rlat = -1.1, 1.1; rlon = -2.2, 0, 2.2;
		lat = 49.6, 49.7, 49.6, 51.8, 51.9, 51.8; lon = 14.6, 18, 21.4, 14.4, 18, 21.6; time = %s; ta = %s;`
)

// writeRotated gives each cell a trend of its own, and leaves the first one empty.
func writeRotated(t *testing.T, scale float64) string {
	t.Helper()
	var times, values []string
	for i := range 2 * rotatedMonths * 6 {
		level, month, cell := i/(6*rotatedMonths), float64(i/6%rotatedMonths), i%6
		late := scale * float64((1-2*level)*cell) * month / 1000
		value := fmt.Sprintf("%.3f", 280-8*math.Cos((month-late)*math.Pi/6)+0.05*math.Sin(float64(i*i)))
		if cell == 0 {
			value = "_"
		}
		if values = append(values, value); i < rotatedMonths {
			times = append(times, strconv.Itoa(i))
		}
	}
	return testkit.WriteNetCDF(t, "nc3", fmt.Sprintf(rotatedCDL, strings.Join(times, ","), strings.Join(values, ",")))
}

func mustBatch(t *testing.T, args ...string) {
	t.Helper()
	if _, stderr, exit := runCLI(t, append([]string{"batch", "--no-report"}, args...)...); exit != exitDone {
		testkit.NeedNetCDF(t, fmt.Errorf("%s", stderr))
		t.Fatalf("exit %d: %s", exit, stderr)
	}
}

// exportedRecords returns the rows of a table of the last run, by column.
func exportedRecords(t *testing.T, table string) (records []map[string]string) {
	t.Helper()
	lines, err := csv.NewReader(strings.NewReader(exportedText(t, "last", table))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range lines[1:] {
		record := map[string]string{}
		for i, name := range lines[0] {
			record[name] = line[i]
		}
		records = append(records, record)
	}
	return records
}

func exportNetCDF(t *testing.T, table string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), table+".nc")
	if stdout, stderr, exit := runCLI(t, "export", "last", table, "--format", "netcdf", "-o", path); exit != exitDone || stdout != "" {
		t.Fatalf("exit %d: %s", exit, stderr)
	}
	return path
}

// opened is what xarray finds of one variable: its shape, and each value that is not
// missing, with all its coordinates.
type opened struct {
	Shape  string
	Values []struct {
		Value, Lat, Lon, Plev, Year float64
		Series, Time                string
	}
}

func openWithXarray(t *testing.T, path, variable string) (got opened) {
	t.Helper()
	const script = `import json, sys, xarray
v = xarray.open_dataset(sys.argv[1])[sys.argv[2]]
rows = v.to_dataframe("value").dropna(subset="value").reset_index().to_json(orient="records", double_precision=15, date_format="iso")
print(json.dumps({"shape": " ".join(f"{d}={n}" for d, n in v.sizes.items()), "values": json.loads(rows)}))`
	// Debian's packages serve only its own Python.
	out, err := exec.CommandContext(t.Context(), "/usr/bin/python3", "-c", script, path, variable).Output()
	if err != nil && exec.CommandContext(t.Context(), "/usr/bin/python3", "-c", "import xarray, netCDF4").Run() != nil {
		testkit.Unavailable(t, "xarray (Debian: python3-xarray and python3-netcdf4) is absent")
	}
	if err != nil || json.Unmarshal(out, &got) != nil {
		t.Fatalf("xarray: %v: %s", err, out)
	}
	return got
}

// runCDO fails on a warning too.
func runCDO(t *testing.T, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath("cdo"); err != nil {
		testkit.Unavailable(t, "cdo (Debian: cdo) is absent")
	}
	out, err := exec.CommandContext(t.Context(), "cdo", append([]string{"-s"}, args...)...).CombinedOutput()
	if err != nil || strings.Contains(string(out), "Warning") {
		t.Fatalf("cdo %v: %v: %s", args, err, out)
	}
	return strings.Join(strings.Fields(string(out)), " ")
}

// wantColumn checks values, by their keys, against a column of a table.
func wantColumn(t *testing.T, got map[string]float64, table, column string, keys ...string) {
	t.Helper()
	n := 0
	for _, record := range exportedRecords(t, table) {
		want, err := strconv.ParseFloat(record[column], 64)
		if err != nil {
			continue
		}
		n++
		var key []string
		for _, name := range keys {
			key = append(key, record[name])
		}
		if value, ok := got[strings.Join(key, " ")]; !ok || math.Abs(value-want) > 1e-9 {
			t.Fatalf("%s at %v is %v, and not %v", column, key, value, want)
		}
	}
	if n == 0 || n != len(got) {
		t.Errorf("the file has %d values of %s, and the table %d", len(got), column, n)
	}
}

func TestNetCDFPutsNumbersBackOnARotatedGrid(t *testing.T) {
	useFreshStore(t)
	mustBatch(t, writeRotated(t, 1))
	timing, series := exportNetCDF(t, "timing"), exportNetCDF(t, "series")
	wantText(t, runCDO(t, "sinfo", timing), "curvilinear : points=6 (3x2)", "rotated_latitude_longitude", "pressure : levels=2", "time : 8 steps")
	wantText(t, runCDO(t, "sinfo", series), "curvilinear : points=6 (3x2)")

	trends := map[string]float64{}
	cells := strings.Fields(runCDO(t, "outputtab,nohead,lat,lon,lev,value", "-selname,trend", series))
	for i := 0; i+3 < len(cells); i += 4 {
		if value, _ := strconv.ParseFloat(cells[i+3], 64); value < 1e30 {
			trends[fmt.Sprintf("%s %s plev=%s", cells[i], cells[i+1], cells[i+2])] = value
		}
	}
	wantColumn(t, trends, "series", "trend", "lat", "lon", "layer")

	got, shifts := openWithXarray(t, timing, "shift_days"), map[string]float64{}
	for _, v := range got.Values {
		shifts[fmt.Sprintf("%vN_%vE_plev=%v %v", v.Lat, v.Lon, v.Plev, v.Year)] = v.Value
	}
	wantColumn(t, shifts, "timing", "shift_days", "series", "season_year")
	wantText(t, got.Shape, "time=8 plev=2 rlat=2 rlon=3")
}

func TestNetCDFHoldsThePartOfTheGridThatWasRead(t *testing.T) {
	useFreshStore(t)
	mustBatch(t, writeRotated(t, 1), writeRotated(t, -1), "--join", "no", "--box", "17,22,51,52", "--layer", "5000")
	got := openWithXarray(t, exportNetCDF(t, "series"), "trend")
	if v := got.Values; got.Shape != "file=2 plev=1 rlat=1 rlon=2" || len(v) != 4 || v[1].Lon != 21.6 || v[1].Plev != 5000 || v[1].Value*v[3].Value >= 0 {
		t.Errorf("xarray finds %+v", got)
	}
}

func TestNetCDFListsStationsAndTheirForecasts(t *testing.T) {
	useFreshStore(t)
	mustBatch(t, writeSeasons(t, []string{"Zürich 東京", "b"}, func(i int) (lat, lon int) { return 40 + i, 7 * i }), "--job", "forecast", "--replicates", "10")
	wantText(t, runCDO(t, "sinfo", exportNetCDF(t, "timing")), "unstructured : points=2", "time : 12 steps")

	got, want := map[string]float64{}, map[string]float64{}
	for _, v := range openWithXarray(t, exportNetCDF(t, "forecast"), "upper").Values {
		got[fmt.Sprint(v.Series, v.Lat, v.Time[:7])] = v.Value
	}
	for _, r := range exportedRecords(t, "forecast") {
		if lat, _ := strconv.ParseFloat(r["lat"], 64); r["function"] == "unregistered" {
			want[fmt.Sprint(r["series"], lat, r["date"])], _ = strconv.ParseFloat(r["upper"], 64)
		}
	}
	for key, upper := range want {
		if math.Abs(got[key]-upper) > 1e-9 || len(got) != len(want) {
			t.Fatalf("the upper limit at %s is %v, and not %v", key, got[key], upper)
		}
	}
}

func TestAFailedExportKeepsTheFile(t *testing.T) {
	useFreshStore(t)
	curves := testkit.WriteCurves(t, testkit.Peaks{Curves: 3, Points: 21, Warping: 0.2, Seed: 1}.Simulate().Curves)
	path := writeText(t, "old.nc", "old")
	for table, job := range map[string]string{"curves": "register", "timing": "batch"} {
		runCLI(t, job, curves, "--no-report")
		_, stderr, exit := runCLI(t, "export", "last", table, "-o", path)
		if files, _ := os.ReadDir(filepath.Dir(path)); exit != exitInvalid || readText(t, path) != "old" || len(files) != 1 {
			t.Errorf("%s: exit %d, leaving %v", job, exit, files)
		}
		wantText(t, stderr, "--format csv")
	}
	if runCLI(t, "export", "last", "timing", "--format", "csv", "-o", path); readText(t, path) != exportedText(t, "last", "timing") {
		t.Errorf("the file holds %q", readText(t, path))
	}
}
