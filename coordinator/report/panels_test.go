package report

import (
	"math"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/pipeline"
)

// layeredRun has cells at 0° and 60°N in each layer, with trends of 3 and 6 times the
// layer's number. Only the first is significant.
func layeredRun(t *testing.T, layers int) *Report {
	t.Helper()
	report, err := Build(t.Context(), finish(t, pipeline.Draft{}, nil, func(write func(string, ...codec.Column), _ *pipeline.Output) {
		for _, k := range counting(layers) {
			layer := "level=" + spellNumber(k)
			names := []string{"south " + layer, "north " + layer}
			write("series", codec.Strings("series", names), repeated("status", "done", 2), repeated("layer", layer, 2),
				codec.Floats("lat", []float64{0, 60}), codec.Floats("lon", []float64{10, 10}), codec.Ints("curves", []int64{30, 30}),
				codec.Floats("weight", []float64{1, 0.5}), codec.Floats("trend", []float64{3 * k, 6 * k}), codec.Floats("trend_se", []float64{0.1, 100 * k}))
			write("timing", codec.Strings("series", names), codec.Ints("year", []int64{2000, 2001}),
				codec.Ints("season_year", []int64{2001, 2001}), codec.Floats("shift_days", []float64{3 * k, 6 * k}))
		}
	}))
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestEachLayerHasItsMapAndItsAreaMean(t *testing.T) {
	report := layeredRun(t, 2)
	captions := map[string]string{}
	for _, f := range report.Figures() {
		captions[f.Name] = f.Title + ": " + f.Caption
	}
	for name, parts := range map[string][]string{
		"map-trend":   {"level=1", "area-weighted mean is 4.00", "significant in 1 of 2 cells"},
		"map-trend-2": {"level=2", "area-weighted mean is 8.00"},
	} {
		for _, part := range parts {
			if !strings.Contains(captions[name], part) {
				t.Errorf("%s lacks %q: %s", name, part, captions[name])
			}
		}
	}
	s := &source{ctx: t.Context(), run: report.run}
	second := readYearly(s, readPanels(s, s.table("series")))[1].table()
	want(t, "years", second.floats("year"), []float64{2001})
	want(t, "mean and upper limit", []float64{second.first("mean"), second.first("upper")}, []float64{8, 8 + math.Sqrt(8)})
}

func TestMapsBeyondThePageAreStillFigures(t *testing.T) {
	report := layeredRun(t, mostMaps+3)
	var maps, onPage int
	for _, f := range report.Figures() {
		if strings.HasPrefix(f.Name, "map-trend") {
			maps++
		}
	}
	for _, s := range report.sections {
		for _, f := range s.onPage().Figures {
			if strings.HasPrefix(f.Name, "map-") {
				onPage++
			}
		}
	}
	want(t, "maps in all, and on the page", []int{maps, onPage}, []int{mostMaps + 3, mostMaps})
}
