package input_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
)

// values reads a file and returns its rows of series,date,value, joined by spaces.
func values(data string, options input.Options) (string, error) {
	f, err := input.Read(strings.NewReader(data), "data", options)
	if err != nil {
		return "", err
	}
	defer f.Close()
	var out strings.Builder
	err = f.WriteValues(&out, func(name string) string { return name })
	return strings.Join(strings.Split(strings.TrimSpace(out.String()), "\n")[1:], " "), err
}

// reading is a file, and all of its values or, around "…", the first and the last.
type reading struct {
	name, data string
	options    input.Options
	want       string
}

func checkReadings(t *testing.T, readings []reading) {
	t.Helper()
	for _, r := range readings {
		t.Run(r.name, func(t *testing.T) {
			got, err := values(r.data, r.options)
			first, last, short := strings.Cut(r.want, "…")
			if err != nil || !short && got != r.want || !strings.HasPrefix(got, first) || !strings.HasSuffix(got, last) {
				t.Errorf("got %.400s, %v\nwant %s", got, err, r.want)
			}
		})
	}
}

// checkRefusals wants each file refused, by a message with every part of want
// between bars.
func checkRefusals(t *testing.T, refusals []reading) {
	t.Helper()
	for _, r := range refusals {
		t.Run(r.name, func(t *testing.T) {
			got, err := values(r.data, r.options)
			if !errors.Is(err, fda.ErrInvalid) {
				t.Fatalf("got %.200s, %v; want a refusal", got, err)
			}
			for part := range strings.SplitSeq(r.want, "|") {
				if !strings.Contains(err.Error(), part) {
					t.Errorf("%q lacks %q", err, part)
				}
			}
		})
	}
}

// lines joins n lines, each made from its index.
func lines(n int, line func(i int) string) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(line(i) + "\n")
	}
	return text.String()
}

// twelve returns a row of monthly values, from first upwards by one.
func twelve(format string, first float64) string {
	return strings.ReplaceAll(lines(12, func(m int) string { return fmt.Sprintf(format, first+float64(m)) }), "\n", "")
}

func ExampleRead() {
	const saved = "Growth study\n\nAge;Ann;Bo\nyears;cm;cm\n1;74,5;76\n2;86,1;n/a\n"
	f, err := input.Read(strings.NewReader(saved), "growth.csv", input.Options{})
	if err != nil {
		panic(err)
	}
	defer f.Close()
	fmt.Println(f.Axes.Time, f.Curves)
	// Output: Age (years) [{Ann [1 2] [74.5 86.1]} {Bo [1 2] [76 NaN]}]
}
