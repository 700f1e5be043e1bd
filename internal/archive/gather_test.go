package archive_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/internal/archive"
)

// inFolder writes files into a new working directory.
func inFolder(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o700), os.WriteFile(name, []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
}

// days returns a table of January 2001 in which day d has the value d + offset.
// A site, if given, fills the columns station, lat and lon.
func days(site string, first, last int, offset float64) string {
	header := "date,temp\n"
	if site != "" {
		header, site = "station,lat,lon,"+header, site+","
	}
	for d := first; d <= last; d++ {
		header += fmt.Sprintf("%s2001-01-%02d,%v\n", site, d, float64(d)+offset)
	}
	return header
}

func zipOf(t *testing.T, files ...string) string {
	t.Helper()
	var buffer bytes.Buffer
	w := zip.NewWriter(&buffer)
	for i, text := range files {
		entry, err := w.Create(fmt.Sprintf("part%d.csv", i))
		if err == nil {
			_, err = entry.Write([]byte(text))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return buffer.String()
}

// gathered spells each series as name:values:sum, and each curve as name:points.
func gathered(t *testing.T, options input.Options, join archive.Join) (read, said string) {
	t.Helper()
	in, err := archive.System{}.Gather(t.Context(), []string{"."}, "", options, join)
	if err != nil {
		if !errors.Is(err, fda.ErrInvalid) {
			t.Fatal(err)
		}
		return "", err.Error()
	}
	defer in.Close()
	var parts, errs []string
	for _, c := range in.Curves {
		parts = append(parts, fmt.Sprint(c.Name, ":", len(c.T)))
	}
	if in.Series == nil {
		return strings.Join(parts, " "), strings.Join(in.Notes, "\n")
	}
	for s, err := range in.Series {
		if err = errors.Join(err, s.Err); err != nil {
			errs = append(errs, err.Error())
			continue
		}
		sum := 0.0
		for _, v := range s.Values {
			sum += v
		}
		parts = append(parts, fmt.Sprintf("%s:%d:%.6g", s.Name, len(s.Values), sum))
	}
	return strings.Join(parts, " "), strings.Join(append(errs, in.Notes...), "\n")
}

func TestGather(t *testing.T) {
	const oslo, bergen = "Oslo,59.9,10.7", "Bergen,60.4,5.3"
	type files = map[string]string
	for _, c := range []struct {
		name    string
		files   files
		options input.Options
		join    archive.Join
		read    string
		said    string // parts of the errors and notes, between bars; "" if there must be none
	}{
		{name: "plain tables may be two towns", files: files{"t_2001a.csv": days("", 1, 10, 0), "t_2001b.csv": days("", 11, 20, 0)},
			read: "t_2001a:10:55 t_2001b:10:155", said: "t_2001a.csv and t_2001b.csv|--join yes"},
		{name: "unless the user says otherwise", files: files{"t_2001a.csv": days("", 1, 10, 0), "t_2001b.csv": days("", 11, 20, 0)},
			join: archive.JoinYes, read: "temp:20:210"},
		{name: "a station joins, in the order of time", files: files{"a.csv": days(oslo, 11, 20, 0), "b.csv": days(oslo, 1, 10, 0)}, read: "Oslo:20:210"},
		{name: "but not with --join no", files: files{"a.csv": days(oslo, 11, 20, 0), "b.csv": days(oslo, 1, 10, 0)},
			join: archive.JoinNo, read: "Oslo:10:155 b.csv: Oslo:10:55"},
		{name: "stations stay apart", files: files{"a.csv": days(oslo, 1, 10, 0), "b.csv": days(bergen, 11, 20, 0)},
			join: archive.JoinYes, read: "Oslo:10:55 Bergen:10:155"},
		{name: "a station that has moved", files: files{"a.csv": days(oslo, 1, 10, 0), "b.csv": days("Oslo,59.94,10.72", 11, 20, 0)}, read: "Oslo:20:210"},
		{name: "two towns of one name", files: files{"a.csv": days(oslo, 1, 10, 0), "b.csv": days("Oslo,48.2,-97.1", 11, 20, 0)},
			read: "Oslo:10:55 b.csv: Oslo:10:155", said: "different places"},
		{name: "files with different stations", files: files{
			"a.csv": days(oslo, 1, 10, 0), "b.csv": days(bergen, 11, 20, 0) + strings.SplitN(days(oslo, 11, 20, 0), "\n", 2)[1],
		}, read: "Oslo:20:210 Bergen:10:155"},
		{name: "a station is chosen after joining", files: files{"a.csv": days(oslo, 1, 10, 0), "b.csv": days(bergen, 1, 20, 0), "c.csv": days(oslo, 11, 20, 0)},
			options: input.Options{Series: "Oslo"}, read: "Oslo:20:210"},
		{name: "an overlap that agrees counts once", files: files{"a.csv": days(oslo, 1, 12, 0), "b.csv": days(oslo, 9, 20, 0)}, read: "Oslo:20:210"},
		{name: "one that does not", files: files{"x_0001.csv": days(oslo, 1, 12, 0), "x_0002.csv": days(oslo, 9, 20, 0.5)},
			said: "x_0001.csv and x_0002.csv overlap and disagree|2001-01-09|9.5|--join no"},
		{name: "unless it lies outside the period", files: files{"x_0001.csv": days(oslo, 1, 12, 0), "x_0002.csv": days(oslo, 9, 20, 0.5)},
			options: input.Options{From: "2001-01-19"}, read: "Oslo:2:40"},
		{name: "two records of one period", files: files{"x_0001.csv": days(oslo, 1, 10, 0), "x_0002.csv": days(oslo, 1, 10, 1)},
			read: "Oslo:10:55 x_0002.csv: Oslo:10:65", said: "kept apart as different records"},
		{name: "a missing piece", files: files{"a.csv": days(oslo, 1, 10, 0), "c.csv": days(oslo, 12, 20, 0)},
			read: "Oslo:19:199", said: "missing|2001-01-10, in a.csv, and 2001-01-12, in c.csv"},
		{name: "a day in two files", files: files{
			"a.csv": "date,temp\n2001-01-01 00:00,1\n2001-01-01 12:00,3\n2001-01-02 00:00,10\n",
			"b.csv": "date,temp\n2001-01-02 12:00,20\n2001-01-03 00:00,5\n2001-01-03 12:00,7\n",
		}, join: archive.JoinYes, read: "temp:3:23", said: "averaged"},
		{name: "months stamped on different days", files: files{
			"a.csv": "date,temp\n2001-01-01,1\n2001-02-01,2\n2001-03-01,3\n", "b.csv": "date,temp\n2001-03-16,3\n2001-04-15,4\n2001-05-16,5\n",
		}, join: archive.JoinYes, read: "temp:5:15"},
		{name: "months and days", files: files{"a.csv": days("", 1, 10, 0), "b.csv": "date,temp\n2001-02,2\n2001-03,3\n2001-04,4\n"},
			join: archive.JoinYes, read: "temp:10:55 b.csv: temp:3:9", said: "steps differ"},
		{name: "units", files: files{
			"a.csv": strings.Replace(days("", 1, 10, 0), "temp", "temp (C)", 1), "b.csv": strings.Replace(days("", 11, 20, 0), "temp", "temp (F)", 1),
		}, join: archive.JoinYes, read: "temp (C):10:55 b.csv: temp (C):10:155", said: "units differ"},
		{name: "one unit and one station, spelt otherwise", files: files{
			"a.csv": strings.Replace(days("Z\u00fcrich,47.4,8.5", 1, 10, 0), "temp", "temp (°C)", 1),
			"b.csv": strings.Replace(days("Zu\u0308rich,47.4,8.5", 11, 15, 0), "temp", "TEMP (deg C)", 1),
			"c.csv": days("Z\u00fcrich,47.4,8.5", 16, 20, 0),
		}, read: "Z\u00fcrich:20:210"},
		{name: "a zip of pieces", files: files{"all.zip": zipOf(t, days(oslo, 1, 10, 0), days(oslo, 11, 20, 0))}, read: "Oslo:20:210"},
		{name: "a file that cannot be read", files: files{"a.csv": days(oslo, 1, 10, 0), "b.csv": "<html>"}, said: "b.csv: |web page"},
		{name: "a file for each curve", files: files{"s1.csv": "t,y\n0,1\n1,3\n2,2\n", "s2.csv": "t,y\n0,1\n1,4\n2,3\n3,1\n"}, read: "s1:3 s2:4"},
		{name: "in a folder for each subject", files: files{"a/walk.csv": "t,y\n0,1\n1,3\n2,2\n", "b/walk.csv": "t,y\n0,1\n1,4\n2,3\n"}, read: "a/walk:3 b/walk:3"},
		{name: "files with the same columns", files: files{"s1.csv": "t,hip,knee\n0,1,2\n1,3,5\n2,2,1\n", "s2.csv": "t,hip,knee\n0,1,2\n1,4,6\n2,3,1\n"},
			read: "s1: hip:3 s1: knee:3 s2: hip:3 s2: knee:3", said: "--var|--channels"},
		{name: "curves beside series", files: files{"a.csv": days("", 1, 10, 0), "s1.csv": "t,y\n0,1\n1,3\n2,2\n"}, said: "s1.csv holds curves"},
		{name: "no such choice", files: files{"a.csv": days("", 1, 10, 0)}, join: "maybe", said: "yes or no"},
	} {
		t.Run(c.name, func(t *testing.T) {
			inFolder(t, c.files)
			read, said := gathered(t, c.options, c.join)
			if read != c.read {
				t.Errorf("read %q, want %q (%s)", read, c.read, said)
			}
			for part := range strings.SplitSeq(c.said, "|") {
				if !strings.Contains(said, part) || part == "" && said != "" {
					t.Errorf("said %q, want %q", said, c.said)
				}
			}
		})
	}
}

// Many files make several tasks of reading, and many stations several of joining.
func TestAFileForEachDayOfManyStations(t *testing.T) {
	const stations, dates = 4200, 70
	files := map[string]string{}
	for d := range dates {
		var text strings.Builder
		text.WriteString("station,date,temp\n")
		for s := range stations {
			if d < 2 || d == dates-1 || s%600 == 0 {
				fmt.Fprintf(&text, "S%d,2001-%02d-%02d,%d.5\n", s, 1+d/28, 1+d%28, s+d)
			}
		}
		files[fmt.Sprintf("%03d.csv", d)] = text.String()
	}
	inFolder(t, files)
	in, err := archive.System{}.Gather(t.Context(), []string{"."}, "", input.Options{IDColumn: "station"}, archive.JoinNamed)
	if err != nil {
		t.Fatal(err)
	}
	defer in.Close()
	s := 0
	for series, err := range in.Series {
		want := 3
		if s%600 == 0 {
			want = dates
		}
		if err != nil || series.Name != fmt.Sprint("S", s) || len(series.Values) != want || series.Values[want-1] != float64(s+dates-1)+0.5 {
			t.Fatalf("series %d is %+v: %v", s, series, err)
		}
		s++
	}
	if s != stations {
		t.Errorf("%d of %d stations were read", s, stations)
	}
}
