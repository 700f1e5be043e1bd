package batch

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	forecastjob "github.com/warpline/warpline/pipeline/jobs/forecast"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

// listed is how many failures, and how many reasons to skip, the terminal shows.
const listed = 10

type summary struct {
	Job     string             `json:"job"`
	Model   register.ModelName `json:"model"` // mixed if any series had that
	Series  int                `json:"series"`
	Done    int                `json:"done"`
	Reused  int                `json:"reused"`
	Skipped int                `json:"skipped"`
	Failed  int                `json:"failed"`
}

func (s summary) String() string {
	return fmt.Sprintf("Of %d series: %d done (%d of them reused), %d skipped, %d failed.", s.Series, s.Done, s.Reused, s.Skipped, s.Failed)
}

// tally counts outcomes as they stream past.
type tally struct {
	summary
	failures       []string
	reasons        []string // to skip, in order of first appearance
	skips          map[string]int
	gappy, flagged int
	stops          map[register.Stop]int
	earlyStarts    int
	seasons        seasonTally
}

// Merge implements [pipeline.Job].
func (Job) Merge(ctx context.Context, run *pipeline.Run, out *pipeline.Output) error {
	s, err := pipeline.Settings[Settings](run)
	if err != nil {
		return err
	}
	starts, gridded, err := loadOverview(ctx, run)
	if err != nil {
		return err
	}
	relabelling := starts.relabelling()
	t := &tally{summary: summary{Job: "register", Model: s.Model.ModelName()}, skips: map[string]int{}, stops: map[register.Stop]int{}, seasons: newSeasonTally(gridded)}
	// The tables exist even if no series is done.
	none := outcome{Analysis: &analysis{}}
	if s.Forecast != nil {
		t.Job, none.Analysis.Forecast = "forecast", &forecast.Result{}
	}
	if err := writeAnalysis(out, none, nil); err != nil {
		return err
	}
	for outcomes, err := range eachOutcome(ctx, run) {
		if err == nil {
			err = out.Write("series", seriesRows(outcomes))
		}
		for _, o := range outcomes {
			t.count(o)
			err = errors.Join(err, writeAnalysis(out, o, relabelling))
		}
		if err != nil {
			return err
		}
	}
	t.tell(out)
	notes, err := finishReading(ctx, run)
	if err != nil {
		return err
	}
	out.Warnings = append(notes, out.Warnings...)
	return pipeline.Summarise(out, t.summary)
}

// Repeat implements [pipeline.Repeater]: the second time, every result is reused.
func (Job) Repeat(stored pipeline.Result) (pipeline.Result, error) {
	var s summary
	err := json.Unmarshal(stored.Summary, &s)
	if err == nil {
		s.Reused = s.Done
		stored.Findings = append([]string{s.String()}, stored.Findings[1:]...)
		stored.Summary, err = json.Marshal(s)
	}
	return stored, err
}

func orNaN(v *float64) float64 {
	if v == nil {
		return math.NaN()
	}
	return *v
}

func seriesRows(outcomes []outcome) codec.Table {
	abouts := codec.Map(outcomes, func(o outcome) about {
		if o.Analysis != nil {
			o.About.Reason = cmp.Or(o.About.Reason, o.Analysis.Timing.Reason())
		}
		return o.About
	})
	analyses := codec.Map(outcomes, func(o outcome) analysis {
		if o.Analysis == nil {
			return analysis{SLS: math.NaN()}
		}
		return *o.Analysis
	})
	return slices.Concat(codec.Table{
		codec.Strings("series", codec.Map(abouts, func(a about) string { return a.Series })),
		codec.Strings("status", codec.Map(abouts, func(a about) string { return a.Status })),
		codec.Strings("reason", codec.Map(abouts, func(a about) string { return a.Reason })),
		codec.Floats("lat", codec.Map(abouts, func(a about) float64 { return orNaN(a.Lat) })),
		codec.Floats("lon", codec.Map(abouts, func(a about) float64 { return orNaN(a.Lon) })),
		codec.Strings("file", codec.Map(abouts, func(a about) string { return a.File })),
		codec.Ints("curves", codec.Map(analyses, func(a analysis) int64 { return int64(len(a.Timing.Curves)) })),
		codec.Ints("flagged", codec.Map(abouts, func(a about) int64 { return int64(a.Flagged) })),
		codec.Strings("left_out", codec.Map(analyses, func(a analysis) string { return a.LeftOut })),
		codec.Floats("sls", codec.Map(analyses, func(a analysis) float64 { return a.SLS })),
		codec.Bools("converged", codec.Map(analyses, func(a analysis) bool { return a.Converged })),
		codec.Strings("stopped", codec.Map(analyses, func(a analysis) string { return string(a.Stop) })),
	}, fitted.SeriesColumns(codec.Map(analyses, func(a analysis) fitted.Timing { return a.Timing })), codec.Table{
		codec.Strings("layer", codec.Map(abouts, func(a about) string { return a.Layer })),
		codec.Floats("weight", codec.Map(abouts, func(a about) float64 { return a.Weight })),
		codec.Ints("files", codec.Map(abouts, func(a about) int64 { return int64(a.Files) })),
		codec.Strings("grid", codec.Map(abouts, func(a about) string { return a.Grid })),
		codec.Ints("cell", codec.Map(abouts, func(a about) int64 { return int64(a.Cell) })),
	})
}

func writeAnalysis(out *pipeline.Output, o outcome, relabelling map[int]int) error {
	a, lat, lon := o.Analysis, orNaN(o.About.Lat), orNaN(o.About.Lon)
	if a == nil {
		return nil
	}
	if a.Forecast != nil {
		rows := forecastjob.Rows(a.Forecast)
		n := rows.Rows()
		// Only the unregistered function, which comes first, lies in real time.
		dates := append(slices.Clip(a.Dates), make([]string, n-len(a.Dates))...)
		keys := codec.Table{
			codec.Strings("series", slices.Repeat([]string{o.About.Series}, n)),
			codec.Floats("lat", slices.Repeat([]float64{lat}, n)), codec.Floats("lon", slices.Repeat([]float64{lon}, n)),
			codec.Strings("curve", slices.Repeat([]string{a.Curve}, n)), codec.Strings("date", dates),
		}
		if err := out.Write("forecast", append(keys, rows...)); err != nil {
			return err
		}
	}
	return out.Write("timing", a.Timing.Rows(o.About.Series, lat, lon, relabelling[a.Timing.Start]))
}

func (t *tally) count(o outcome) {
	t.Series++
	t.flagged += o.About.Flagged
	switch reason := o.About.Reason; o.About.Status {
	case failed:
		if t.Failed++; len(t.failures) < listed {
			t.failures = append(t.failures, fmt.Sprintf("Series %q failed: %s", o.About.Series, reason))
		}
	case skipped:
		if t.Skipped++; t.skips[reason] == 0 && len(t.reasons) < listed {
			t.reasons = append(t.reasons, reason)
		}
		if slices.Contains(t.reasons, reason) {
			t.skips[reason]++
		}
	default:
		t.Done++
		t.seasons.count(o.About, o.Analysis)
		if o.Analysis.Mixed {
			t.Model = register.MixedModel
		}
		if o.Reused {
			t.Reused++
		}
		if o.Analysis.LeftOut != "" {
			t.gappy++
		}
		if o.Analysis.EarlyStart {
			t.earlyStarts++
		}
		t.stops[o.Analysis.Stop]++
	}
}

func (t *tally) tell(out *pipeline.Output) {
	out.Failures, out.Warnings = t.Failed, t.failures
	out.Find("%v", t.summary)
	for _, reason := range t.reasons {
		out.Find("Skipped %d: %s.", t.skips[reason], reason)
	}
	t.seasons.tell(out)
	if t.Failed > listed {
		out.Warn("%d more series failed. The table series gives every reason.", t.Failed-listed)
	}
	if t.Done == 0 {
		out.Warn("No series could be analysed. The table series gives the reasons.")
	}
	if n := t.stops[register.OutOfIterations]; n > 0 {
		out.Warn("The warps of %d series had not settled (column converged of the table series). Raise --max-iterations.", n)
	}
	if n := t.stops[register.Worse]; n > 0 {
		out.Warn("The curves of %d series agree less after registration than before (column stopped of the table series).", n)
	}
	if n := t.stops[register.Circling]; n > 0 {
		out.Find("The warps of %d series circled instead of settling; more iterations would not help (column stopped of the table series).", n)
	}
	if t.earlyStarts > 0 {
		out.Warn("In %d series the observed part is too short to have settled its own start, so the choice of that start has seen the future; "+
			"raise --observed, or use --cycles year.", t.earlyStarts)
	}
	if t.gappy > 0 {
		out.Find("Years with long gaps were left out of %d series (column left_out of the table series).", t.gappy)
	}
	if t.flagged > 0 {
		out.Find("Left out for failing their publisher's quality checks: %s.", phrase.Count(t.flagged, "value"))
	}
}
