package forecast

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast/internal/seasonal"
	"github.com/warpline/warpline/fda/internal/median"
)

// Dates place curves in the series that they were cut from. A forecast can then
// use the time of year or day, the cycle before and a slow trend.
type Dates struct {
	// Period is the length of a year or a day, in the unit of the curves' time.
	Period float64
	// Starts has an entry for each curve's name, the partial one's too. Time t of a
	// curve is time Starts[name] + t of the series.
	Starts map[string]float64
}

func (d *Dates) check(curves []fda.Curve) error {
	// The work grows with the years between the first curve and the last.
	const mostYears = 1e6
	if !(d.Period > 0) || math.IsInf(d.Period, 0) {
		return fda.Invalidf("the period of the dates is %v, but must be a positive number", d.Period)
	}
	for _, c := range curves {
		start, ok := d.Starts[c.Name]
		if !ok {
			return fda.Invalidf("the dates give no start for curve %q", c.Name)
		}
		if !(math.Abs(start-d.Starts[curves[0].Name]) < mostYears*d.Period) {
			return fda.Invalidf("curve %q starts at %v, which is not within %g periods of the first curve", c.Name, start, mostYears)
		}
	}
	return nil
}

// autoregressions are the forecasts of the two seasonal models. They have errors
// for the trials' curves alone.
type autoregressions struct{ plain, trending pointForecast }

// autoregress forecasts the partial curve, and each trial's curve without its own
// future, from the series that the curves make up.
func (p *Problem) autoregress(curves []fda.Curve) autoregressions {
	dates := p.options.Dates
	var pieces []fda.Curve
	for _, c := range append(slices.Clip(curves), p.partial) {
		t := slices.Clone(c.T)
		floats.AddConst(dates.Starts[c.Name], t)
		pieces = append(pieces, fda.Curve{T: t, Y: p.units.StandardAll(c.Y)})
	}
	record := seasonal.NewRecord(pieces, dates.Period, median.Of(usualSteps(curves)))
	now := p.partial.T[len(p.partial.T)-1]
	leads := p.span.User(p.future)
	floats.AddConst(-now, leads)
	forecasts := func(origin, end float64) (plain, trending []float64) {
		anomalies := record.From(origin, end, leads[len(leads)-1])
		return anomalies.Forecast(seasonal.Plain, leads), anomalies.Forecast(seasonal.Trending, leads)
	}

	var a autoregressions
	origin := dates.Starts[p.partial.Name] + now
	a.plain.future, a.trending.future = forecasts(origin, origin)
	a.plain.errors = make([][]float64, len(curves))
	a.trending.errors = make([][]float64, len(curves))
	for _, i := range p.trialCurves() {
		times, truth := pieces[i].T, p.examples[i].future
		origin = dates.Starts[curves[i].Name] + now
		if p.free {
			origin += curves[i].T[0] - p.partial.T[0]
		}
		plain, trending := forecasts(origin, times[len(times)-1])
		a.plain.errors[i] = floats.SubTo(plain, truth, plain)
		a.trending.errors[i] = floats.SubTo(trending, truth, trending)
	}
	return a
}
