package input_test

import (
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda/cycles"
)

// hourly returns a row for each of so many hours, from the start of 2021-11-06 on.
func hourly(hours int, row func(day, hour, i int) string) string {
	return lines(hours, func(i int) string { return row(6+i/24, i%24, i) })
}

func stamped(day, hour, i int) string { return fmt.Sprintf("2021-11-%02d %02d:00:00,%d", day, hour, i) }

var timeReadings = []reading{
	{name: "times of day", data: "time,2021-10-25,2021-10-26\n00:00,1,2\n01:30,3,4\n", want: "2021-10-25,0,1 2021-10-25,1.5,3 2021-10-26,0,2 2021-10-26,1.5,4"},
	{name: "AM and PM", data: "when,a\n12:00 AM,1\n11:45 AM,2\n12:00 PM,3\n1:00:00 pm,4\n", want: "a,0,1 a,11.75,2 a,12,3 a,13,4"},
	{name: "across midnight", data: "time,a\n22:00,1\n23:00,2\n00:00,3\n01:00,4\n", want: "a,22,1 a,23,2 a,24,3 a,25,4"},
	{name: "days in rows", data: "date,00:00,12:00\n2021-10-25,1,2\n2021-10-26,3,4\n", want: "2021-10-25,0,1 2021-10-25,12,2 2021-10-26,0,3 2021-10-26,12,4"},
	{name: "weeks of a season", data: "week,a\n51,1\n52,2\n1,3\n2,4\n", want: "a,51,1 a,52,2 a,53,3 a,54,4"},
	{
		name: "seasons, one with week 53 and one that starts late", want: "2014,52,1 2014,53,2 2014,54,3 2015,52,4 2015,53,5 2015,54,6 2016,53,7 2016,54,8",
		data: "year,week,cases\n2014,52,1\n2014,53,2\n2014,1,3\n2015,52,4\n2015,1,5\n2015,2,6\n2016,1,7\n2016,2,8\n",
	},
	{name: "months of a water year", data: "site,Nov,Dec,Jan\nA,1,2,3\nB,4,5,6\n", want: "A,11,1 A,12,2 A,13,3 B,11,4 B,12,5 B,13,6"},
	{name: "weeks that are only unsorted", data: "week,a\n5,1\n6,2\n1,3\n2,4\n", want: "a,1,3 a,2,4 a,5,1 a,6,2"},

	{name: "ISO weeks", data: "week,v\n2015-W53,1\n2016-W01,2\n", want: "v,2015-12-28,1 v,2016-01-04,2"},
	{name: "ISO weekdays", data: "date,v\n2009-W01-1,1\n2009W01-7,2\n", want: "v,2008-12-29,1 v,2009-01-04,2"},
	{name: "year and week", data: "YEAR,WEEK,v\n2015,53,1\n2016,1,2\n", want: "v,2015-12-28,1 v,2016-01-04,2"},
	{name: "a date beside its week", data: "date,year,week,v\n2016-01-09,2016,1,1\n2016-01-16,2016,2,2\n", want: "v,2016-01-09,1 v,2016-01-16,2"},
	{name: "the CDC's weeks", data: "epiweek,v\n201453,1\n201501,2\n", want: "v,2014-12-28,1 v,2015-01-04,2"},
	{name: "weeks spelt as months", data: "year_week,v\n2020-12,1\n2020-13,2\n", want: "v,2020-03-16,1 v,2020-03-23,2"},
	{name: "weeks from 1 January", data: "year,week,v\n2013,53,1\n2014,1,2\n", want: "v,2013-12-31,1 v,2014-01-01,2"},
	{name: "a curve for each year", data: "year,week,v\n2015,1,1\n2015,2,2\n2016,1,3\n2016,2,4\n", options: input.Options{IDColumn: "year"}, want: "2015,1,1 2015,2,2 2016,1,3 2016,2,4"},

	{name: "epoch seconds", data: "timestamp,v\n1704067200,1\n1704153600,2\n", want: "v,2024-01-01,1 v,2024-01-02,2"},
	{name: "epoch milliseconds", data: "time_ms,v\n1704067200000,1\n1704153600000,2\n", want: "v,2024-01-01,1 v,2024-01-02,2"},
	{name: "a short recording", data: "timestamp,v\n1704067200,1\n1704067201,2\n", want: "v,1.7040672e+09,1 v,1.704067201e+09,2"},
	{name: "elapsed nanoseconds", data: "time,v\n0,1\n200000000,2\n400000000,3\n", want: "v,0,1 v,2e+08,2 v,4e+08,3"},
}

func TestTimes(t *testing.T) { checkReadings(t, timeReadings) }

func TestDays(t *testing.T) {
	daily := input.Options{Daily: true, Dated: true}
	var readings []reading
	for header, row := range map[string]func(day, hour, i int) string{
		"datetime,v":            stamped,
		"time,v":                func(d, h, i int) string { return fmt.Sprintf("2021-11-%02dT%02d:00:00+01:00,%d", d, h, i) },
		"date,time,v":           func(d, h, i int) string { return fmt.Sprintf("2021-11-%02d,%d:00,%d", d, h, i) },
		"Date,Time,v":           func(d, h, i int) string { return fmt.Sprintf("2021-11-%02d,%02d00,%d", d, h, i) },
		"year,month,day,hour,v": func(d, h, i int) string { return fmt.Sprintf("2021,11,%d,%d,%d", d, h, i) },
		"MESS_DATUM,v":          func(d, h, i int) string { return fmt.Sprintf("202111%02d%02d,%d", d, h, i) },
		"ts,v":                  func(_, _, i int) string { return fmt.Sprint(1636156800+3600*i, ",", i) },
		"millis,v":              func(_, _, i int) string { return fmt.Sprint(1636156800+3600*i, "000,", i) },
		"DateTime,v":            func(_, _, i int) string { return fmt.Sprintf("%.7f,%d", 44506+float64(i)/24, i) },
	} {
		readings = append(readings, reading{name: header, data: header + "\n" + hourly(48, row), options: daily, want: "2021-11-06,0,0 2021-11-06,1,1 …2021-11-07,23,47"})
	}
	clean := "datetime,v\n" + hourly(48, stamped)
	checkReadings(t, append(readings,
		reading{
			name: "clocks go back", options: input.Options{Daily: true, From: "2021-11-07"}, want: "2021-11-07,0,24 2021-11-07,1,26 2021-11-07,2,26 …",
			data: strings.Replace(clean, ",25\n", ",25\n2021-11-07 01:00:00,27\n", 1),
		},
		reading{
			name: "two meters", options: daily, want: "A/2021-11-06,0,0 …B/2021-11-07,23,47",
			data: "site,datetime,v\n" + hourly(48, func(d, h, i int) string { return "A," + stamped(d, h, i) + "\nB," + stamped(d, h, i) }),
		}))
	checkRefusals(t, []reading{
		{name: "repeated at noon", data: clean + "2021-11-07 12:00:00,0\n", options: daily, want: `time 12 is repeated|column "datetime"`},
		{name: "no times of day", data: "date,v\n2021-11-06,1\n2021-11-07,2\n", options: daily, want: "line 2|no time of day"},
		{name: "no dates", data: cleanCSV, options: daily, want: "--cycles day needs dates"},
	})
}

func TestPartialDays(t *testing.T) {
	rows := strings.SplitAfter(hourly(5*24+9, stamped), "\n")
	f, err := input.Read(strings.NewReader("datetime,v\n"+strings.Join(rows[15:], "")), "data", input.Options{Daily: true})
	if err != nil {
		t.Fatal(err)
	}
	d, err := f.Dataset(cycles.Options{Rule: cycles.Day})
	if err != nil || len(d.Curves) != 4 || d.Unfinished == nil || d.Unfinished.Name != "2021-11-11" || !strings.Contains(f.Notes[0], "2021-11-06") {
		t.Errorf("got %v, %v, with the notes %q", d, err, f.Notes)
	}
}

var columnReadings = []reading{
	{name: "subject and trial", data: "subject,trial,t,y\nA,1,0,1\nA,1,1,2\nA,2,0,3\nA,2,1,4\n", want: "A/1,0,1 A/1,1,2 A/2,0,3 A/2,1,4"},
	{name: "trials at their own times", data: "subject,trial,t,y\nA,1,0,1\nA,1,1,2\nA,2,0.1,3\nA,2,1.1,4\n", want: "A/1,0,1 A/1,1,2 A/2,0.1,3 A/2,1.1,4"},
	{name: "visits are no curves", data: "id,visit,age,y\nA,1,3,1\nA,2,5,2\nB,1,4,3\nB,2,6,4\n", want: "A,3,1 A,5,2 B,4,3 B,6,4"},
	{name: "a group is no curve", data: "group,who,t,y\nx,A,0,1\nx,A,1,2\nx,B,0,3\nx,B,1,4\n", want: "A,0,1 A,1,2 B,0,3 B,1,4"},
	{name: "given key", data: "p,q,t,y\n1,1,0,1\n1,1,1,2\n1,2,0,3\n1,2,1,4\n", options: input.Options{IDColumn: "p,q"}, want: "1/1,0,1 1/1,1,2 1/2,0,3 1/2,1,4"},
	{name: "age is a covariate", data: "id,age,index,y\nA,20,0,1\nA,20,1,2\nB,23,0,3\nB,23,1,4\n", want: "A,0,1 A,1,2 B,0,3 B,1,4"},
	{name: "one of the variables", data: "id,t,variable,value\nA,0,hip,1\nA,0,knee,2\nA,1,hip,3\nA,1,knee,4\n", options: input.Options{Var: "knee"}, want: "A,0,2 A,1,4"},
	{name: "pairs of columns", data: "time,a,time,b\n0,5,0.5,7\n1,4,1.5,9\n2,6,,\n", want: "a,0,5 a,1,4 a,2,6 b,0.5,7 b,1.5,9"},
	{name: "second time", data: "Frame,Time,time_ms,a\n7,0,0,5\n8,0.1,100,3\n9,0.2,200,4\n10,0.3,300,1\n", want: "a,0,5 a,0.1,3 a,0.2,4 a,0.3,1"},
	{name: "trial before subject", data: "trial,patient,t,y\n1,A,0,1\n1,A,1,2\n1,B,0,3\n1,B,1,4\n", want: "A/1,0,1 A/1,1,2 B/1,0,3 B/1,1,4"},
	{name: "dates twice", data: "Date/Time,year,month,day,v\n36892,2001,1,1,5\n36893,2001,1,2,6\n", want: "v,2001-01-01,5 v,2001-01-02,6"},
	{name: "a row that is named like a time", data: "id,0,1\nage,5,6\nt,7,8\n", want: "age,0,5 age,1,6 t (3),0,7 t (3),1,8"},
	{name: "skipped columns", data: "t,a,b,c\n0,1,2,3\n1,4,5,6\n", options: input.Options{Skip: []string{"a,4"}}, want: "b,0,2 b,1,5"},
	{name: "no times", data: "t,a\n5,1\n6,2\n", options: input.Options{TimeColumn: "none", IDColumn: "none"}, want: "t,1,5 t,2,6 a,1,1 a,2,2"},

	{name: "mask", data: "date,v,cloud\n2024-01-01,1,0\n2024-01-02,x,0.7\n2024-01-03,3,\n", options: input.Options{Masks: []string{"cloud > 0.5"}}, want: "v,2024-01-01,1 v,2024-01-03,3"},
	{name: "two masks", data: "t,a,note\n0,1,ok\n1,2,bad\n2,-3,ok\n3,4,\n", options: input.Options{Masks: []string{"note=bad", "a<0"}}, want: "a,0,1 a,3,4"},
	{name: "masked curve", data: "id,arm,t,y\nA,x,0,1\nA,x,1,2\nB,z,0,3\nB,z,1,4\n", options: input.Options{Masks: []string{"arm!=x"}}, want: "A,0,1 A,1,2"},
	{name: "masked row of times", data: "id,age,0,1\nA,30,1,2\nB,70,3,4\n", options: input.Options{Masks: []string{"age>=70"}}, want: "A,0,1 A,1,2"},
}

func TestColumns(t *testing.T) { checkReadings(t, columnReadings) }

func TestRefusalsOfColumns(t *testing.T) {
	masks := func(condition string) input.Options { return input.Options{Masks: []string{condition}} }
	checkRefusals(t, []reading{
		{name: "repeated time", data: "id,k,age,y\nA,7,0,1\nA,7,1,2\nA,9,0,3\nA,9,1,4\n", options: input.Options{Var: "y"}, want: `time 0 is repeated|column "age"|--time-column|--id-column`},
		{name: "repeated date", data: "seen,v\n2024-01-01,1\n2024-01-02,2\n2024-01-02,3\n", want: `is repeated|column "seen"`},
		{name: "labels or a curve", data: "t,phase,a,b,c\n" + lines(8, func(i int) string { return fmt.Sprintf("%d,%d,1.5,2.%[1]d,0.5", i, i/4) }), want: "--skip-column 2|--layout columns"},
		{name: "steps", data: strings.Repeat("0,0,0,0,0\n", 4) + strings.Repeat("1,0,1,0,1\n", 4), want: "--time-column none"},
		{
			name: "rows at drifting levels", want: "--layout rows",
			data: lines(8, func(i int) string {
				level := []float64{3, 9, 14, 11, 2, -8, -12, -5}[i]
				return strings.ReplaceAll(lines(40, func(j int) string { return fmt.Sprintf("%.2f ", level*(3+math.Sin(float64(j)/6))) }), "\n", "")
			}),
		},
		{name: "no such column", data: cleanCSV, options: input.Options{Skip: []string{"c"}}, want: `--skip-column "c"`},
		{name: "no operator", data: cleanCSV, options: masks("a"), want: "--mask takes"},
		{name: "text in order", data: cleanCSV, options: masks("a>bad"), want: "--mask takes"},
		{name: "no such mask", data: cleanCSV, options: masks("qa>0"), want: `--mask "qa"|"a"`},
		{name: "all masked", data: cleanCSV, options: masks("a>0"), want: "every row"},
		{name: "mask without columns", data: "XX0000000012000TAVG" + twelve("%5.0f  k", 1001) + "\n", options: masks("a>0"), want: "--mask|GHCN"},
	})
}

const gait = "subject,trial,arm,age,t,hip,knee\nA,1,M,30,0,1,5\nA,1,M,30,1,2,6\nA,2,M,30,0,3,7\nA,2,,,1,4,NA\n"

// Each layout of one study gives the same curves, channels and design.
func TestStudies(t *testing.T) {
	const (
		channels = "[{A/1 [0 1] [1 2]} {A/2 [0 1] [3 4]}] [{hip [[1 2] [3 4]]} {knee [[5 6] [7 NaN]]}]"
		design   = " [{arm [M M]}] [{age [30 30]}] &{subject [A A]}"
	)
	full := input.Options{Channels: []string{"hip,knee"}, Groups: []string{"arm"}, Covariates: []string{"age"}, Subject: "subject"}
	for _, r := range []reading{
		{name: "a column for each channel", data: gait, options: full, want: channels + design},
		{
			name: "a row for each channel's value", options: full, want: channels + design,
			data: "subject,trial,arm,age,joint,t,angle\nA,1,M,30,hip,0,1\nA,1,M,30,hip,1,2\nA,1,M,30,knee,0,5\nA,1,M,30,knee,1,6\n" +
				"A,2,M,30,hip,0,3\nA,2,M,30,hip,1,4\nA,2,M,30,knee,0,7\n",
		},
		{
			name: "a row for each channel's curve", options: full, want: channels + design,
			data: "subject,trial,arm,age,joint,0,1\nA,1,M,30,hip,1,2\nA,1,M,30,knee,5,6\nA,2,M,30,hip,3,4\nA,2,M,30,knee,7,\n",
		},
		{
			name: "channels side by side", options: full, want: channels + design,
			data: "subject,trial,arm,age,hip_0,hip_1,knee_0,knee_1\nA,1,M,30,1,2,5,6\nA,2,M,30,3,4,7,\n",
		},
		{name: "wide", data: "t,A/1 hip,A/1 knee,Hip_A/2,Knee_A/2\n0,1,5,3,7\n1,2,6,4,\n", options: input.Options{Channels: []string{"hip", "knee"}}, want: channels + " [] [] <nil>"},
	} {
		f, err := input.Read(strings.NewReader(r.data), r.name, r.options)
		if err != nil {
			t.Error(err)
			continue
		}
		d, err := f.Dataset(cycles.Options{})
		if got := fmt.Sprint(d.Curves, d.Study.Channels, d.Study.Groups, d.Study.Covariates, d.Study.Subject); err != nil || got != r.want {
			t.Errorf("%s: got %s, %v\nwant %s", r.name, got, err, r.want)
		}
	}
}

func TestRefusalsOfStudies(t *testing.T) {
	checkRefusals(t, []reading{
		{name: "covariate varies", data: gait, options: input.Options{Var: "hip", Covariates: []string{"knee"}}, want: `line 3|--covariate|"A/1"`},
		{name: "covariate of text", data: "id,arm,t,y\nA,x,0,1\nA,x,1,2\n", options: input.Options{Covariates: []string{"arm"}}, want: "line 2|--group"},
		{name: "covariate marked missing", data: "id,age,0,1\nA,30,1,2\nB,-999,3,4\n", options: input.Options{Covariates: []string{"age"}}, want: "-999|--mask"},
		{name: "no group", data: "id,arm,t,y\nA,x,0,1\nA,x,1,2\nB,NA,0,1\nB,NA,1,2\n", options: input.Options{Groups: []string{"arm"}}, want: `"B"|--mask 'arm==NA'`},
		{name: "no such channel", data: gait, options: input.Options{Channels: []string{"hip", "ankle"}}, want: `--channels "ankle"`},
		{name: "lost channel", data: "t,a_hip,a_knee,b_hip\n0,1,2,3\n1,4,5,6\n", options: input.Options{Channels: []string{"hip", "knee"}}, want: `"b" has no channel "knee"`},
		{name: "wide groups", data: cleanCSV, options: input.Options{Groups: []string{"a"}}, want: "each curve is a column"},
		{name: "series", data: "date,a,b\n2024-01,1,2\n2024-02,3,4\n", options: input.Options{Channels: []string{"a", "b"}}, want: "--channels|dated series"},
	})
}

// endless repeats a text, and counts what was read of it.
type endless struct {
	text string
	read int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.read%len(e.text):])
	e.read += n
	return n, nil
}

// Each table ends in a cell that is no number, so a reader that got so far would
// complain of that instead.
func TestLimitsAreFoundEarly(t *testing.T) {
	if testing.Short() {
		t.Skip("the inputs are large")
	}
	checkRefusals(t, []reading{
		{name: "points", data: "t,a\n" + lines(1_100_000, func(i int) string { return fmt.Sprint(i, ",1") }) + "x,1\n", want: "limit of 1000000 points"},
		{name: "curves in rows", data: "id" + twelve(",%g", 21) + "\n" + lines(110_000, func(i int) string { return fmt.Sprint("c", i, ",1,2,3,4,5,6,7,8,9,10,11,12.000000") }) + "c" + twelve(",%g", 1) + ",x\n", want: "limit of 100000 curves"},
		{name: "long curves", data: "id,t,y\n" + lines(440_000, func(i int) string { return fmt.Sprint("c", i/4, ",", i%4, ",1") }) + "c,x,1\n", want: "limit of 100000 curves"},
	})
	stream := &endless{text: strings.Repeat(strings.Repeat("1,", 999)+"1\n", 100)}
	_, err := input.Read(io.LimitReader(stream, 1<<30), "data", input.Options{})
	if err == nil || !strings.Contains(err.Error(), "100000000 cells") || stream.read > 250<<20 {
		t.Errorf("after %d MiB: %v", stream.read>>20, err)
	}
}
