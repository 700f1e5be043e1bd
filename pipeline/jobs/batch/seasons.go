package batch

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/internal/trend"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
)

// seasonTally gathers what the findings say about seasons.
type seasonTally struct {
	gridded      map[string]bool // the grids whose series count by their area
	seasonless   int
	moved, split int         // series whose season crosses New Year, by whether the cut moved
	quietMonths  map[int]int // of those
	transforms   map[register.Transform]int
	layers       []*layerTrends // in order of first appearance
	byLayer      map[string]*layerTrends
}

// layerTrends are the trends of one level or member, or of all series.
type layerTrends struct {
	name        string
	sum, weight float64
	gridded     bool
	last        register.Estimate
	pValues     []float64
}

func newSeasonTally(gridded map[string]bool) seasonTally {
	return seasonTally{gridded: gridded, quietMonths: map[int]int{}, transforms: map[register.Transform]int{}, byLayer: map[string]*layerTrends{}}
}

func (t *seasonTally) count(series about, a *analysis) {
	if a.QuietMonth != 0 {
		t.quietMonths[a.QuietMonth]++
		if a.Timing.YearStarts == a.QuietMonth {
			t.moved++
		} else {
			t.split++
		}
	}
	if a.Timing.Seasons == nil {
		return
	}
	t.transforms[a.Timing.Seasons.Transform]++
	if a.Timing.Reason() != "" {
		t.seasonless++
	}
	slope := a.Timing.Trend()
	if math.IsNaN(slope.Value) {
		return
	}
	l := t.byLayer[series.Layer]
	if l == nil {
		l = &layerTrends{name: series.Layer}
		t.byLayer[l.name], t.layers = l, append(t.layers, l)
	}
	weight := 1.0
	if t.gridded[series.Grid] {
		weight, l.gridded = series.Weight, true
	}
	l.sum += weight * slope.Value
	l.weight += weight
	l.last = slope
	l.pValues = append(l.pValues, trend.PValue(slope.Value, slope.SE, float64(len(a.Timing.Curves))))
}

func (t *seasonTally) tell(out *pipeline.Output) {
	for _, l := range t.layers[:min(len(t.layers), listed)] {
		out.Find("%v", l)
	}
	if len(t.layers) > listed {
		out.Find("The table series has the trends of %d more layers.", len(t.layers)-listed)
	}
	if t.seasonless > 0 {
		out.Find("No timing was given to %d series without a clear season (column reason of the table series).", t.seasonless)
	}
	for _, transform := range slices.Sorted(maps.Keys(t.transforms)) {
		if taken := fitted.TransformName(transform); taken != "" {
			out.Find("In %d series the model was fitted to the values' %s (column transform); --transform changes that.", t.transforms[transform], taken)
		}
	}
	if t.moved > 0 {
		out.Find("The season of %d series crosses New Year, so their years were cut at its quiet time, most often in %s (column year_starts); "+
			"--cycles year keeps calendar years.", t.moved, t.usualQuietMonth())
	}
	if t.split > 0 {
		out.Warn("Calendar years split the season of %d series, which crosses New Year; --year-starts %s suits most of them.",
			t.split, strings.ToLower(t.usualQuietMonth().String()))
	}
}

func (t *seasonTally) usualQuietMonth() time.Month {
	months := slices.Sorted(maps.Keys(t.quietMonths))
	return time.Month(slices.MaxFunc(months, func(a, b int) int { return cmp.Compare(t.quietMonths[a], t.quietMonths[b]) }))
}

func (l *layerTrends) String() string {
	the, mean := "The", "mean"
	if l.name != "" {
		the = "At " + l.name + ", the"
	}
	if len(l.pValues) == 1 {
		return fmt.Sprintf("%s season's trend is %+.2f ± %.2f days a decade (one standard error; late is positive).", the, l.last.Value, l.last.SE)
	}
	if l.gridded {
		mean = "area-weighted mean"
	}
	significant := len(slices.DeleteFunc(trend.Significant(l.pValues), func(passes bool) bool { return !passes }))
	return fmt.Sprintf("%s season's %s trend is %+.2f days a decade (late is positive). It is significant in %d of %d series, at a false discovery rate of %.0f%%.",
		the, mean, l.sum/l.weight, significant, len(l.pValues), 100*trend.FalseDiscoveryRate)
}
