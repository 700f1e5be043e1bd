package seasonal

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Anomalies is a record as it is seen from the origin of one forecast. Each row
// covers the same part of another year, at the record's step.
type Anomalies struct {
	step   float64
	month  int     // the steps in a twelfth of the period
	origin int     // the column of the origin and of its anniversaries
	last   float64 // the value at the origin

	mean   []float64 // of each column; NaN if it is empty
	own    row       // which ends at the origin
	others []row
}

// row holds one year's departures from the columns' means.
type row struct {
	year   float64 // counted from the middle of the record
	values []float64
}

// From returns the anomalies for forecasts from an origin, up to some lead. The
// values between the origin and the end of its cycle take no part.
func (r *Record) From(origin, end, lead float64) *Anomalies {
	a := &Anomalies{step: r.step, month: max(int(math.Round(r.period/12/r.step)), 1), last: r.latest(origin)}
	// The regressions start from a month either side of the origin, and look back a year.
	a.origin = 13 * a.month
	columns := a.origin + int(math.Ceil(lead/r.step)) + a.month + 1
	from := origin - float64(a.origin)*r.step
	a.own.values = r.sample(from, a.origin+1)
	first := math.Floor((r.t[0] - origin) / r.period)
	last := math.Ceil((r.t[len(r.t)-1] - origin) / r.period)
	for year := first; year <= last; year++ {
		if year == 0 {
			continue
		}
		values := r.sample(from+year*r.period, columns)
		for j := range values {
			if t := from + year*r.period + float64(j)*r.step; origin+r.slack() < t && t < end+r.slack() {
				values[j] = math.NaN()
			}
		}
		a.others = append(a.others, row{year: year, values: values})
	}
	var middle float64
	a.mean, middle = a.climatology(columns)
	a.own.centre(a.mean, middle)
	for k := range a.others {
		a.others[k].centre(a.mean, middle)
	}
	return a
}

func (r *row) centre(mean []float64, middle float64) {
	r.year -= middle
	floats.Sub(r.values, mean[:len(r.values)])
}

// climatology returns each column's mean, and the mean year. Columns lack different
// years, which under a trend would put steps into the seasonal cycle. So each mean
// is moved to the mean year, along the slope that the columns share.
func (a *Anomalies) climatology(columns int) (means []float64, middle float64) {
	each := func(visit func(column int, year, value float64)) {
		for _, r := range a.others {
			for j, value := range r.values {
				if !math.IsNaN(value) {
					visit(j, r.year, value)
				}
			}
		}
	}
	means = make([]float64, columns)
	counts := make([]float64, columns)
	years := make([]float64, columns)
	each(func(j int, year, value float64) {
		counts[j]++
		means[j] += value
		years[j] += year
	})
	middle = floats.Sum(years) / floats.Sum(counts)
	floats.Div(means, counts)
	floats.Div(years, counts)
	var products, squares float64
	each(func(j int, year, value float64) {
		products += (year - years[j]) * (value - means[j])
		squares += (year - years[j]) * (year - years[j])
	})
	if squares > 0 {
		floats.AddConst(-middle, years)
		floats.AddScaled(means, -products/squares, years)
	}
	return means, middle
}
