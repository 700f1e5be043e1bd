package backtest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

type summary struct {
	RMSE      float64            `json:"rmse"`
	CRPS      float64            `json:"crps"`
	Coverage  float64            `json:"coverage"`
	Width     float64            `json:"width"`
	Baselines map[string]float64 `json:"baselines"` // their RMSE
	Best      string             `json:"best"`      // the method with the least RMSE
	Curves    int                `json:"curves"`
	Skipped   int                `json:"skipped"`
	Values    int                `json:"values"`
	Observed  float64            `json:"observed"`
	Until     *float64           `json:"until"`
	Rolling   bool               `json:"rolling"`
	Model     register.ModelName `json:"model"`
	forecast.Options
}

// Merge implements [pipeline.Job].
func (Job) Merge(ctx context.Context, run *pipeline.Run, out *pipeline.Output) error {
	s, err := pipeline.Settings[settings](run)
	if err != nil {
		return err
	}
	board := &scoreboard{observed: s.Observed, byLead: map[float64]scores{}}
	var skipped []fold
	var unsettled []string
	for folds, err := range pipeline.Each[[]fold](ctx, run, stageName, s.shards().Tasks()) {
		if err != nil {
			return err
		}
		for _, f := range folds {
			if f.Comparison == nil {
				skipped = append(skipped, f)
				continue
			}
			if f.Unsettled {
				unsettled = append(unsettled, f.Curve)
			}
			board.add(f.Comparison)
			if err := out.Write("backtest", f.rows()); err != nil {
				return err
			}
		}
	}
	if board.curves == 0 {
		return fda.Invalidf("no curve could be forecast: %s", skipped[0].Skipped)
	}
	if len(skipped) > 0 {
		out.Warn("Left out %s: %s. The first, because %s.", phrase.Count(len(skipped), "curve"),
			phrase.Names(codec.Map(skipped, func(f fold) string { return f.Curve })), skipped[0].Skipped)
	}
	if len(unsettled) > 0 {
		out.Warn("The observed part is too short to have settled its own start in %s: %s. The choice of those starts has seen the future, "+
			"which flatters every method; raise --observed, or use --cycles year.", phrase.Count(len(unsettled), "curve"), phrase.Names(unsettled))
	}
	board.tell(out, s)
	return errors.Join(out.Write("scores", board.overall.rows()), out.Write("leads", board.leadRows()),
		pipeline.Summarise(out, board.summary(s, len(skipped))))
}

func (f fold) rows() codec.Table {
	c := f.Comparison
	table := codec.Table{
		codec.Strings("curve", slices.Repeat([]string{f.Curve}, len(c.T))), codec.Floats("t", c.T), codec.Floats("truth", c.Truth),
		codec.Floats("estimate", c.Forecast.Estimate), codec.Floats("lower", c.Forecast.Lower), codec.Floats("upper", c.Forecast.Upper),
		codec.Floats("crps", c.Forecast.CRPS),
	}
	for k, baseline := range predictions(c)[1:] {
		table = append(table, codec.Floats(methods[k+1], baseline.Estimate))
	}
	return table
}

// best returns the method with the least RMSE, from some method on.
func (s scores) best(from int) int {
	return from + slices.Index(s[from:], slices.MinFunc(s[from:], func(a, b score) int { return cmp.Compare(a.squares, b.squares) }))
}

func (b *scoreboard) lostLeads() (lost int) {
	for _, s := range b.byLead {
		if s.best(0) != 0 {
			lost++
		}
	}
	return lost
}

func (b *scoreboard) summary(s settings, skipped int) summary {
	own := b.overall[0]
	told := summary{
		RMSE: own.rmse(), CRPS: own.meanCRPS(), Coverage: own.coverage(), Width: own.width(),
		Baselines: map[string]float64{}, Best: methods[b.overall.best(0)], Curves: b.curves, Skipped: skipped, Values: own.values,
		Observed: s.Observed, Until: s.Until, Rolling: s.Rolling, Model: s.Model.ModelName(), Options: s.Forecast,
	}
	for k := 1; k < len(b.overall); k++ {
		told.Baselines[methods[k]] = b.overall[k].rmse()
	}
	return told
}

func (b *scoreboard) tell(out *pipeline.Output, s settings) {
	own, rival := b.overall[0], b.overall.best(1)
	spell := phrase.Scaled(own.rmse())
	out.Preview = b.preview(spell)
	from := "all the others"
	if s.Rolling {
		from = "those before it"
	}
	out.Find("Forecast each of %s from %s, observed up to t = %s.",
		phrase.Count(b.curves, "curve"), from, phrase.Time(s.Observed))
	ours, theirs := spell(own.rmse()), spell(b.overall[rival].rmse())
	switch gain := 1 - own.rmse()/b.overall[rival].rmse(); {
	case gain >= 0.005:
		out.Find("The forecast beats every baseline: its RMSE is %s, %.0f%% below the %s of %q.", ours, 100*gain, theirs, methods[rival])
	case gain <= -0.005:
		out.Find("A baseline wins: %q has an RMSE of %s, against the forecast's %s.", methods[rival], theirs, ours)
	default:
		out.Find("The forecast is no better than the baseline %q: both have an RMSE of about %s.", methods[rival], ours)
	}
	if lost := b.lostLeads(); lost > 0 && b.overall.best(0) == 0 {
		out.Find("A baseline does better at %d of the %s.", lost, phrase.Count(len(b.byLead), "lead time"))
	}
	level := s.Forecast.Level
	out.Find("The %s bands hold %.1f%% of the %s, at a mean width of %s.",
		phrase.Percent(level), 100*own.coverage(), phrase.Count(own.values, "true value"), spell(own.width()))
	// A curve's values miss together, so the curves count as the sample.
	if own.coverage() < level-2*math.Sqrt(level*(1-level)/float64(b.curves)) {
		out.Warn("The bands are too narrow for these curves: they hold %.0f%% of the values, not %s.", 100*own.coverage(), phrase.Percent(level))
	}
}

func (b *scoreboard) preview(spell func(float64) string) [][]string {
	row := func(lead string, s scores) []string {
		own := s[0]
		cells := []string{lead, strconv.Itoa(own.values), spell(own.rmse()), spell(own.meanCRPS()), fmt.Sprintf("%.0f%%", 100*own.coverage()), spell(own.width())}
		return append(cells, codec.Map(s[1:], func(s score) string { return spell(s.rmse()) })...)
	}
	baselines := codec.Map(methods[1:len(b.overall)], func(name string) string { return "RMSE " + name })
	rows, leads := [][]string{append([]string{"lead", "values", "RMSE", "CRPS", "coverage", "width"}, baselines...)}, b.leads()
	for _, k := range phrase.Some(len(leads)) {
		rows = append(rows, row(phrase.Time(leads[k]), b.byLead[leads[k]]))
	}
	return append(rows, row("all", b.overall))
}
