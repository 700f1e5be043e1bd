package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/internal/testkit"
)

type batchCounts struct{ Series, Done, Reused, Skipped, Failed int }

// wantBatch runs a batch and checks its counts and its exit code.
func wantBatch(t *testing.T, want batchCounts, args ...string) (stderr string) {
	t.Helper()
	stdout, stderr, exit := runCLI(t, append([]string{"batch", "--json"}, args...)...)
	var got batchCounts
	if err := json.Unmarshal([]byte(stdout), &got); err != nil || got != want || exit != min(want.Failed, 1)*exitPartial {
		t.Fatalf("%v: got %+v and exit %d, want %+v\n%s", args, got, exit, want, stderr)
	}
	return stderr
}

// lastTable returns the rows of a table of the last run, by column name.
func lastTable(t *testing.T, table string) (rows []map[string]string) {
	t.Helper()
	stdout, stderr, _ := runCLI(t, "export", "last", table)
	records, err := csv.NewReader(strings.NewReader(stdout)).ReadAll()
	if err != nil || len(records) == 0 {
		t.Fatal(err, stderr)
	}
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, name := range records[0] {
			row[name] = record[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func saveStation(t *testing.T, dir, name, text string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// monthlyStation returns a seasonal series from 2000 on, whose noise the seed sets.
func monthlyStation(months int, seed uint64) string {
	random := rand.New(rand.NewPCG(seed, 0))
	text := "date,temp\n"
	for m := range months {
		text += fmt.Sprintf("%d-%02d,%.3f\n", 2000+m/12, 1+m%12, 10-8*math.Cos(float64(m)*math.Pi/6)+0.3*random.NormFloat64())
	}
	return text
}

func TestBatchComputesOnlyWhatChanged(t *testing.T) {
	useFreshStore(t)
	dir := t.TempDir()
	for i := range 6 {
		saveStation(t, dir, fmt.Sprintf("s%d.csv", i), monthlyStation(96, uint64(i)))
	}
	saveStation(t, dir, "broken.csv", strings.Replace(monthlyStation(96, 7), "2003-04,", "2003-04,x", 1))
	saveStation(t, dir, "flat.csv", "date,temp\n2000-01,1\n2000-02,1\n")
	saveStation(t, dir, "young.csv", monthlyStation(15, 8))
	saveStation(t, dir, ".DS_Store", "\x00")

	stderr := wantBatch(t, batchCounts{Series: 9, Done: 6, Skipped: 2, Failed: 1}, dir)
	wantText(t, stderr, "broken.csv", "line 41")
	wantText(t, fmt.Sprint(lastTable(t, "series")), "constant", "1 whole cycle", "series:s5")
	wantBatch(t, batchCounts{Series: 9, Done: 6, Reused: 6, Skipped: 2, Failed: 1}, dir)

	saveStation(t, dir, "broken.csv", monthlyStation(96, 7))
	saveStation(t, dir, "s3.csv", monthlyStation(108, 3))
	wantBatch(t, batchCounts{Series: 9, Done: 7, Reused: 5, Skipped: 2}, filepath.Join(dir, "*.csv"))
	reused := fmt.Sprint(lastTable(t, "timing"))
	wantBatch(t, batchCounts{Series: 9, Done: 7, Skipped: 2}, dir, "--gamma-w", "20")

	useFreshStore(t)
	wantBatch(t, batchCounts{Series: 9, Done: 7, Skipped: 2}, dir, "--workers", "1")
	if fmt.Sprint(lastTable(t, "timing")) != reused {
		t.Error("reused results differ from fresh ones")
	}
}

func TestBatchComputesAgainWhatAnEarlierRunLost(t *testing.T) {
	dir, runs := t.TempDir(), t.TempDir()
	saveStation(t, dir, "a.csv", monthlyStation(60, 1))
	saveStation(t, dir, "b.csv", monthlyStation(60, 2))
	wantBatch(t, batchCounts{Series: 2, Done: 2}, dir, "--store", runs)
	results, _ := filepath.Glob(filepath.Join(runs, "runs", "*", "tasks", "series", "*"))
	saveStation(t, filepath.Dir(results[0]), filepath.Base(results[0]), "damaged")
	saveStation(t, dir, "c.csv", monthlyStation(60, 3))
	wantBatch(t, batchCounts{Series: 3, Done: 3, Reused: 1}, dir, "--store", runs)
}

func TestBatchForecastsEachSeriesByItself(t *testing.T) {
	useFreshStore(t)
	dir := t.TempDir()
	saveStation(t, dir, "running.csv", monthlyStation(12*15+6, 1))
	saveStation(t, dir, "whole.csv", monthlyStation(12*15, 2))
	wantBatch(t, batchCounts{Series: 2, Done: 1, Skipped: 1}, dir, "--job", "forecast")
	together := lastTable(t, "forecast")
	found := false
	for _, row := range together {
		if estimate, _ := strconv.ParseFloat(row["estimate"], 64); row["date"] == "2015-10" {
			found = math.Abs(estimate-10) < 0.8
		}
	}
	if !found {
		t.Errorf("October is not near 10 in %v", together)
	}
	useFreshStore(t)
	saveStation(t, dir, "another.csv", monthlyStation(12*15+6, 3))
	wantBatch(t, batchCounts{Series: 3, Done: 2, Skipped: 1}, dir, "--job", "forecast")
	if rows := lastTable(t, "forecast"); fmt.Sprint(rows[len(rows)-len(together):]) != fmt.Sprint(together) {
		t.Error("a series' forecast depends on the other series")
	}
}

// Each year's season is moved by a known number of days, under a trend and noise.
func TestBatchRecoversKnownShifts(t *testing.T) {
	const firstYear, years = 1981, 30
	for _, c := range []struct {
		name, rule string
		low        float64 // the day of the year
		step       int
	}{{"north", "year", 15, 1}, {"south", "year", 197, 1}, {"weekly", "year", 15, 7}, {"troughs", "trough", 5, 1}, {"peaks", "peak", 187, 1}} {
		useFreshStore(t)
		random := rand.New(rand.NewPCG(5, 0))
		shifts := make([]float64, years+1)
		for i := range shifts {
			shifts[i] = 8 * random.NormFloat64()
		}
		var text strings.Builder
		text.WriteString("date,temp\n")
		for day := time.Date(firstYear, 1, 1, 0, 0, 0, 0, time.UTC); day.Year() < firstYear+years; day = day.AddDate(0, 0, c.step) {
			y := day.Year() - firstYear
			season := -10 * math.Cos(2*math.Pi*(float64(day.YearDay())-c.low-shifts[y])/365.25)
			fmt.Fprintf(&text, "%s,%.2f\n", day.Format(time.DateOnly), season+0.03*float64(y)+1.5/math.Sqrt(float64(c.step))*random.NormFloat64())
		}
		dir := t.TempDir()
		saveStation(t, dir, "station.csv", text.String())
		wantBatch(t, batchCounts{Series: 1, Done: 1}, dir, "--cycles", c.rule)
		var found, truth []float64
		for _, row := range lastTable(t, "timing") {
			year, _ := strconv.Atoi(row["year"])
			shift, _ := strconv.ParseFloat(row["shift_days"], 64)
			found, truth = append(found, shift), append(truth, shifts[year-firstYear])
		}
		_, slope := stat.LinearRegression(truth, found, nil, false)
		r := stat.Correlation(found, truth, nil)
		t.Logf("%s: correlation %.3f, slope %.2f", c.name, r, slope)
		if r < 0.95 || slope < 0.7 || slope > 1.2 {
			t.Errorf("%s: the shifts were not recovered", c.name)
		}
	}
}

func TestEveryArchiveRegisters(t *testing.T) {
	useFreshStore(t)
	for _, args := range [][]string{
		{"nino12_monthly.csv"}, {"npfda-elnino.dat", "--start", "1950-06"}, {"sstoi.indices", "--var", "NINO1+2"},
		{"wksst9120.for", "--var", "Nino1+2 SST"}, {"nina1.data"}, {"GLB.Ts+dSST.csv"}, {"N_seaice_extent_daily_v3.0.csv"},
		{"co2_mm_mlo.txt"}, {"USC00323117.dly", "--var", "TMAX"},
	} {
		args[0] = testkit.Shared(t, "archives/"+args[0])
		for _, rule := range []string{"year", "trough"} {
			if _, stderr, exit := runCLI(t, append([]string{"register", "--cycles", rule}, args...)...); exit != exitDone {
				t.Errorf("%v by %s: exit %d: %s", args, rule, exit, stderr)
			}
		}
	}
	wantBatch(t, batchCounts{Series: 25, Done: 25}, testkit.Shared(t, "archives/ecmwf_t_monthly_packed.nc"), "--cycles", "trough")
	wantBatch(t, batchCounts{Series: 4, Done: 4}, testkit.Shared(t, "archives/oisst_short.nc"))
	wantBatch(t, batchCounts{Series: 3, Done: 3}, testkit.Shared(t, "archives/ahccd_1950-2013.nc"), "--var", "tasmax")
	if row := lastTable(t, "timing")[0]; row["series"] != "Vancouver" || row["lat"] != "49.1" || row["lon"] != "-123.1" {
		t.Errorf("the first row of timing is %v", row)
	}
}

func TestBatchRefusesWhatNoFileCouldMend(t *testing.T) {
	useFreshStore(t)
	dir := t.TempDir()
	saveStation(t, dir, "a.csv", monthlyStation(60, 1))
	for want, args := range map[string][]string{
		"no such file":         {dir, filepath.Join(dir, "*.nc")},
		`"temp"`:               {dir, "--var", "rain"},
		"register or forecast": {dir, "--job", "sample"},
		"need --job forecast":  {dir, "--observed", "5"},
	} {
		if _, stderr, exit := runCLI(t, append([]string{"batch"}, args...)...); exit != exitInvalid || !strings.Contains(stderr, want) {
			t.Errorf("%v: exit %d: %s", args, exit, stderr)
		}
	}
}
