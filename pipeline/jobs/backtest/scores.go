package backtest

import (
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/forecast"
)

// methods names the forecast and then the baselines, as predictions orders them.
// Only dated curves have the last.
var methods = []string{"forecast", "mean", "persistence", "unregistered", "autoregression"}

func predictions(c *forecast.Comparison) []forecast.Prediction {
	all := []forecast.Prediction{c.Forecast, c.Mean, c.Persistence, c.Unregistered}
	if c.Autoregression != nil {
		all = append(all, *c.Autoregression)
	}
	return all
}

// score sums one method's results over some values.
type score struct {
	values, covered     int
	squares, crps, span float64
}

func (s *score) add(p forecast.Prediction, j int, truth float64) {
	s.values++
	if p.Lower[j] <= truth && truth <= p.Upper[j] {
		s.covered++
	}
	s.squares += (truth - p.Estimate[j]) * (truth - p.Estimate[j])
	s.crps += p.CRPS[j]
	s.span += p.Upper[j] - p.Lower[j]
}

func (s score) rmse() float64     { return math.Sqrt(s.squares / float64(s.values)) }
func (s score) meanCRPS() float64 { return s.crps / float64(s.values) }
func (s score) coverage() float64 { return float64(s.covered) / float64(s.values) }
func (s score) width() float64    { return s.span / float64(s.values) }

// scores holds a score for each method.
type scores []score

func (s scores) rows() codec.Table {
	return codec.Table{
		codec.Strings("method", methods[:len(s)]),
		codec.Ints("values", codec.Map(s, func(s score) int64 { return int64(s.values) })),
		codec.Floats("rmse", codec.Map(s, score.rmse)), codec.Floats("crps", codec.Map(s, score.meanCRPS)),
		codec.Floats("coverage", codec.Map(s, score.coverage)), codec.Floats("width", codec.Map(s, score.width)),
	}
}

// scoreboard gathers scores over all values, and for each lead time.
type scoreboard struct {
	observed float64
	curves   int
	overall  scores
	byLead   map[float64]scores
}

func (b *scoreboard) add(c *forecast.Comparison) {
	all := predictions(c)
	if b.curves++; b.overall == nil {
		b.overall = make(scores, len(all))
	}
	for j, t := range c.T {
		// Rounding keeps together the times that differ only in their last bits.
		lead, _ := strconv.ParseFloat(strconv.FormatFloat(t-b.observed, 'g', 9, 64), 64)
		if b.byLead[lead] == nil {
			b.byLead[lead] = make(scores, len(all))
		}
		for k, p := range all {
			b.overall[k].add(p, j, c.Truth[j])
			b.byLead[lead][k].add(p, j, c.Truth[j])
		}
	}
}

func (b *scoreboard) leads() []float64 { return slices.Sorted(maps.Keys(b.byLead)) }

func (b *scoreboard) leadRows() codec.Table {
	var table codec.Table
	for _, lead := range b.leads() {
		table = table.Append(slices.Insert(b.byLead[lead].rows(), 1, codec.Floats("lead", slices.Repeat([]float64{lead}, len(b.overall)))))
	}
	return table
}
