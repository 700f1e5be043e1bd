package report

import (
	"bytes"
	"encoding/xml"
	"errors"
	"html"
	"image/png"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

const pageLimit = 5_000_000

func TestPageOpensWithFindingsAndClosesWithTheCommand(t *testing.T) {
	draft := pipeline.Draft{Seed: 77, Command: []string{"register", "my file's.csv"}, Notes: []string{"A note.", "Said twice."}}
	run := finish(t, draft, curvesOf(numbered(3), 9), fitTables(numbered(3), 9, noise()),
		func(_ func(string, ...codec.Column), out *pipeline.Output) {
			out.Find("A finding.")
			out.Warn("Try `warpline tune`.")
			out.Warn("Said twice.")
		})
	key, err := Write(t.Context(), run)
	must(t, err)
	stored, err := store.Read(t.Context(), run.Store, key)
	must(t, err)
	rest := html.UnescapeString(string(stored))
	for _, want := range []string{
		"Content-Security-Policy", "default-src 'none'", "A finding.", "<code>warpline tune</code>", "Said twice.", "A note.",
		"<svg", "model.gamma_w", "12.5", "77", `warpline register 'my file'\''s.csv'`,
	} {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("%q is missing or out of order", want)
		}
	}
	if _, again := build(t, run); key != run.Key("report.html") || again != string(stored) || strings.Count(again, "Said twice.") != 1 {
		t.Errorf("the page at %s differs when built again, or repeats a warning", key)
	}
}

func TestUsersTextStaysText(t *testing.T) {
	names := []string{`<script>alert(1)</script>`, `=1+1`, `../x`, `Zürich 東京`, `"><text x="1`, "a\x00b\x1b\n\u202e\ufffe", "bad \xff"}
	axes := codec.Axes{Time: names[4] + names[5] + names[6], Value: strings.Join(names[:4], " ")}
	draft := pipeline.Draft{Command: names, Notes: names}
	fileName := regexp.MustCompile(`^[a-z0-9-]+$`)
	for kind, run := range everyKind(t, draft, axes, names, 9, noise()) {
		report, page := build(t, run)
		if strings.Contains(page, "<script") || strings.Contains(page, names[4]) {
			t.Errorf("%s: the user's text became markup", kind)
		}
		for _, name := range names[:5] {
			if !strings.Contains(html.UnescapeString(page), name) {
				t.Errorf("%s: %q is not on the page", kind, name)
			}
		}
		var seen []string
		for _, figure := range report.Figures() {
			if !fileName.MatchString(figure.Name) || slices.Contains(seen, figure.Name) {
				t.Errorf("%s: a figure is named %q", kind, figure.Name)
			}
			seen = append(seen, figure.Name)
			checkSVG(t, figure)
		}
		checkPNGAndPDF(t, report.Figures()[0])
	}
}

// checkSVG wants well-formed XML, of known elements only, with numbers that a browser accepts.
func checkSVG(t *testing.T, figure Figure) {
	t.Helper()
	data, err := figure.Encode(Style{SVG, DefaultWidth, DefaultHeight})
	must(t, err)
	decoder := xml.NewDecoder(bytes.NewReader(data))
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			t.Fatalf("%s: %v", figure.Name, err)
		}
		element, ok := token.(xml.StartElement)
		if ok && !slices.Contains([]string{"svg", "title", "g", "path", "text", "image"}, element.Name.Local) {
			t.Fatalf("%s holds a %s element", figure.Name, element.Name.Local)
		}
		for _, a := range element.Attr {
			if a.Name.Local != "href" && (strings.Contains(a.Value, "NaN") || strings.Contains(a.Value, "Inf")) {
				t.Fatalf("%s has %s=%.80q", figure.Name, a.Name.Local, a.Value)
			}
		}
	}
}

func checkPNGAndPDF(t *testing.T, figure Figure) {
	t.Helper()
	data, err := figure.Encode(Style{PNG, 3 * 25.4, 4 * 25.4})
	must(t, err)
	if size, err := png.DecodeConfig(bytes.NewReader(data)); err != nil || size.Width != 900 || size.Height != 1200 {
		t.Errorf("%s: 3 by 4 inches gave %d by %d pixels (%v)", figure.Name, size.Width, size.Height, err)
	}
	data, err = figure.Encode(Style{PDF, 60, 60})
	must(t, err)
	if !bytes.HasPrefix(data, []byte("%PDF-")) || !bytes.Contains(data, []byte("%%EOF")) {
		t.Errorf("%s is no whole PDF", figure.Name)
	}
}

func TestDegenerateValuesAreDrawn(t *testing.T) {
	mixed := func(n int) []float64 {
		return slices.Repeat([]float64{1e308, math.NaN(), -1e299, 5e-324, math.Inf(-1), 1e299}, n)[:n]
	}
	nearlyEqual := func(n int) []float64 { return codec.Map(counting(n), func(i float64) float64 { return 1e9 + i*1e-7 }) }
	for name, v := range map[string]values{
		"zero": constant(0), "constant": constant(-3), "null": constant(math.NaN()), "infinite": constant(math.Inf(1)),
		"mixed": mixed, "nearly equal": nearlyEqual,
	} {
		t.Run(name, func(t *testing.T) {
			for _, size := range []int{1, 6} {
				for kind, run := range everyKind(t, pipeline.Draft{}, codec.Axes{}, numbered(size), size, v) {
					report, _ := build(t, run)
					if len(report.sections) == 0 {
						t.Errorf("%s of size %d shows nothing", kind, size)
					}
					for _, figure := range report.Figures() {
						checkSVG(t, figure)
					}
				}
			}
		})
	}
}

func TestEmptyTablesGiveAPage(t *testing.T) {
	for _, part := range parts() {
		_, page := build(t, finish(t, pipeline.Draft{}, nil, func(write func(string, ...codec.Column), _ *pipeline.Output) {
			write(part.table, codec.Floats("t", nil))
		}))
		if !strings.Contains(page, "Settings") {
			t.Errorf("an empty %s gives no whole page", part.table)
		}
	}
}

// Noise is the worst case: nothing in it can be thinned away or compressed.
func TestLargeRunsGiveSmallPages(t *testing.T) {
	if testing.Short() {
		t.Skip("large tables")
	}
	many, few, some, v := numbered(100_000), numbered(3), numbered(150), noise()
	for name, run := range map[string]*pipeline.Run{
		"many curves": finish(t, pipeline.Draft{}, curvesOf(many, 4), fitTables(many, 4, v), sampleTables(many, 4, 10, v)),
		"long curves": finish(t, pipeline.Draft{}, curvesOf(few, 50_000), fitTables(few, 50_000, v), forecastTables("c1", 50_000, v)),
		"long chains": finish(t, pipeline.Draft{}, curvesOf(some, 1000), fitTables(some, 1000, v), sampleTables(some, 12, 50_000, v)),
		"large grid":  finish(t, pipeline.Draft{}, nil, batchTables(many, 400, 5, v)),
	} {
		_, page := build(t, run)
		if t.Logf("%s: %d bytes", name, len(page)); len(page) > pageLimit {
			t.Errorf("%s: the page is too large", name)
		}
	}
}

func TestFlaggedCurvesAreDrawnAmongMany(t *testing.T) {
	names := numbered(1000)
	s := &source{ctx: t.Context(), run: finish(t, pipeline.Draft{}, curvesOf(names, 3), fitTables(names, 3, noise()))}
	drawn, flagged := readDrawnCurves(s, channel{}, s.table("parameters")), 0
	for _, c := range drawn.curves {
		if c.flagged && c.observed.Len() == 3 {
			flagged++
		}
	}
	if flagged != mostFlagged || len(drawn.curves) > mostCurves+mostFlagged || !strings.Contains(drawn.selection(), "of the 1,000 curves") {
		t.Errorf("%d flagged curves among %d; the caption says %q", flagged, len(drawn.curves), drawn.selection())
	}
}

func TestUnusableRunsAreRefused(t *testing.T) {
	run := finish(t, pipeline.Draft{}, nil, fitTables(numbered(2), 5, noise()))
	must(t, os.WriteFile(run.Store.Location(run.TableKey("curves")), []byte("PAR1"), 0o600))
	if _, err := Write(t.Context(), run); !errors.Is(err, pipeline.ErrDamaged) {
		t.Errorf("a damaged table gave %v", err)
	}
	run.Result = nil
	if _, err := Write(t.Context(), run); !errors.Is(err, fda.ErrInvalid) {
		t.Errorf("an unfinished run gave %v", err)
	}
}

func BenchmarkPage(b *testing.B) {
	for _, size := range []struct {
		name           string
		curves, points int
	}{{"39x69", 39, 69}, {"100000x69", 100_000, 69}, {"20x50000", 20, 50_000}} {
		b.Run(size.name, func(b *testing.B) {
			names := numbered(size.curves)
			run := finish(b, pipeline.Draft{}, curvesOf(names, size.points), fitTables(names, size.points, noise()))
			var page string
			for b.Loop() {
				_, page = build(b, run)
			}
			b.ReportMetric(float64(len(page))/1e6, "MB/page")
		})
	}
}
