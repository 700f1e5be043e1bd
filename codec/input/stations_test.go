package input_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec/input"
)

const (
	metOffice = "Low Town\nLocation: 100000E 200000N, Lat 50.5 Lon -1.25, 6 metres amsl\nEstimated data is marked with a * after the value.\n" +
		"Sunshine from a sensor is marked with a #, and other sunshine is not.\n" +
		"   yyyy  mm   tmax    tmin     sun\n              degC    degC   hours\n" +
		"   2000  11    9.5     2.5     ---\n   2000  12    7.5*   -1.5*   40.5#\n   2001   1    6.5     0.5    50.5#  Provisional\nSite closed\n"
	ecad = "FILE FORMAT (MISSING VALUE CODE IS -9999):\n\n01-06 STAID: Station identifier\n24-28 RR   : precipitation amount in 0.1 mm\n" +
		"30-34 Q_RR : Quality code for RR (0='valid'; 1='suspect'; 9='missing')\n\nSTAID, SOUID,    DATE,   RR, Q_RR\n" +
		"    17,   101,20000101,   25,    0\n    17,   101,20000102,  900,    1\n    17,   102,20000103,-9999,    9\n    17,   102,20000104,    3,    0\n"
	usgs = "# site 1\nagency_cd\tsite_no\tdatetime\t7_00060_00003\t7_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\n" +
		"USGS\t0100\t2000-01-01\t5\tA\nUSGS\t0100\t2000-01-02\tIce\tP\nUSGS\t0100\t2000-01-03\t6\tA:e\n"
	usgsSecondSite = "# site 2\nagency_cd\tsite_no\tdatetime\t8_00010_00003\t8_00010_00003_cd\t9_00060_00003\t9_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\t14n\t10s\n" +
		"USGS\t0200\t2000-01-01\t1.5\tA\t70\tA\nUSGS\t0200\t2000-01-02\t2.5\tA\t80\tA\n"
	dwd = "STATIONS_ID;MESS_DATUM_BEGINN;MESS_DATUM_ENDE;QN_4;MO_TT;MO_RR;eor\n" +
		"  44;20000101;20000131;  5; 1.5; 30.5;eor\n  44;20000201;20000229; 10; 2.5; -999;eor\n"
	eccc = `"Longitude (x)","Latitude (y)","Station Name","Climate ID","Date/Time","Year","Month","Day","Data Quality","Mean Temp (°C)","Mean Temp Flag"` + "\n" +
		`"-70.5","45.5","LAC","7010001","2000-01-01","2000","01","01","","-1.5","E"` + "\n" +
		`"-70.5","45.5","LAC","7010001","2000-01-02","2000","01","02","","0.0","M"` + "\n"
)

// These follow the publishers' layouts, with made-up values.
var stationFiles = []reading{
	{name: "Met Office", data: metOffice, options: input.Options{Var: "tmin"}, want: "tmin,2000-11,2.5 tmin,2000-12,-1.5 tmin,2001-01,0.5"},
	{name: "ECA&D", data: ecad, want: "17,2000-01-01,2.5 17,2000-01-04,0.3"},
	{name: "USGS", data: usgs, want: "0100,2000-01-01,5 0100,2000-01-03,6"},
	{name: "USGS sites", data: usgs + usgsSecondSite, options: input.Options{Var: "00060"}, want: "0100,2000-01-01,5 0100,2000-01-03,6 0200,2000-01-01,70 0200,2000-01-02,80"},
	{name: "USGS table", data: usgs + usgsSecondSite, options: input.Options{Table: "2", Var: "8_00010_00003"}, want: "0200,2000-01-01,1.5 0200,2000-01-02,2.5"},
	{name: "DWD", data: dwd, want: "MO_TT,2000-01,1.5 MO_TT,2000-02,2.5 MO_RR,2000-01,30.5"},
	{name: "ECCC", data: eccc, want: "LAC,2000-01-01,-1.5"},
	{
		name: "nClimDiv", want: "0101,1895-01,11 …0102,1895-12,32 0102,1896-01,0.5",
		data: "0101011895" + twelve("%7.2f", 11) + "\n0102011895" + twelve("%7.2f", 21) + "\n0102011896   0.50" + strings.Repeat("  -9.99", 11) + "\n",
	},
	{name: "GHCN-Monthly, adjusted otherwise", data: "XX0000000012000TAVG" + twelve("%5.0f Ak", 1001) + "\n", want: "XX000000001,2000-01,10.01 …2000-12,10.12"},
	{name: "flags in words", data: "date,v,v_flag,qa\n2000-01-01,1,good,0\n2000-01-02,2,Suspect,1\n", want: "v,2000-01-01,1"},
	{name: "a flag by name", data: "date,v,qa\n2000-01-01,1,0\n2000-01-02,2,3\n", options: input.Options{Var: "qa"}, want: "qa,2000-01-01,0 qa,2000-01-02,3"},
}

func TestStationFiles(t *testing.T) { checkReadings(t, stationFiles) }

func TestSeriesNameTheirStation(t *testing.T) {
	for _, r := range []reading{
		{data: metOffice, want: "Low Town 50.5 -1.25 0 value"},
		{data: ecad, want: "17 NaN NaN 1 RR (mm)"},
		{data: usgs, want: "0100 NaN NaN 0 7_00060_00003"},
		{data: dwd, want: "44 NaN NaN 0 value"},
		{data: eccc, want: "7010001 45.5 -70.5 1 Mean Temp (°C)"},
		{data: "date,v\n2000-01,1\n2000-02,2\n", want: " NaN NaN 0 v"},
	} {
		f, err := input.Read(strings.NewReader(r.data), "data", input.Options{})
		if err != nil {
			t.Fatal(err)
		}
		for s, err := range f.Series {
			if got := fmt.Sprintf("%s %v %v %d %s", s.Station, s.Lat, s.Lon, s.Flagged, f.Axes.Value); err != nil || got != r.want {
				t.Errorf("got %q, %v; want %q", got, err, r.want)
			}
		}
	}
}

func TestRefusalsOfStationFiles(t *testing.T) {
	division := "0101021895" + twelve("%7.2f", 11) + "\n"
	checkRefusals(t, []reading{
		{name: "a sign that nothing explains", data: "date,v\n2000-01,1\n2000-02,2*\n2000-03,3\n", want: `line 3|"2*"`},
		{name: "USGS cut short", data: usgs[:len(usgs)-7], want: "line 6|cut short"},
		{name: "nClimDiv cut short", data: division + division[:len(division)-2], want: "line 2|cut short"},
	})
}
