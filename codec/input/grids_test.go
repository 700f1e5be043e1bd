package input_test

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/internal/testkit"
)

const twoDays = `int time(time); time:units = "days since 2000-01-01";`

// ensembleCDL has one day of 2 members, 2 depths and 2 cells at the equator.
const ensembleCDL = `dimensions: time = 1; member = 2; lev = 2; lat = 1; lon = 2; variables: ` + twoDays + `
	string member(member); float lev(lev); lev:units = "m"; float lat(lat); float lon(lon); int v(time, member, lev, lat, lon);
	data: time = 0; member = "r1", "r10"; lev = 5.02, 100; lat = 0; lon = 10, 350; v = 1, 3, 5, 7, 11, 13, 15, 17;`

func selecting(choices ...string) input.Options { return input.Options{Select: choices} }

func TestSelectionByDimension(t *testing.T) {
	ensemble := netCDF(t, "nc4", ensembleCDL)
	stations := netCDF(t, "nc4", `dimensions: time = 1; s = 3; variables: `+twoDays+`string state(s); int id(s); id:cf_role = "timeseries_id"; int v(s, time);
		data: time = 0; state = "NY", "NY", "VT"; id = 101, 102, 103; v = 1, 2, 3;`)
	const day = ",2000-01-01,"
	checkReadings(t, []reading{
		{name: "name and nearest", data: ensemble, options: selecting("member=r1", "lev=0", "longitude=-8"), want: "0N_10W_r1_lev=5.02" + day + "3"},
		{name: "two values", data: ensemble, options: selecting("member=r10", "member=r1", "lev=60", "lon=10"), want: "0N_10E_r1_lev=100" + day + "5 0N_10E_r10_lev=100" + day + "15"},
		{name: "layer", data: ensemble, options: input.Options{Layer: new(5.0), Select: []string{"member=r10", "lon=10"}}, want: "0N_10E_r10_lev=5.02" + day + "11"},
		{name: "a mean for each", data: ensemble, options: input.Options{Mean: true, Select: []string{"lev=100"}}, want: "mean_member=r1_lev=100" + day + "6 mean_member=r10_lev=100" + day + "16"},
		{name: "stations by their role", data: stations, want: "101" + day + "1 102" + day + "2 103" + day + "3"},
		{name: "stations by a property", data: stations, options: input.Options{Mean: true, Select: []string{"state=NY"}}, want: "mean" + day + "1.5"},
	})
	checkRefusals(t, []reading{
		{name: "no such dimension", data: ensemble, options: selecting("plev=5"), want: `"plev"|"member", "lev"`},
		{name: "no such member", data: ensemble, options: selecting("member=r2"), want: `"r1", "r10"`},
		{name: "far outside", data: ensemble, options: selecting("lev=50000"), want: "5.02 to 100 m"},
		{name: "no value", data: ensemble, options: selecting("lev"), want: "plev=85000|member"},
		{name: "an id has no nearest", data: stations, options: selecting("s=104"), want: `"103"`},
		{name: "a table", data: cleanCSV, options: selecting("a=1"), want: "--select|--series"},
		{name: "a flag for columns", data: ensemble, options: input.Options{Masks: []string{"qa>0"}}, want: "--mask"},
	})
	if f := opened(t, testkit.WriteNetCDF(t, "nc4", ensembleCDL), selecting("lev=7", "member=r1")); len(f.Notes) != 1 || !strings.Contains(f.Notes[0], "5.02 m") {
		t.Errorf("got %q", f.Notes)
	}
}

func TestMeanWarnsOfCellsThatDropOut(t *testing.T) {
	for data, want := range map[string]string{
		"1, 2, 3, 4, 5, 6, 7, 8": "",
		"1, 2, 3, _, 5, 6, 7, _": "", // land
		"1, 2, 3, 4, _, _, _, _": "", // a gap in all
		"1, 2, 3, 4, 5, 6, _, _": "at 1 of 2 dates: in 2000-01-02 it covers only 66%",
	} {
		f := opened(t, testkit.WriteNetCDF(t, "nc3", gridCDL("time, lat, lon", data)), input.Options{Mean: true})
		allSeries(t, f.Series)
		if got := strings.Join(f.Notes, " "); (got == "") != (want == "") || !strings.Contains(got, want) {
			t.Errorf("%s: got %q", data, got)
		}
	}
}

const rotatedCDL = `dimensions: time = 1; rlat = 2; rlon = 1; nv = 2; variables: ` + twoDays + `
	float rlat(rlat); rlat:standard_name = "grid_latitude"; rlat:bounds = "rlat_bnds"; float rlat_bnds(rlat, nv);
	short lat(rlat, rlon); lat:scale_factor = 0.5; lat:_FillValue = -1s; float lon(rlat, rlon); lon:units = "degrees_west";
	char pole; pole:grid_mapping_name = "rotated_latitude_longitude"; pole:grid_north_pole_latitude = 39.25;
	double height; height:units = "m"; float area(rlat, rlon);
	float tas(time, rlat, rlon); tas:units = "K"; tas:coordinates = "height lat lon"; tas:grid_mapping = "pole";
	:source_id = "M"; :experiment_id = "ssp585"; :variant_label = "r1i1p1f1";
	data: time = 0; rlat = 0, 60; rlat_bnds = -30, 30, 30, 90; lat = 100, _; lon = 10.1, 20; height = 2; area = 1, 3; tas = 3, 6;`

func TestAGridIsDescribedForWritingBack(t *testing.T) {
	f := opened(t, testkit.WriteNetCDF(t, "nc3", rotatedCDL), input.Options{})
	rlat, rlon := input.Dimension{Name: "rlat", Length: 2, Role: input.RolePlace}, input.Dimension{Name: "rlon", Length: 1, Role: input.RolePlace}
	type attributes = []input.Attribute
	plane := []input.Dimension{rlat, rlon}
	want := &input.Grid{Dimensions: plane, Lat: "lat", Lon: "lon", Coordinates: "height lat lon", Mapping: "pole", Variables: []input.GridVariable{
		{Name: "height", Type: "double", Numbers: input.Numbers{2}, Attributes: attributes{{Name: "units", Text: "m"}}},
		{Name: "lat", Type: "double", Dimensions: plane, Numbers: input.Numbers{50, math.NaN()}, Attributes: attributes{{Name: "units", Text: "degrees_north"}}},
		{Name: "lon", Type: "float", Dimensions: plane, Numbers: input.Numbers{-10.1, -20}, Attributes: attributes{{Name: "units", Text: "degrees_east"}}},
		{Name: "pole", Type: "int", Numbers: input.Numbers{0}, Attributes: attributes{
			{Name: "grid_mapping_name", Text: "rotated_latitude_longitude"}, {Name: "grid_north_pole_latitude", Numbers: input.Numbers{39.25}},
		}},
		{Name: "rlat_bnds", Type: "float", Dimensions: []input.Dimension{rlat, {Name: "nv", Length: 2, Role: input.RoleVertex}}, Numbers: input.Numbers{-30, 30, 30, 90}},
		{Name: "rlat", Type: "float", Dimensions: plane[:1], Numbers: input.Numbers{0, 60}, Attributes: attributes{
			{Name: "standard_name", Text: "grid_latitude"}, {Name: "bounds", Text: "rlat_bnds"},
		}},
	}}
	text, err := json.Marshal(f.Grid)
	var stored *input.Grid
	must(t, err, json.Unmarshal(text, &stored))
	if diff := cmp.Diff(want, stored, cmpopts.EquateNaNs()); diff != "" || stored.Key() != f.Grid.Key() {
		t.Errorf("the key is %s, and was %s:\n%s", stored.Key(), f.Grid.Key(), diff)
	}
	if want := (input.Identity{Variable: "tas", Units: "K", Model: "M", Member: "r1i1p1f1", Scenario: "ssp585"}); f.Identity != want {
		t.Errorf("got %+v", f.Identity)
	}
}

func TestMeansWeighByArea(t *testing.T) {
	measured := strings.Replace(rotatedCDL, `tas:units = "K";`, `tas:cell_measures = "area: area";`, 1)
	checkReadings(t, []reading{
		{name: "rotated", data: netCDF(t, "nc3", strings.Replace(rotatedCDL, "3, 6", "3, 9", 1)), options: input.Options{Mean: true}, want: "mean,2000-01-01,5.0000…"},
		{name: "cell_measures", data: netCDF(t, "nc3", measured), options: input.Options{Mean: true}, want: "mean,2000-01-01,5.25"},
	})
}

func TestKeysTellGridsApart(t *testing.T) {
	key := func(cdl string, pairs ...string) string {
		return opened(t, testkit.WriteNetCDF(t, "nc3", strings.NewReplacer(pairs...).Replace(cdl)), input.Options{}).Grid.Key()
	}
	base := key(rotatedCDL)
	if got := key(rotatedCDL, "float lon", "double lon", "time = 0", "time = 9", "tas = 3", "tas = 4"); got != base || base == "" {
		t.Errorf("a later piece has the key %q, not %q", got, base)
	}
	if key(rotatedCDL, "10.1", "10.2") == base || key(rotatedCDL, "height = 2", "height = 10") == base {
		t.Error("another place or height has the same key")
	}
	if got := key(pointCDL(`time:units = "days since 2000-01-01"`, "0, 1", "int v(time)", "1, 2")); got != "" {
		t.Errorf("a series of no place has the key %q", got)
	}
}

func TestFilesOfOneDate(t *testing.T) {
	const scalars = `dimensions: lat = 1; lon = 1; variables: float lat(lat); float lon(lon); int v(lat, lon); v:coordinates = "time valid_time"; int crs; crs:grid_mapping_name = "x";
		int time; time:units = "days since 2000-01-01"; time:standard_name = "forecast_reference_time";
		int valid_time; valid_time:units = "days since 2000-01-01"; valid_time:standard_name = "time";
		data: lat = 1; lon = 2; time = 0; valid_time = 4; v = 7;`
	checkReadings(t, []reading{
		{name: "scalar", data: netCDF(t, "nc3", scalars), want: "1N_2E,2000-01-05,7"},
		{name: "one step", data: netCDF(t, "nc3", pointCDL(`time:units = "days since 2000-01-01"`, "15", "int v(time)", "7")), want: "v,2000-01-16,7"},
	})
}

func TestTimesAsFilesSpellThem(t *testing.T) {
	var readings []reading
	for _, c := range []struct{ units, times, first, second string }{
		{"days since 1800-01-01 00:00:0.0", "-657073, -657042", "0001-01", "0001-02"},
		{"days since 1582-10-04", "0, 1", "1582-10-04", "1582-10-15"},
		{"days since 1500-02-29", "1, 2", "1500-03-01", "1500-03-02"},
		{"days since 1950-Jul-01", "0, 1", "1950-07-01", "1950-07-02"},
		{"DAYS since 15-JAN-1901 00:00:00", "0, 1", "1901-01-15", "1901-01-16"},
		{"hours after 19500701T1800", "5, 6", "1950-07-01", "1950-07-02"},
		{"seconds since 1950/7/1 23:59:58.5 -6:00", "0.5, 1.5", "1950-07-01", "1950-07-02"},
		{"minutes since 1950-07-01_12:00:00", "0, 720", "1950-07-01", "1950-07-02"},
		{"days since 1950", "0, 1", "1950-01-01", "1950-01-02"},
		{"months since 1950-01-31", "0, 1", "1950-01", "1950-02"},
		{"months since 1950-04-01", "0.1, 0.5", "1950-04-04", "1950-04-16"},
		{"years since 1950-01-01", "0.0833, 0.1666", "1950-02", "1950-03"},
		{"month as %Y%m.%f", "195012.5, 195101.5", "1950-12", "1951-01"},
		{"1", "19810101, 19810201", "1981-01", "1981-02"},
		{"", "198112, 198201", "1981-12", "1982-01"},
		{"year A.D.", "1981.0417, 1981.125", "1981-01", "1981-02"},
		{"years", "1981.08, 1981.17", "1981-02", "1981-03"},
		{"yr", "2001.0014, 2001.0041", "2001-01-01", "2001-01-02"},
	} {
		data := netCDF(t, "nc3", pointCDL(fmt.Sprintf("time:units = %q", c.units), c.times, "int v(time)", "1, 2"))
		readings = append(readings, reading{name: c.units, data: data, want: fmt.Sprintf("v,%s,1 v,%s,2", c.first, c.second)})
	}
	checkReadings(t, readings)
	var refusals []reading
	for units, want := range map[string]string{
		"days since 1950-Jly-01": "not of the form", "days since 1950 summer": "not of the form", "days since 1582-10-10": "no day", "": "spell no dates",
	} {
		refusals = append(refusals, reading{name: units, data: netCDF(t, "nc3", pointCDL(fmt.Sprintf("time:units = %q", units), "0, 1", "int v(time)", "1, 2")), want: want})
	}
	checkRefusals(t, refusals)
}

func TestMissingValuesAsFilesMarkThem(t *testing.T) {
	for _, c := range []struct{ variable, data, want, note string }{
		{"double v(time); v:missing_value = -7.7f", "1, -7.7, 3", "[1 NaN 3]", ""},
		{"short v(time); v:missing_value = 7s, 8s", "1, 7, 8", "[1 NaN NaN]", ""},
		{`short v(time); v:_Unsigned = "true"; v:valid_max = -6s`, "1, -10, -5", "[1 65526 NaN]", ""},
		{`byte v(time); v:_Unsigned = "true"; v:missing_value = 255s`, "1, -1, -2", "[1 NaN 254]", ""},
		{`ubyte v(time); v:_Unsigned = "false"`, "1, 255, 3", "[1 -1 3]", ""},
		{"float v(time)", "1, -9999, 3", "[1 NaN 3]", "-9999 lies far"},
		{"float v(time); v:_FillValue = NaNf", "1, -99.9, 3", "[1 NaN 3]", "-99.9 lies far"},
		{"float v(time)", "0, 99.9, 0", "[0 99.9000015258789 0]", ""},
		{"float v(time)", "-200, -99, 3", "[-200 -99 3]", ""},
		{"short v(time)", "990, 999, 997", "[990 999 997]", ""},
	} {
		f := opened(t, testkit.WriteNetCDF(t, "nc4", pointCDL(`time:units = "days since 2000-01-01"`, "0, 1, 2", c.variable, c.data)), input.Options{})
		got, notes := fmt.Sprint(allSeries(t, f.Series)[0].Values), strings.Join(f.Notes, " ")
		if got != c.want || (notes == "") != (c.note == "") || !strings.Contains(notes, c.note) {
			t.Errorf("%s = %s: got %s, %q", c.variable, c.data, got, notes)
		}
	}
}
