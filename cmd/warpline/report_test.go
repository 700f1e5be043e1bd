package main

import (
	"encoding/csv"
	"fmt"
	"html"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/internal/testkit"
)

// awkwardNames must stay text on a page.
var awkwardNames = []string{`<script>alert(1)</script>`, `=1+1`, `../x`, `Zürich 東京`, strings.Repeat("long", 30)}

// reportCase is a real job on simulated data, and what its page must show.
type reportCase struct {
	name    string
	args    []string
	exit    int
	figures []string // some of them, in order
	text    []string
}

// reportCases returns a run of each kind. They share a store and go in order,
// since apply uses the run before it.
func reportCases(t *testing.T) []reportCase {
	t.Helper()
	useFreshStore(t)
	family := testkit.Peaks{Curves: 8, Points: 31, Warping: 0.3, Noise: 0.02, Seed: 1}.Simulate()
	for i, name := range awkwardNames {
		family.Curves[i].Name = name
	}
	peaks, first := testkit.WriteCurves(t, family.Curves), family.Curves[0]
	twins := testkit.WriteCurves(t, []fda.Curve{first, {Name: "twin", T: first.T, Y: first.Y}})
	cells := make([]string, 12)
	for i := range cells {
		cells[i] = fmt.Sprint("cell", i)
	}
	series := writeSeasons(t, []string{"one"}, func(int) (lat, lon int) { return 0, 0 })
	grid := writeSeasons(t, cells, func(i int) (lat, lon int) { return 5 * (i / 4), 175 + 5*(i%4) })
	stations := writeSeasons(t, awkwardNames, func(i int) (lat, lon int) { return 40 + 3*i, 7 * i * i })
	broken := writeText(t, "broken.csv", "nothing to read\n")
	short := writeText(t, "short.csv", "date,value\n2000-01,1\n2000-02,2\n2000-03,4\n")
	fit := []string{"before", "after", "target", "warps", "lag", "amplitude-phase"}
	return []reportCase{
		{name: "register", args: []string{"register", peaks}, figures: append(fit, "bound"), text: awkwardNames},
		{name: "apply one curve", args: []string{"apply", "last", testkit.WriteCurves(t, family.Curves[:1])}, figures: fit, text: awkwardNames[:1]},
		{name: "identical curves", args: []string{"register", twins}, figures: fit},
		{name: "tune", args: []string{"tune", peaks}, figures: []string{"trade-off", "shape-error", "after"}, text: []string{"recommended"}},
		{
			name: "forecast", args: []string{"forecast", series, "--cycles", "trough", "--holdout", "last", "--observed", "7", "--replicates", "20"},
			figures: []string{"forecast", "forecast-registered", "forecast-warp", "cut-points", "end-time", "before", "timing"},
			text:    []string{"true value", ">Jul<", "SST (°C)"},
		},
		{
			name: "backtest", args: []string{"backtest", peaks, "--observed", "0.6", "--replicates", "10", "--level", "0.8"},
			figures: []string{"error", "coverage", "width", "crps", "forecast-worst"}, text: []string{"persistence", "80% band"},
		},
		{
			name: "sample", args: []string{"sample", peaks, "--noisy", "--draws", "40", "--warmup", "40"},
			figures: []string{"diagnostics", "trace-1", "ranks-1", "band-registered-worst", "band-smoothed-worst", "distances", "band-widths", "smoothed"},
			text:    []string{"ess_bulk", "chain 4"},
		},
		{name: "grid", args: []string{"batch", grid}, figures: []string{"map-latest", "map-trend", "timing"}, text: []string{"175°W", "5°N"}},
		{
			name: "stations", args: []string{"batch", stations, broken, "--job", "forecast", "--replicates", "10"}, exit: exitPartial,
			figures: []string{"map-peak", "forecast-1", "map-trend"}, text: append([]string{"Failed", "broken.csv", "peak_date", ">2012<"}, awkwardNames...),
		},
		{name: "empty batch", args: []string{"batch", short, broken}, exit: exitPartial, text: []string{"0 done", "short.csv", "broken.csv"}},
	}
}

// writeSeasons writes twelve and a half years of months for each series.
func writeSeasons(t *testing.T, names []string, place func(series int) (lat, lon int)) string {
	t.Helper()
	rng := rand.New(rand.NewPCG(1, 1))
	rows := [][]string{{"station", "lat", "lon", "date", "SST (°C)"}}
	for i, name := range names {
		lat, lon := place(i)
		for month, lag := 0, 0.0; month < 151; month++ {
			lag = 0.9*lag + 0.3*rng.NormFloat64()
			value := 20 - 3*math.Cos(2*math.Pi*(float64(month)-lag)/12) + 0.1*rng.NormFloat64()
			rows = append(rows, []string{name, fmt.Sprint(lat), fmt.Sprint(lon), fmt.Sprintf("%d-%02d", 2000+month/12, month%12+1), fmt.Sprintf("%.2f", value)})
		}
	}
	var text strings.Builder
	if err := csv.NewWriter(&text).WriteAll(rows); err != nil {
		t.Fatal(err)
	}
	return writeText(t, "seasons.csv", text.String())
}

func writeText(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// page runs the job, and returns the path of the page that it wrote.
func (c reportCase) page(t *testing.T) string {
	t.Helper()
	return reportJSON(t, c.exit, c.args...).Report
}

func reportJSON(t *testing.T, wantExit int, args ...string) reportSummary {
	t.Helper()
	return runJSON[reportSummary](t, wantExit, append(args, "--quiet")...)
}

func readText(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestEveryJobWritesItsReport(t *testing.T) {
	// A figure whose table or column had gone missing would be only its axes.
	figure := regexp.MustCompile(`(?s)<figure id="([^"]+)">.*?</figure>`)
	data := regexp.MustCompile(`<image |#(007[12]B[12]|8[BC]8[BC]8[BC]|D[45]5[DE]00|E[56]9[EF]00)`)
	for _, c := range reportCases(t) {
		t.Run(c.name, func(t *testing.T) {
			page := readText(t, c.page(t))
			missing := c.figures
			for _, match := range figure.FindAllStringSubmatch(page, -1) {
				if len(missing) > 0 && missing[0] == match[1] {
					missing = missing[1:]
				}
				if !data.MatchString(match[0]) && !strings.HasPrefix(match[1], "map-") {
					t.Errorf("figure %s shows no data", match[1])
				}
			}
			if len(missing) > 0 || strings.Contains(page, "<script") {
				t.Errorf("the page holds a script, or lacks the figures %v", missing)
			}
			for _, text := range c.text {
				if !strings.Contains(html.UnescapeString(page), text) {
					t.Errorf("the page lacks %q", text)
				}
			}
		})
	}
}

func TestReportCommand(t *testing.T) {
	stored := reportCases(t)[0].page(t)
	page := readText(t, stored)
	if err := os.Remove(stored); err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())

	reportJSON(t, exitDone, "report", "last", "--dry-run")
	reportJSON(t, exitDone, "report", "last", "--dry-run", "--format", "png", "-o", "page.html")
	if files, _ := os.ReadDir("."); len(files) > 0 {
		t.Errorf("a dry run wrote %v", files)
	}
	copied := reportJSON(t, exitDone, "report", "last", "-o", "new/page.html").Report
	if printed, _, _ := runCLI(t, "report", "last", "-o", "-"); printed != page || readText(t, copied) != page {
		t.Error("--output gave another page")
	}
	for format, start := range map[string]string{"svg": "<svg", "PDF": "%PDF", "png": "\x89PNG"} {
		figures := reportJSON(t, exitDone, "report", "last", "--format", format, "--width", "60", "--height", "60", "--value-label", "<b>東京").Figures
		if want := filepath.Join("figures", "before."+strings.ToLower(format)); figures[0] != want || !strings.HasPrefix(readText(t, want), start) {
			t.Errorf("--format %s wrote %v", format, figures)
		}
	}
	wantText(t, readText(t, "figures/before.svg"), "&lt;b&gt;東京")
	if _, err := os.Stat(stored); err == nil {
		t.Error("the store was written to")
	}
	if rebuilt := reportJSON(t, exitDone, "report", "last").Report; rebuilt != stored || readText(t, stored) != page {
		t.Errorf("the page was rebuilt as %s, or differs", rebuilt)
	}

	for _, args := range [][]string{
		{"last", "--format", "gif"}, {"last", "--width", "NaN"}, {"last", "--height", "1e9"},
		{"last", "-o", "-", "--json"}, {"last", "--figures", "s3://bucket/figures"}, {"ffff"},
	} {
		if stdout, stderr, exit := runCLI(t, append([]string{"report"}, args...)...); exit != exitInvalid || stdout != "" {
			t.Errorf("%v: exit %d, stdout %.40q, stderr %q", args, exit, stdout, stderr)
		}
	}
}
