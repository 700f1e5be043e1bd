package input_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/warpline/warpline/codec/input"
)

const (
	cleanCSV    = "t,a,b\n0,1.5,-2\n0.5,2.5,4\n1,3,1234.5\n"
	cleanValues = "a,0,1.5 a,0.5,2.5 a,1,3 b,0,-2 b,0.5,4 b,1,1234.5"
)

func gzipped(data string) string {
	var buffer bytes.Buffer
	w := gzip.NewWriter(&buffer)
	_, _ = w.Write([]byte(data))
	_ = w.Close()
	return buffer.String()
}

func TestSavedFormsGiveTheCleanResult(t *testing.T) {
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanCSV) }
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, _ := unicode.UTF16(order, mark).NewEncoder().String(swap(",", "\t", "\n", "\r\n"))
		return text
	}
	var readings []reading
	for name, data := range map[string]string{
		"clean":               cleanCSV,
		"byte-order mark":     "\ufeff" + cleanCSV,
		"UTF-16":              utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16 unmarked":     utf16(unicode.BigEndian, unicode.IgnoreBOM),
		"old Mac":             swap("\n", "\r"),
		"gzip":                gzipped(cleanCSV),
		"no last break":       strings.TrimSpace(cleanCSV),
		"decimal commas":      "sep=;\n" + swap(",", ";", ".", ","),
		"grouped thousands":   swap(",", ";", "1234.5", "1.234,5", ".", ","),
		"quoted commas":       "t,a,b\n0,\"1,5\",-2\n\"0,5\",\"2,5\",4\n1,3,\"1234,5\"\n",
		"spaces":              swap(",", "   "),
		"spaces and commas":   swap(",", " ", ".", ","),
		"padding":             swap(",", " ,  ", "\n", " ,\n\n"),
		"typographic minus":   swap("-", "−"),
		"Markdown":            "| t | a | b |\n|---|---|---|\n| 0 | 1.5 | -2 |\n| 0.5 | 2.5 | 4 |\n| 1 | 3 | 1234.5 |\n",
		"titles and units":    "Study 7,,\nExported,2024-05-01,\n,,\n" + swap("b\n", "b\ns,cm,cm\n") + "Total,7,1236.5\n",
		"commented header":    "# made by numpy\n# " + cleanCSV,
		"comments inside":     swap("b\n", "b\n# checked, by, hand\n", "4\n", "4\n# 0.7,9,9\n"),
		"R row names":         "\"\",\"t\",\"a\",\"b\"\n\"1\",0,1.5,-2\n\"2\",0.5,2.5,4\n\"3\",1,3,1234.5\n",
		"R write.table":       "\"t\" \"a\" \"b\"\n\"1\" 0 1.5 -2\n\"2\" 0.5 2.5 4\n\"3\" 1 3 1234.5\n",
		"time last":           "a,b,Time (s)\n1.5,-2,0\n2.5,4,0.5\n3,1234.5,1\n",
		"unknown time's name": swap("t,", "depth,"),
		"unsorted, repeated":  "t,a,b\n1,3,1234.5\n0,1.5,-2\n0.5,2.5,4\n0,1.5,-2\n",
		"a column of remarks": "t,a,b,note\n0,1.5,-2,ok\n0.5,2.5,4,ok\n1,3,1234.5,late\n",
		"rows":                "curve,0,0.5,1\na,1.5,2.5,3\nb,-2,4,1234.5\n",
		"rows under t":        "t,0,0.5,1\na,1.5,2.5,3\nb,-2,4,1234.5\n",
		"rows, blank corner":  ",0,0.5,1\na,1.5,2.5,3\nb,-2,4,1234.5\n",
		"rows under a stem":   "id,t0,t0.5,t1\na,1.5,2.5,3\nb,-2,4,1234.5\n",
		"long":                "CURVE,T,VALUE\na,0,1.5\nb,0,-2\na,0.5,2.5\nb,0.5,4\na,1,3\nb,1,1234.5\n",
		"long, own names":     "when,who,size\n0,a,1.5\n0.5,a,2.5\n1,a,3\n0,b,-2\n0.5,b,4\n1,b,1234.5\n",
		"long, no header":     "a,0,1.5\na,0.5,2.5\na,1,3\nb,0,-2\nb,0.5,4\nb,1,1234.5\n",
	} {
		readings = append(readings, reading{name: name, data: data, want: cleanValues})
	}
	checkReadings(t, readings)
}

func TestCurves(t *testing.T) {
	checkReadings(t, []reading{
		{name: "numbered curves", data: "t,1950,1951\n0,1,2\n1,3,4\n", want: "1950,0,1 1950,1,3 1951,0,2 1951,1,4"},
		{name: "numbered subjects", data: "boy,age,cm\n1,1,70\n1,2,80\n2,1,71\n2,2,82\n", want: "1,1,70 1,2,80 2,1,71 2,2,82"},
		{name: "numbered rows", data: "id,0,1,2\n7,5,6,4\n8,1,3,2\n", want: "7,0,5 7,1,6 7,2,4 8,0,1 8,1,3 8,2,2"},
		{name: "own times", data: "id,t,y\na,0,1\na,2,2\nb,0.5,3\nb,1,4\nb,3,5\n", want: "a,0,1 a,2,2 b,0.5,3 b,1,4 b,3,5"},
		{name: "no header", data: "0 5 6\n1 7 8\n", want: "column 2,0,5 column 2,1,7 column 3,0,6 column 3,1,8"},
		{name: "bare matrix", data: "V1,V2\n1,6\n2,8\n", want: "V1,1,1 V1,2,2 V2,1,6 V2,2,8"},
		{name: "bare rows", data: "3,1,2\n6,5,4\n", options: input.Options{Layout: "rows"}, want: "row 1,1,3 row 1,2,1 row 1,3,2 row 2,1,6 row 2,2,5 row 2,3,4"},
		{name: "blank future", data: "t,new\n0,1\n1,2\n2,\n3\n", want: "new,0,1 new,1,2"},
		{name: "missing marks", data: "t,a\n0,1\n1,NA\n2,-999\n3,***\n4,#N/A\n5,x\n6,2\n7,4\n8,3\n", options: input.Options{Missing: []string{"x"}}, want: "a,0,1 a,6,2 a,7,4 a,8,3"},
		{name: "a mark among its like", data: "t,a\n0,-120\n1,-99.9\n2,-60\n", want: "a,0,-120 a,1,-99.9 a,2,-60"},
		{name: "months down", data: "month,Oslo\nJan,-3\nFeb,-2\n", want: "Oslo,1,-3 Oslo,2,-2"},
		{name: "months across", data: "city,Jan,Feb\nOslo,-3,-2\nRome,8,9\n", want: "Oslo,1,-3 Oslo,2,-2 Rome,1,8 Rome,2,9"},
		{name: "a fill value", data: "t,a\n0,1\n1,9.96921e36\n2,2\n", want: "a,0,1 a,2,2"},
		{name: "huge units", data: "t,a\n0,1e25\n1,2e25\n", want: "a,0,1e+25 a,1,2e+25"},
		{name: "subjects like years", data: "id,t,y\n1001,1,5\n1001,2,6\n1002,1,7\n1002,2,8\n", want: "1001,1,5 1001,2,6 1002,1,7 1002,2,8"},
		{name: "Windows-1252", data: "t,Z\xfcrich\n0,1\n1,2\n", want: "Zürich,0,1 Zürich,1,2"},
		{name: "Windows-1251", data: "t,\xce\xec\xf1\xea\n0,1\n1,2\n", options: input.Options{Encoding: "windows-1251"}, want: "Омск,0,1 Омск,1,2"},
		{name: "chosen decimal", data: "t\ta\n0\t1,234\n1\t2,345\n", options: input.Options{Decimal: "comma"}, want: "a,0,1.234 a,1,2.345"},
		{name: "chosen table", data: "t,a,b\n0,1,2\n1,1,2\n\nAgain\nt,c,d\n0,3,4\n1,5,6\n", options: input.Options{Table: "2"}, want: "c,0,3 c,1,5 d,0,4 d,1,6"},
	})
}

func TestRefusalsOfCurves(t *testing.T) {
	padded := "t,a\n" + lines(12, func(i int) string { return fmt.Sprintf("%d,%.2f", i, 20.15+float64(i)/20) })
	checkRefusals(t, []reading{
		{name: "empty", data: " \n", want: "data: |empty"},
		{name: "header only", data: "t,a\n", want: "no rows of numbers"},
		{name: "repeated time", data: "t,a,b\n0,1,2\n1,3,2\n1,2,5\n3,1,1\n", want: "line 4|time 1 is repeated"},
		{name: "infinity", data: "t,a\n0,1\n1,-Inf\n", want: `line 3, column "a"|infinite`},
		{name: "overflow", data: "t,a\n0,1\n1,1e999\n", want: "line 3|infinite"},
		{name: "word", data: "t,a\n0,1\n1,about 2\n2,3\n", want: "line 3|not a number|--missing"},
		{name: "spoilt first time", data: "t,a,b\n#DIV/0!,1,2\n1,3,4\n2,5,6\n", want: "line 2|the time is"},
		{name: "spoilt last time", data: "t,a,b\n0,1,2\n1,3,4\n2,5,6\nx,5,6\n", want: "line 5|the time is"},
		{name: "lost cell", data: "t,a,b\n0,1,2\n1,3\n2,5,6\n", want: "line 3 has 2 cells"},
		{name: "gained cell", data: "t,a,b\n0,1,2\n1,3,4,5\n2,5,6\n", want: "line 3 has 4 cells"},
		{name: "cut in a row", data: "t,a,b\n0,1,2\n1,3,4\n2,5", want: "line 4|cut short"},
		{name: "cut in a number", data: padded[:len(padded)-2], want: "line 13|cut short"},
		{name: "zeros", data: cleanCSV + "\x00\x00\x00", want: "line 5|damaged"},
		{name: "thousands or decimals", data: "t\ta\n0\t1,234\n1\t2,345\n", want: "1,234|--decimal"},
		{name: "two decimal marks", data: "t;a\n0;1,5\n1;2,5\n2;3.5\n", want: "line 4|decimal mark"},
		{name: "two tables", data: "t,a,b\n0,1,2\n1,1,2\n\nAgain\nt,c,d\n0,3,4\n1,5,6\n", want: "2 tables|--table"},
		{name: "times or a curve", data: "ann,bo\n1,2\n5,6\n3,4\n", want: "--time-column|--layout columns"},
		{name: "two variables", data: "id,t,x,y\na,0,1,2\na,1,1,2\nb,0,1,2\nb,1,1,2\n", want: `--var|"x", "y"`},
		{name: "web page", data: "<!DOCTYPE html>\n<title>404</title>", want: "web page"},
		{name: "no dates to select", data: cleanCSV, options: input.Options{From: "1990"}, want: "--from|without dates"},
	})
}

func TestLimits(t *testing.T) {
	if testing.Short() {
		t.Skip("the inputs are large")
	}
	checkRefusals(t, []reading{
		{name: "long line", data: gzipped(strings.Repeat("1", 40<<20)), want: "limit of 16 MiB"},
		{name: "gzip bomb", data: strings.Repeat(gzipped(strings.Repeat("1,1\n", 1<<20)), 1000), want: "limit of 300 times"},
		{name: "many curves", data: "id,t,y\n" + lines(200_002, func(i int) string { return fmt.Sprint("c", i/2, ",", i%2, ",1") }), want: "limit of 100000"},
		{name: "many points", data: "t,a\n" + strings.Repeat("1,1\n", 1_000_001), want: "limit of 1000000"},
	})
}

// Whatever the numbers and the dialect, a wide table reads back as it was written.
func TestWideTablesReadBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		separator := rapid.SampledFrom([]string{",", ";", "\t", " ", " , "}).Draw(t, "separator")
		points := rapid.IntRange(2, 30).Draw(t, "points")
		curves := rapid.SliceOfN(rapid.SliceOfN(rapid.Float64Range(-9, 9), points, points), 1, 20).Draw(t, "curves")
		text := "t"
		for i := range curves {
			text += fmt.Sprint(separator, "curve", i)
		}
		text += "\n" + lines(points, func(j int) string {
			row := fmt.Sprint(j)
			for _, y := range curves {
				row += fmt.Sprint(separator, y[j])
			}
			return row
		})
		if separator == ";" {
			text = strings.ReplaceAll(text, ".", ",")
		}
		f, err := input.Read(strings.NewReader(text), "data", input.Options{})
		if err != nil || len(f.Curves) != len(curves) {
			t.Fatalf("%v in\n%s", err, text)
		}
		for i, c := range f.Curves {
			if !slices.Equal(c.Y, curves[i]) {
				t.Fatalf("curve %d is %v in\n%s", i, c.Y, text)
			}
		}
	})
}

func TestReadNamedRows(t *testing.T) {
	for _, text := range []string{"curve;rise;peak\na;1,5;2\nb;3;4\n", "a 1.5 2\nb 3 4\n"} {
		names, rows, err := input.ReadNamedRows("landmarks", strings.NewReader(text))
		if got := fmt.Sprint(names, rows, err); got != "[a b] [[1.5 2] [3 4]] <nil>" {
			t.Errorf("%q gave %s", text, got)
		}
	}
}
