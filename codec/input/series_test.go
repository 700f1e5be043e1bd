package input_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec/input"
)

const monthNames = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"

func TestDateSpellings(t *testing.T) {
	var readings []reading
	for _, format := range []string{
		"2024-01-%02d", "2024/1/%d", "%02d.01.2024", "%02d/01/2024", "1/%d/2024", "%d Jan 2024", "%02dJAN2024", "%d-jan-2024",
		`"January %d, 2024"`, "202401%02d", "2024-01-%02dT12:00:00Z", "1/%d/2024 12:00 AM", "2024年1月%d日",
	} {
		data := fmt.Sprintf("Date,v\n"+format+",1\n"+format+",2\n", 12, 13)
		readings = append(readings, reading{name: format, data: data, want: "v,2024-01-12,1 v,2024-01-13,2"})
	}
	for _, format := range []string{"2024-%02d", "2024M%02d", "%02d/2024", "2024%02d", "2024-%02d-15", "01.%02d.2024"} {
		data := fmt.Sprintf("date,v\n"+format+",1\n"+format+",2\n", 1, 2)
		readings = append(readings, reading{name: format, data: data, want: "v,2024-01,1 v,2024-02,2"})
	}
	checkReadings(t, readings)
}

func TestDatedTables(t *testing.T) {
	stations := "STATION,LATITUDE,LONGITUDE,DATE,TMAX,TMAX_ATTRIBUTES\n" +
		"A,60,10,2000-01-01,1,\",,7\"\nA,60,10,2000-01-02,9,\",I,7\"\nB,0,350,2000-01-01,4,\",,7\"\nB,0,350,2000-01-02,5,\",,7\"\n"
	checkReadings(t, []reading{
		{name: "order given", data: "date,v\n01/02/2024,1\n01/03/2024,2\n", options: input.Options{DateOrder: "mdy"}, want: "v,2024-01-02,1 v,2024-01-03,2"},
		{name: "serial numbers", data: "date,v\n45292,1\n45293,2\n", want: "v,2024-01-01,1 v,2024-01-02,2"},
		{name: "decimal years", data: "time,v\n1958.083,1\n1958.167,2\n", options: input.Options{Dated: true}, want: "v,1958-02,1 v,1958-03,2"},
		{name: "day of the year", data: "year,doy,v\n2024,60,1\n2024,61,2\n", want: "v,2024-02-29,1 v,2024-03-01,2"},
		{name: "named months", data: "v,month,year\n1,December,1999\n2,January,2000\n", want: "v,1999-12,1 v,2000-01,2"},
		{name: "hours averaged", data: "time,v\n2024-01-02 00:00,5\n2024-01-01 00:00,1\n2024-01-01 12:00,2\n", want: "v,2024-01-01,1.5 v,2024-01-02,5"},
		{name: "columns", data: "date,a,b\n2024-01-01,1,2\n2024-01-02,3,4\n", options: input.Options{Series: "B"}, want: "b,2024-01-01,2 b,2024-01-02,4"},
		{name: "dates across", data: "station,2024-01-01,2024-01-02\nA,1,2\nB,3,4\n", want: "A,2024-01-01,1 A,2024-01-02,2 B,2024-01-01,3 B,2024-01-02,4"},
		{name: "two header rows", data: ",Oslo,,Bern,\ndate,low,high,low,high\n2024-01-01,1,2,3,4\n2024-01-02,5,6,7,8\n", options: input.Options{Var: "bern low"}, want: "Bern low,2024-01-01,3 Bern low,2024-01-02,7"},
		{name: "flags", data: stations, want: "A,2000-01-01,1 B,2000-01-01,4 B,2000-01-02,5"},
		{name: "box", data: stations, options: input.Options{Box: &input.Box{West: -20, East: -5, South: -5, North: 5}, To: "2000-01-01"}, want: "B,2000-01-01,4"},
		{name: "mean", data: stations, options: input.Options{Mean: true}, want: "mean,2000-01-01,3 mean,2000-01-02,5"},
		{name: "variables in rows", data: "date,variable,value\n2000-01,rain,1\n2000-01,temp,2\n2000-02,rain,3\n2000-02,temp,4\n", options: input.Options{Var: "temp"}, want: "…,2000-01,2 value,2000-02,4"},
		{name: "undated rows", data: twelve("%g ", 1) + "\n13 14\n", options: input.Options{Start: "1950-06"}, want: "value,1950-06,1 …value,1951-07,14"},
		{name: "undated column", data: "sst\n1\n2\n", options: input.Options{Start: "1950-12"}, want: "sst,1950-12,1 sst,1951-01,2"},
		{name: "years across", data: "Month 2000 2001\n" + lines(12, func(m int) string { return fmt.Sprint(strings.Fields(monthNames)[m], " ", m, " ", m+12) }), want: "value,2000-01,0 value,2000-02,1 …value,2001-12,23"},
		{name: "numbered months", data: "year" + twelve(",%g", 1) + "\n2000" + twelve(",%g", 5) + "\n2001" + twelve(",%g", 7) + "\n", want: "value,2000-01,5 …value,2001-12,18"},
	})
}

// These follow the publishers' layouts, with made-up values.
var publishers = []reading{
	{
		name: "PSL with its own mark", want: "value,2000-01,1 …value,2001-02,2",
		data: "  2000  2001\n2000" + twelve("%7.2f", 1) + "\n2001   1.00   2.00" + strings.Repeat("  -7.77", 10) + "\n  -7.77\n Index 3 from 1981 2010\n",
	},
	{
		name: "CPC with fused marks", options: input.Options{Table: "standardized"}, want: "value,2000-01,21 …value,2001-01,3",
		data: "SEA LEVEL PRESS\n   ANOMALY\n\nYEAR " + monthNames + "\n2000" + twelve("%6.1f", 1) + "\n2001   1.0" + strings.Repeat("-999.9", 11) +
			"\nSEA LEVEL PRESS\n   STANDARDIZED DATA\n\nYEAR " + monthNames + "\n2000" + twelve("%6.1f", 21) + "\n2001   3.0" + strings.Repeat("-999.9", 11) + "\n",
	},
	{name: "CPC with a short year", data: "      " + strings.ReplaceAll(monthNames, " ", "    ") + "\n2000" + twelve("%7.2f", 1) + "\n2001" + twelve("%7.2f", 1) + "\n2002   0.50\n", want: "value,2000-01,1 …value,2002-01,0.5"},
	{name: "CPC seasons", data: " SEAS  YR   TOTAL   ANOM\n  NDJ 1999  24.72  -1.53\n  DJF 2000  25.17  -1.34\n", options: input.Options{Var: "anom"}, want: "ANOM,1999-12,-1.53 ANOM,2000-01,-1.34"},
	{name: "CPC without a header", data: " 1999   11  0.92\n 1999   12  0.40\n 2000    1 -0.36\n", want: "column 3,1999-11,0.92 column 3,1999-12,0.4 column 3,2000-01,-0.36"},
	{name: "CPC daily", data: lines(4, func(i int) string { return fmt.Sprintf("1950  1 %2d%7.3f", i+1, 0.5-float64(i)) }), want: "column 4,1950-01-01,0.5 …column 4,1950-01-04,-2.5"},
	{
		name: "CPC weekly", options: input.Options{Var: "Nino3 SSTA"}, want: "Nino3 SSTA,1990-01-03,-0.3 Nino3 SSTA,1990-01-10,0.1",
		data: " Weekly SST data starts week centered on 3Jan1990\n\n                Nino1+2      Nino3\n Week          SST SSTA     SST SSTA\n" +
			" 03JAN1990     21.0-0.4     25.0-0.3\n 10JAN1990     22.0 0.8     26.0 0.1\n",
	},
	{
		name: "GISTEMP text", want: "value,1900-01,0.01 …value,1901-12,0.31",
		data: "   Temperature Index in 0.01 degrees Celsius   base period: 1951-1980\n\n" + strings.Repeat(" ", 66) + "AnnMean\n" +
			"Year  " + strings.ReplaceAll(monthNames, " ", "  ") + "   J-D  DJF  Year\n1900" + twelve("%5.0f", 1) + "    7 ****  1900\n\n" +
			"Year  " + strings.ReplaceAll(monthNames, " ", "  ") + "   J-D  DJF  Year\n1901" + twelve("%5.0f", 20) + "    7    9  1901\n" +
			"Year  " + strings.ReplaceAll(monthNames, " ", "  ") + "   J-D  DJF  Year\n\nDivide by 100 to get changes in degrees Celsius.\n",
	},
	{
		name: "NSIDC monthly", options: input.Options{Var: "extent"}, want: "extent,1987-11,11.5 extent,1988-02,15.5",
		data: "year, mo,    data-type, region, extent,   area\n1987, 11,      Goddard,      N,  11.50,   9.00\n1987, 12,        -9999,      N,  -9999,  -9999\n1988,  2,      Goddard,      N,  15.50,  13.00\n",
	},
	{
		name: "GML CSV", want: "average,1980-01,330.5 average,1980-03,332.5",
		data: "# Use of these data, in part or whole\n#\nyear,month,decimal date,average,deseasonalized,ndays,sdev,unc\n" +
			"1980,1,1980.0417,330.5,329,-1,-9.99,-0.99\n1980,2,1980.125,-99.99,329,-1,-9.99,-0.99\n1980,3,1980.2083,332.5,329,-1,-9.99,-0.99\n",
	},
	{
		name: "GML text", want: "average,1990-01,1700.5 average,1990-02,1701.5",
		data: "# See the notes\n#  year  month   decimal   average  average_unc   trend  trend_unc\n   1990      1  1990.042    1700.5   -9.9  1699.0  -9.9\n   1990      2  1990.125    1701.5   -9.9  1699.0  -9.9\n",
	},
	{
		name: "GML flasks", want: "XYZ,1980-08,322.5 XYZ,1980-09,321.5",
		data: "# number_of_header_lines: 2\n# data_fields: site year month value\nXYZ 1980  8   322.50\nXYZ 1980  9   321.50\n",
	},
	{name: "PSL with a stale range", data: "2000 2005\n2000" + twelve(" %g", 1) + "\n-9999\n", want: "value,2000-01,1 …value,2000-12,12"},
	{
		name: "GML daily", want: "column 5,1980-05-19,333.5 …column 5,1980-05-22,336.5",
		data: "# NOTE: these values may change\n#\n" + lines(4, func(i int) string {
			return fmt.Sprintf("  1980   5  %d  %.4f  %.2f", 19+i, 1980.3811+float64(i)/366, 333.5+float64(i))
		}),
	},
	{
		name: "GML weekly", want: "…,1980-05-26,334.5",
		data: "#      Start of week      CO2 molfrac           (-999.99 = no data)  increase\n# (yr, mon, day, decimal)    (ppm)  #days       1 yr ago  10 yr ago  since 1800\n" +
			lines(4, func(i int) string {
				return fmt.Sprintf("  1980   5  %2d  %.4f    %.2f  5          -999.99   -999.99     50.40", 5+7*i, 1980.343+float64(i)/52, 331.5+float64(i))
			}),
	},
	{
		name: "ERDDAP", want: "10N_20W,2000-01-01,1 10N_20W,2000-01-02,3 10N_21W,2000-01-01,2 10N_21W,2000-01-02,4",
		data: "time,latitude,longitude,sst\nUTC,degrees_north,degrees_east,degree_C\n" + lines(4, func(i int) string { return fmt.Sprintf("2000-01-0%dT12:00:00Z,10,%d,%d", 1+i/2, 340-i%2, i+1) }),
	},
	{
		name: "buoy", options: input.Options{Var: "WTMP"}, want: "WTMP,2020-01-01,11 WTMP,2020-01-02,13",
		data: "#YY  MM DD hh mm WSPD  WTMP\n#yr  mo dy hr mn m/s   degC\n2020 01 01 00 50  5.0  10.0\n2020 01 01 01 50  5.0  12.0\n2020 01 01 02 50  5.0 999.0\n2020 01 02 00 50  5.0  13.0\n",
	},
	{
		name: "GHCN-Daily", options: input.Options{Var: "tmin"}, want: "XX000000001,2000-02-01,-1.5 XX000000001,2000-02-03,0.2",
		data: "XX000000001200002TMAX" + strings.Repeat("-9999   ", 31) + "\nXX000000001200002TMIN  -15  6  999 X6    2T 6" + strings.Repeat("-9999   ", 28) + "\n",
	},
	{name: "GHCN-Monthly", data: "XX0000000012000TAVG" + twelve("%5.0f  k", 1001) + "\n", want: "XX000000001,2000-01,10.01 …2000-12,10.12"},
	{
		name: "GHCN by station", options: input.Options{Var: "PRCP"}, want: "XX000000001,2000-01-01,2.5",
		data: "XX000000001,20000101,TMAX,10,,,6,\nXX000000001,20000101,PRCP,25,,,6,0700\nXX000000001,20000102,PRCP,99,,G,6,\n",
	},
}

func TestPublishersLayouts(t *testing.T) { checkReadings(t, publishers) }

func TestRefusalsOfSeries(t *testing.T) {
	ghcn := "XX000000001200002TMAX" + strings.Repeat("   10  6", 29) + strings.Repeat("-9999   ", 2) + "\n"
	checkRefusals(t, []reading{
		{name: "day or month", data: "date,v\n01/02/2024,1\n01/03/2024,2\n", want: "line 2|--date-order dmy|--date-order mdy"},
		{name: "century", data: "date,v\n1/31/50,1\n2/28/50,2\n", want: "line 2|century"},
		{name: "no such day", data: "date,v\n2023-02-28,1\n2023-02-29,2\n", want: "line 3|2023-02-29"},
		{name: "repeated date", data: "date,v\n2024-01-01,1\n2024-01-02,2\n2024-01-02,3\n", want: "line 4|2024-01-02 is repeated"},
		{name: "which variable", data: "YR MON A ANOM B ANOM\n2000 1 1 2 3 4\n2000 2 1 2 3 4\n", want: `--var|"A ANOM", "B", "B ANOM"`},
		{name: "no such station", data: "id,date,v\nA,2000-01,1\nA,2000-02,1\n", options: input.Options{Series: "B"}, want: `--series|"A"`},
		{name: "undated", data: twelve("%g ", 9) + "\n" + twelve("%g ", 1) + "\n" + twelve("%g ", 5) + "\n", want: "--start"},
		{name: "dated twice", data: "date,v\n2000-01,1\n2000-02,1\n", options: input.Options{Start: "1950-06"}, want: "--start does not apply"},
		{name: "lost month", data: "Year " + monthNames[:43] + "\n2000" + strings.Repeat(" 1", 11) + "\n", want: "December"},
		{name: "PSL cut short", data: "2000 2002\n2000" + twelve(" %g", 1) + "\n", want: "2001|cut short"},
		{name: "GHCN cut short", data: ghcn + ghcn[:100], want: "line 2|cut short"},
		{name: "GHCN on 30 February", data: strings.Replace(ghcn, "-9999", "   10", 1), want: "line 1|damaged"},
		{name: "which element", data: ghcn + strings.Replace(ghcn, "TMAX", "TMIN", 1), want: `--var|"TMAX", "TMIN"`},
	})
}
