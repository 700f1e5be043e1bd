package input_test

import (
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda/cycles"
	"github.com/warpline/warpline/internal/testkit"
)

func openArchive(t *testing.T, name string, options input.Options) *input.File {
	t.Helper()
	path := testkit.Shared(t, "archives/"+name)
	f, err := input.Open(path, options)
	testkit.NeedNetCDF(t, err)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(f.Close)
	return f
}

// The counts and values were found apart from Warpline.
func TestArchivesGiveTheirCheckValues(t *testing.T) {
	const ahccdDays = 23360
	for _, c := range []struct {
		name                  string
		options               input.Options
		observations, flagged int
		date                  string // in the first series
		value                 float64
	}{
		{"nino12_monthly.csv", input.Options{}, 732, 0, "2010-12", 22.07},
		{"npfda-elnino.dat", input.Options{Start: "1950-06"}, 648, 0, "2004-05", 23.05},
		{"sstoi.indices", input.Options{Var: "NINO1+2"}, 531, 0, "1997-12", 26.57},
		{"wksst9120.for", input.Options{Var: "Nino1+2 SST"}, 2346, 0, "1997-12-17", 26.6},
		{"nina1.data", input.Options{}, 896, 0, "1997-12", 27.06},
		{"GLB.Ts+dSST.csv", input.Options{}, 1653, 0, "2016-02", 1.34},
		{"N_seaice_extent_daily_v3.0.csv", input.Options{Var: "Extent"}, 14181, 0, "2012-09-16", 3.340},
		{"co2_mm_mlo.txt", input.Options{Var: "average"}, 752, 0, "2000-01", 369.29},
		{"USC00323117.dly", input.Options{Var: "TMAX"}, 38388 - 267, 267, "1893-01-01", -2.2},
		{"ecmwf_t_monthly_packed.nc", input.Options{Var: "t"}, 12300, 0, "1980-01", 229.2488},
		{"oisst_short.nc", input.Options{}, 59900, 0, "1982-01-01", 20.89},
		{"ahccd_1950-2013.nc", input.Options{Var: "tasmax", Series: "Vancouver"}, ahccdDays - 1, 0, "1950-01-01", -1.1},
		{"ahccd_1950-2013.nc", input.Options{Var: "tasmax", Series: "Kugluktuk"}, ahccdDays - 169, 0, "", 0},
		{"ahccd_1950-2013.nc", input.Options{Var: "tasmax", Series: "amos"}, ahccdDays - 1101, 0, "", 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := openArchive(t, c.name, c.options)
			s, err := f.Summarise(cycles.Options{Rule: cycles.Trough})
			if err != nil || s.Observations != c.observations || s.Flagged != c.flagged || s.Curves < 39 {
				t.Fatalf("got %+v, %v", s, err)
			}
			var out strings.Builder
			if err := f.WriteValues(&out, strings.ToLower); err != nil {
				t.Fatal(err)
			}
			_, rest, _ := strings.Cut(out.String(), ","+c.date+",")
			text, _, _ := strings.Cut(rest, "\n")
			if v, _ := strconv.ParseFloat(text, 64); math.Abs(v-c.value) > 5e-5 {
				t.Errorf("%s is %s, want %v", c.date, text, c.value)
			}
		})
	}
}

// Earls and Hooker's 29 years, of which 6, 18, 3 and 2 last 11, 12, 13 and 14 months.
func TestThePapersCycles(t *testing.T) {
	f := openArchive(t, "npfda-elnino.dat", input.Options{Start: "1950-06"})
	sum := 0.0
	for s, err := range f.Series {
		must(t, err)
		for _, v := range s.Values {
			sum += v
		}
	}
	if math.Abs(sum-14926.93) > 1e-6 {
		t.Errorf("the values sum to %v", sum)
	}
	d, err := f.Dataset(cycles.Options{Rule: cycles.Trough, StartAbove: new(19.5), StartBelow: new(21.0)})
	if err != nil {
		t.Fatal(err)
	}
	var lengths [4]int
	for _, c := range d.Curves {
		lengths[len(c.T)-12]++
	}
	if lengths != [4]int{6, 18, 3, 2} || d.Curves[0].Name != "1950-09" || d.Curves[28].Name != "2002-09" {
		t.Errorf("lengths %v, from %s to %s", lengths, d.Curves[0].Name, d.Curves[len(d.Curves)-1].Name)
	}
}

func TestNotesTellWhatWasLeftOut(t *testing.T) {
	f := openArchive(t, "USC00323117.dly", input.Options{Var: "TMAX"})
	if _, err := f.Dataset(cycles.Options{}); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"calendar years", "left out: 267", "1919 to 1936", "smoothed"} {
		if !strings.Contains(strings.Join(f.Notes, "\n"), want) {
			t.Errorf("%q lacks %q", f.Notes, want)
		}
	}
}

// Wherever a download stops, the values that are read are those of the whole file.
func TestCutArchivesGiveNoWrongValue(t *testing.T) {
	for name, options := range map[string]input.Options{
		"nino12_monthly.csv": {}, "sstoi.indices": {Var: "NINO3.4 ANOM"}, "wksst9120.for": {Var: "Nino4 SSTA"}, "nina1.data": {},
		"GLB.Ts+dSST.csv": {}, "co2_mm_mlo.txt": {Var: "average"}, "N_seaice_extent_daily_v3.0.csv": {}, "USC00323117.dly": {Var: "TMAX"},
	} {
		data, err := os.ReadFile(testkit.Shared(t, "archives/"+name))
		must(t, err)
		head := string(data[:min(len(data), 7000)])
		head = head[:strings.LastIndexByte(head, '\n')+1]
		whole, err := values(head, options)
		must(t, err)
		for size := len(head) - 280; size < len(head); size++ {
			if got, err := values(head[:size], options); err == nil && !strings.HasPrefix(whole+" ", got+" ") {
				t.Errorf("%s, cut after %q, ends in %s", name, head[size-20:size], got[max(len(got)-40, 0):])
			}
		}
	}
}
