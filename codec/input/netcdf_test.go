package input_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/internal/testkit"
)

func netCDF(t *testing.T, kind, cdl string) string {
	t.Helper()
	data, err := os.ReadFile(testkit.WriteNetCDF(t, kind, cdl))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// gridCDL has two days on a grid of 2 × 2, with a variable of the given dimensions.
func gridCDL(dims, data string) string {
	return `dimensions: time = 2; lat = 2; lon = 2; variables:
		int time(time); time:units = "days since 2000-01-01"; float lat(lat); float lon(lon); double v(` + dims + `);
		data: time = 0, 1; lat = 0, 60; lon = 10.1, 350; v = ` + data + ";"
}

// pointCDL has a single series of two steps.
func pointCDL(timeAttributes, times, variable, data string) string {
	return fmt.Sprintf("dimensions: time = unlimited; nv = 2; variables: double time(time); %s; %s; data: time = %s; v = %s;", timeAttributes, variable, times, data)
}

func TestNetCDFGrids(t *testing.T) {
	const all = "0N_10.1E,2000-01-01,1 0N_10.1E,2000-01-02,5 0N_10W,2000-01-01,2 0N_10W,2000-01-02,6 " +
		"60N_10.1E,2000-01-01,3 60N_10.1E,2000-01-02,7 60N_10W,2000-01-01,4 60N_10W,2000-01-02,8"
	cdl := gridCDL("time, lat, lon", "1, 2, 3, 4, 5, 6, 7, 8")
	grid := netCDF(t, "nc3", cdl)
	box := func(west, east float64) *input.Box { return &input.Box{West: west, East: east, South: -90, North: 90} }
	levels := netCDF(t, "nc4", `dimensions: time = 2; level = 2; y = 1; x = 2; variables: int time(time); time:units = "days since 2000-01-01";
		int level(level); float north(y, x); north:units = "degrees_north"; float east(y, x); east:units = "degree_E"; short v(time, level, y, x);
		data: time = 0, 1; level = 850, 500; north = 1, 2; east = 3, 4; v = 1, 2, 3, 4, 5, 6, 7, 8;`)
	checkReadings(t, []reading{
		{name: "classic", data: grid, want: all},
		{name: "64-bit offsets", data: netCDF(t, "nc6", cdl), want: all},
		{name: "64-bit data", data: netCDF(t, "nc5", cdl), want: all},
		{name: "NetCDF-4, gzipped", data: gzipped(netCDF(t, "nc4", cdl)), want: all},
		{name: "time last", data: netCDF(t, "nc3", gridCDL("lat, lon, time", "1, 5, 2, 6, 3, 7, 4, 8")), want: all},
		{name: "time between", data: netCDF(t, "nc3", gridCDL("lon, time, lat", "1, 3, 5, 7, 2, 4, 6, 8")), options: input.Options{Series: "60N_10.1E"}, want: "60N_10.1E,2000-01-01,3 60N_10.1E,2000-01-02,7"},
		{name: "nearest", data: grid, options: input.Options{Series: "50,-8", From: "2000-01-02"}, want: "60N_10W,2000-01-02,8"},
		{name: "box west", data: grid, options: input.Options{Box: box(-15, -5), To: "2000-01-01"}, want: "0N_10W,2000-01-01,2 60N_10W,2000-01-01,4"},
		{name: "box across Greenwich", data: grid, options: input.Options{Box: box(350, 10.1)}, want: all},
		{name: "box across the date line", data: grid, options: input.Options{Box: box(170, -5), To: "2000-01-01"}, want: "0N_10W,2000-01-01,2 60N_10W,2000-01-01,4"},
		{name: "weighted mean", data: netCDF(t, "nc3", gridCDL("time, lat, lon", "0, _, 3, _, _, _, 8, _")), options: input.Options{Mean: true}, want: "mean,2000-01-01,1.00000…mean,2000-01-02,8"},
		{name: "curvilinear layer", data: levels, options: input.Options{Layer: new(500.0), Series: "2,4"}, want: "2N_4E_level=500,2000-01-01,4 2N_4E_level=500,2000-01-02,8"},
		{name: "stations", want: "Oslo,2000-01,1 Oslo,2000-02,3 Bern,2000-01,2 Bern,2000-02,4", data: netCDF(t, "nc3", `dimensions: t = 2; s = 2; n = 6;
			variables: float t(t); t:units = "months since 2000-1-1"; char name(s, n); float v(t, s);
			data: t = 0.5, 1.5; name = "Oslo", "Bern"; v = 1, 2, 3, 4;`)},
	})
	checkRefusals(t, []reading{
		{name: "empty box", data: grid, options: input.Options{Box: box(100, 120)}, want: "--box|0N_10.1E to 60N_10W"},
		{name: "no such variable", data: grid, options: input.Options{Var: "sst"}, want: `--var|"v"`},
		{name: "no time", data: netCDF(t, "nc3", "dimensions: x = 1; variables: int v(x);"), want: "time axis"},
	})
}

func TestNetCDFTimes(t *testing.T) {
	var readings []reading
	for _, c := range []struct{ units, calendar, times, first, second string }{
		{"days since 2000-02-28", "standard", "1, 2", "2000-02-29", "2000-03-01"},
		{"days since 2000-02-28", "noleap", "1, 2", "2000-03-01", "2000-03-02"},
		{"days since 2001-02-28", "all_leap", "1, 2", "2001-02-29", "2001-03-01"},
		{"days since 1850-01-01", "360_day", "54059, 54060", "2000-02-30", "2000-03-01"},
		{"days since 1900-01-01", "julian", "366, 367", "1901-01-01", "1901-01-02"},
		{"hours since 1-1-1 00:00:0.0", "gregorian", "17067072, 17067816", "1948-01", "1948-02"},
		{"days since 0001-01-01", "proleptic_gregorian", "730119, 730120", "2000-01-01", "2000-01-02"},
		{"seconds since 1970-01-01T18:00:00Z", "standard", "-86400, 21600", "1969-12-31", "1970-01-02"},
		{"day as %Y%m%d.%f", "standard", "20000116.5, 20000215", "2000-01", "2000-02"},
	} {
		attributes := fmt.Sprintf("time:units = %q; time:calendar = %q", c.units, c.calendar)
		data := netCDF(t, "nc3", pointCDL(attributes, c.times, "int v(time)", "1, 2"))
		readings = append(readings, reading{name: c.units + " " + c.calendar, data: data, want: fmt.Sprintf("v,%s,1 v,%s,2", c.first, c.second)})
	}
	stampedAtEnd := pointCDL(`time:units = "days since 2000-01-01"; time:bounds = "b"`, "31, 60", "int v(time); int b(time, nv)", "1, 2; b = 0, 31, 31, 60")
	checkReadings(t, append(readings, reading{name: "bounds", data: netCDF(t, "nc3", stampedAtEnd), want: "v,2000-01,1 v,2000-02,2"}))
}

func TestNetCDFPacking(t *testing.T) {
	var readings []reading
	for _, c := range []struct{ variable, data, want string }{
		{"short v(time); v:scale_factor = 0.01f; v:add_offset = 10.f; v:_FillValue = -999s", "150, -999", "11.5"},
		{"float v(time); v:missing_value = -9.9e33", "20.89, -9.9e33", "20.89"},
		{"float v(time)", "1, _", "1"},
		{`byte v(time); v:_Unsigned = "true"; v:_FillValue = -1b`, "-56, -1", "200"},
		{"short v(time); v:scale_factor = 2.; v:valid_range = 0s, 10s", "10, 11", "20"},
		{"short v(time); v:add_offset = 400.f; v:valid_range = 150.f, 350.f", "-100, 0", "300"},
	} {
		data := netCDF(t, "nc3", pointCDL(`time:units = "days since 2000-01-01"`, "0, 1", c.variable, c.data))
		readings = append(readings, reading{name: c.variable, data: data, want: "v,2000-01-01," + c.want})
	}
	checkReadings(t, readings)
}

func TestMissingLibrarySaysHowToInstallIt(t *testing.T) {
	t.Setenv("WARPLINE_NETCDF_LIBRARY", "/no/such/library")
	_, err := values("\x89HDF\r\n\x1a\n", input.Options{})
	if err == nil || !strings.Contains(err.Error(), "libnetcdf") {
		t.Errorf("got %v", err)
	}
}
