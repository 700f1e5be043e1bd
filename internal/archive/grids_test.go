package archive_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/internal/archive"
	"github.com/warpline/warpline/internal/testkit"
)

// gridFile returns a NetCDF file with a variable v on two longitudes. More holds
// further declarations, and data gives time, lon and v.
func gridFile(t *testing.T, steps int, v, more, data string) string {
	t.Helper()
	bytes, err := os.ReadFile(testkit.WriteNetCDF(t, "nc3", fmt.Sprintf(`dimensions: time = %d; lat = 1; lon = 2;
		variables: double time(time); time:units = "days since 2001-01-01"; float lat(lat); float lon(lon); %s v(time, lat, lon); %s
		data: lat = 0; %s`, steps, v, more, data)))
	if err != nil {
		t.Fatal(err)
	}
	return string(bytes)
}

func TestGatherGrids(t *testing.T) {
	first := gridFile(t, 2, "double", "", "time = 0, 1; lon = 180, 359.9; v = 1, 10, 2.2, 20;")
	level := func(time, pascals int) string {
		return gridFile(t, 1, "double", `double p; p:units = "Pa"; v:coordinates = "p";`, fmt.Sprintf("time = %d; lon = 0, 1; v = 1, 2; p = %d;", time, pascals))
	}
	for _, c := range []struct {
		name, a, b string
		mean       bool
		read, said string
	}{
		{name: "longitudes counted and ordered otherwise", a: first, b: gridFile(t, 1, "double", "", "time = 2; lon = -0.1, -180; v = 30, 3;"),
			read: "0N_180E:3:6.2 0N_0.1W:3:60"},
		{name: "their mean", a: first, b: gridFile(t, 1, "double", "", "time = 2; lon = -0.1, -180; v = 30, 3;"), mean: true, read: "mean:3:33.1"},
		{name: "an overlap that agrees within its packing", a: first,
			b:    gridFile(t, 2, "short", "v:scale_factor = 0.5;", "time = 1, 2; lon = 180, 359.9; v = 4, 40, 6, 60;"),
			read: "0N_180E:3:6.2 0N_0.1W:3:60"},
		{name: "another grid", a: first, b: gridFile(t, 1, "double", "", "time = 2; lon = 5, 6; v = 3, 30;"),
			read: "0N_180E:2:3.2 0N_0.1W:2:30 0N_5E:1:3 0N_6E:1:30", said: "kept apart"},
		{name: "one level", a: level(0, 500), b: level(1, 500), read: "0N_0E:2:2 0N_1E:2:4"},
		{name: "two levels", a: level(0, 500), b: level(1, 850), read: "0N_0E:1:1 0N_1E:1:2 b.nc: 0N_0E:1:1 b.nc: 0N_1E:1:2", said: "kept apart"},
		{name: "a mean that loses a cell", a: first, b: gridFile(t, 1, "double", "v:_FillValue = -1.;", "time = 2; lon = 180, 359.9; v = 3, -1;"),
			mean: true, read: "mean:3:19.6", said: "in b.nc it covers only 50%"},
	} {
		t.Run(c.name, func(t *testing.T) {
			inFolder(t, map[string]string{"a.nc": c.a, "b.nc": c.b})
			read, said := gathered(t, input.Options{Mean: c.mean}, archive.JoinNamed)
			if read != c.read || !strings.Contains(said, c.said) || c.said == "" && said != "" {
				t.Errorf("read %q and said %q, want %q and %q", read, said, c.read, c.said)
			}
		})
	}
}

// A large file is read by several tasks, each of which takes some of its time steps.
func TestThePartsOfALargeFileMakeItsSeries(t *testing.T) {
	if testing.Short() {
		t.Skip("it reads 5 million values")
	}
	const steps, cells = 500, 10_000
	times := make([]string, steps)
	for i := range times {
		times[i] = fmt.Sprint(i)
	}
	path := testkit.WriteNetCDF(t, "nc3", fmt.Sprintf(`dimensions: time = %d; x = %d;
		variables: float time(time); time:units = "days since 2001-01-01"; float v(time, x); data: time = %s;`, steps, cells, strings.Join(times, ",")))
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	values := data[len(data)-4*steps*cells:] // the last variable ends the file
	for i := range steps * cells {
		binary.BigEndian.PutUint32(values[4*i:], math.Float32bits(float32(i)+0.5))
	}
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	files := listed(t, path)
	local, err := archive.ReadLocally(t.Context(), archive.Reader{Files: files, Fetch: archive.System{}.Fetcher(input.Options{})}, false)
	if err != nil {
		t.Fatal(err)
	}
	defer local.Close()
	cell := 0
	for _, task := range local.Plan.Tasks {
		spans, err := local.Joiner.Perform(t.Context(), task)
		if err != nil {
			t.Fatal(err)
		}
		for _, s := range slices.Concat(spans...) {
			for step := range steps {
				if len(s.Values) != steps || s.Values[step] != float64(step*cells+cell)+0.5 || s.Position.Cell != cell {
					t.Fatalf("cell %d is wrong at step %d", cell, step)
				}
			}
			cell++
		}
	}
	if reads, joins := len(archive.Divide(files)), len(local.Plan.Tasks); cell != cells || reads < 2 || joins < 2 {
		t.Errorf("%d tasks read, and %d joined, %d cells", reads, joins, cell)
	}
}
