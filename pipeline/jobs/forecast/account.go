package forecast

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

// account words a forecast for the terminal.
type account struct {
	*forecast.Result
	name  string
	level string
	unit  string               // of time, with a space before it, if it is known
	date  func(float64) string // nil unless the curve is a dated cycle
	value func(float64) string
	// truth holds the true value at each time of the forecast, or NaN.
	truth       []float64
	boundsFound bool // from the curves
}

func newAccount(r *forecast.Result, in *inputs, truth fda.Curve, s settings) *account {
	b := r.Unregistered
	a := &account{
		Result: r, name: in.partial.Name, level: phrase.Percent(s.Forecast.Level),
		value:       phrase.Scaled(max(floats.Distance(b.Lower, b.Upper, math.Inf(1)), (floats.Max(b.Estimate)-floats.Min(b.Estimate))/100)),
		truth:       slices.Repeat([]float64{math.NaN()}, len(b.T)),
		boundsFound: s.Forecast.Bounds == nil,
	}
	if layout := in.training.Cycles; layout != nil {
		a.unit = " " + layout.Unit
		if cycle, ok := layout.Cycle(a.name); ok && s.Dated {
			a.date = func(t float64) string { return layout.Label(cycle, t) }
		}
	}
	slack := 1e-9 * (b.T[len(b.T)-1] - b.T[0])
	for j, t := range b.T {
		if k, _ := slices.BinarySearch(truth.T, t-slack); k < len(truth.T) && truth.T[k] <= t+slack {
			a.truth[j] = truth.Y[k]
		}
	}
	return a
}

func (a *account) tell(out *pipeline.Output) {
	out.Preview = a.preview()
	b := a.Unregistered
	now := b.T[a.Seen-1]
	out.Find("Forecast %q from its values up to t = %s, and %s.", a.name, phrase.Time(now), phrase.Count(a.Curves, "whole curve"))
	usual := a.Registered.T
	out.Find("It is %.0f%% of the way through its course; an average curve is at %.0f%% by then.",
		100*a.CutPoint, 100*min((now-b.T[0])/(usual[len(usual)-1]-usual[0]), 1))
	if a.EndTimes != nil {
		out.Find("It should end at %s.", a.when(a.End))
	}
	if a.PeakTime.Upper <= now {
		out.Find("Its peak, %s at t = %s%s, has passed.", a.value(a.PeakHeight.Estimate), phrase.Time(a.PeakTime.Estimate), a.dated(a.PeakTime.Estimate))
	} else {
		out.Find("Its peak is put at %s, with a height of %s (%s to %s).",
			a.when(a.PeakTime), a.value(a.PeakHeight.Estimate), a.value(a.PeakHeight.Lower), a.value(a.PeakHeight.Upper))
	}
	if a.Share > 0.75 {
		out.Find("Timing tells little about these curves' future: %.0f%% of the forecast comes from methods that use no registration.", 100*a.Share)
	}
	a.tellBounds(out)
	known, held, squares := 0, 0, 0.0
	for j, y := range a.truth {
		if math.IsNaN(y) {
			continue
		}
		known, squares = known+1, squares+(y-b.Estimate[j])*(y-b.Estimate[j])
		if b.Lower[j] <= y && y <= b.Upper[j] {
			held++
		}
	}
	if known > 0 {
		out.Find("The %s band holds %d of the %s, and the RMSE is %.3g. `warpline backtest` tries every curve.",
			a.level, held, phrase.Count(known, "true value"), math.Sqrt(squares/float64(known)))
	}
}

// tellBounds names the bounds that the band reaches, if the user did not set them.
func (a *account) tellBounds(out *pipeline.Output) {
	if !a.boundsFound {
		return
	}
	b := a.Unregistered
	if lower := a.Bounds.Lower; lower != nil && slices.Contains(b.Lower[a.Seen:], *lower) {
		out.Find("No value of the curves is negative, so neither is the band; --bounds changes that.")
	}
	if upper := a.Bounds.Upper; upper != nil && slices.Contains(b.Upper[a.Seen:], *upper) {
		out.Find("The curves come close to %v and never pass it, so neither does the band; --bounds changes that.", *upper)
	}
}

// when spells an estimated time with its interval.
func (a *account) when(i forecast.Interval) string {
	t := a.Registered.T
	spell := phrase.Scaled(t[len(t)-1] - t[0])
	return fmt.Sprintf("t = %s%s%s, %s interval %s to %s", spell(i.Estimate), a.unit, a.dated(i.Estimate), a.level, spell(i.Lower), spell(i.Upper))
}

func (a *account) dated(t float64) string {
	if a.date == nil {
		return ""
	}
	return " (" + a.date(t) + ")"
}

func (a *account) preview() [][]string {
	b := a.Unregistered
	hasTruth := slices.ContainsFunc(a.truth, func(y float64) bool { return !math.IsNaN(y) })
	row := func(date, t, estimate, lower, upper, truth string) []string {
		cells := []string{t, estimate, lower, upper}
		if a.date != nil {
			cells = slices.Insert(cells, 0, date)
		}
		if hasTruth {
			cells = append(cells, truth)
		}
		return cells
	}
	rows := [][]string{row("date", "t", "forecast", a.level+" lower", a.level+" upper", "truth")}
	for _, k := range phrase.Some(len(b.T) - a.Seen) {
		j := a.Seen + k
		var date, truth string
		if a.date != nil {
			date = a.date(b.T[j])
		}
		if !math.IsNaN(a.truth[j]) {
			truth = a.value(a.truth[j])
		}
		rows = append(rows, row(date, phrase.Time(b.T[j]), a.value(b.Estimate[j]), a.value(b.Lower[j]), a.value(b.Upper[j]), truth))
	}
	return rows
}
