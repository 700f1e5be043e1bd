package seasonal

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/forecast/internal/normal"
	"github.com/warpline/warpline/fda/internal/spline"
)

// Model says which predictors a regression has.
type Model int

const (
	// Plain has the anomalies of the last three months. Where a month has several
	// values they are averaged, and the last one is a predictor too.
	Plain Model = iota
	// Trending adds the year, and the mean anomaly of the last twelve months.
	Trending
)

// predictors returns what is known at a column of a row, the most telling first.
func (a *Anomalies) predictors(r row, column int, m Model) []float64 {
	mean := func(monthsBack, months int) float64 {
		end := column + 1 - monthsBack*a.month
		return floats.Sum(r.values[end-months*a.month:end]) / float64(months*a.month)
	}
	x := append(make([]float64, 0, 7), 1)
	if a.month > 1 {
		x = append(x, r.values[column])
	}
	x = append(x, mean(0, 1), mean(1, 1), mean(2, 1))
	if m == Trending {
		x = append(x, r.year, mean(0, 12))
	}
	return x
}

// origin is a date of another year from which a regression learns.
type origin struct {
	predictors []float64
	ahead      []float64 // the anomalies, by lead
}

// origins returns the dates within a month of the origin's anniversaries that have
// all the chosen predictors, and how many years they come from.
func (a *Anomalies) origins(m Model, chosen []int) (origins []origin, years int) {
	// Dates closer than a third of a month repeat each other.
	stride := max(a.month/3, 1)
	half := a.month / stride * stride
	for _, r := range a.others {
		before := len(origins)
		for column := a.origin - half; column <= a.origin+half; column += stride {
			if x := keep(a.predictors(r, column, m), chosen); !floats.HasNaN(x) {
				origins = append(origins, origin{predictors: x, ahead: r.values[column:]})
			}
		}
		if len(origins) > before {
			years++
		}
	}
	return origins, years
}

// keep moves the entries at increasing indices to the front, and returns them.
func keep(x []float64, indices []int) []float64 {
	for to, from := range indices {
		x[to] = x[from]
	}
	return x[:len(indices)]
}

// design returns the predictors of the forecast, and the origins to learn from. It
// leaves out those that the forecast lacks, and the last ones if years are few or
// many lack them.
func (a *Anomalies) design(m Model) (given []float64, origins []origin) {
	// A year's two months of origins count as three dates, and a slope needs four.
	const yearsPerPredictor = 4.0 / 3
	// The intercept and the most telling predictor always stay.
	const fewest = 2
	// No predictor is worth a quarter of the years.
	const leastShare = 0.75
	given = a.predictors(a.own, a.origin, m)
	var chosen []int
	for k, x := range given {
		if !math.IsNaN(x) {
			chosen = append(chosen, k)
		}
	}
	_, allYears := a.origins(m, chosen[:min(len(chosen), fewest)])
	for ; ; chosen = chosen[:len(chosen)-1] {
		origins, years := a.origins(m, chosen)
		needed := max(yearsPerPredictor*float64(len(chosen)), leastShare*float64(allYears))
		if len(chosen) <= fewest || float64(years) >= needed {
			return keep(given, chosen), origins
		}
	}
}

// Forecast returns the series at increasing leads, none beyond the one that
// [Record.From] was given. With x the predictors at an origin and y the anomaly a
// lead later, that is the mean plus x·β, where β minimises Σ(y − x·β)² over the
// origins. Leads with too few values to learn from are bridged.
func (a *Anomalies) Forecast(m Model, leads []float64) []float64 {
	given, origins := a.design(m)
	all := normal.NewMatrix(len(given))
	for _, o := range origins {
		addOuter(all, 1, o.predictors)
	}
	knots := []float64{0}
	values := []float64{a.last}
	gram := normal.NewMatrix(len(given))
	slopes := make([]float64, len(given))
	for lead := 1; a.origin+lead+a.month < len(a.mean); lead++ {
		gram.Set(all)
		clear(slopes)
		n := len(origins)
		for _, o := range origins {
			if y := o.ahead[lead]; math.IsNaN(y) {
				addOuter(gram, -1, o.predictors)
				n--
			} else {
				floats.AddScaled(slopes, y, o.predictors)
			}
		}
		if mean := a.mean[a.origin+lead]; n > len(given) && !math.IsNaN(mean) {
			solve(gram, all, slopes)
			knots = append(knots, float64(lead)*a.step)
			values = append(values, mean+floats.Dot(slopes, given))
		}
	}
	return spline.LinearAt(knots, values, leads)
}

// addOuter adds weight·xx' to a matrix.
func addOuter(m normal.Matrix, weight float64, x []float64) {
	for k, row := range m {
		floats.AddScaled(row, weight*x[k], x[:k+1])
	}
}

// solve overwrites x with gram⁻¹x. A ridge a little above the rounding of scale's
// entries deals with predictors that repeat each other, or never vary.
func solve(gram, scale normal.Matrix, x []float64) {
	for k := range gram {
		gram[k][k] += 1e-9*scale[k][k] + 1e-12
	}
	gram.Factor()
	gram.Solve(x)
}
