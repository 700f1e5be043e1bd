package cycles

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// quietLevel is the share of a season's height below which it counts as quiet.
	// A sine is that low for 37 days either side of its trough, and a cut so far
	// off gives under 3% of one season's squared slope to its neighbour.
	quietLevel = 0.1
	// lullLevel is how high the trough between two peaks may lie and still part
	// one year from the next.
	lullLevel = 1.0 / 3
	// leastF is the F ratio of the months from which a season is taken as real.
	// Independent noise passes 3 in one series of 1,000; the margin is for weather
	// that lasts from month to month.
	leastF = 4
)

// quietMonth returns 0 if calendar years keep the series' season whole, or if it
// has none. Otherwise it returns the month that begins nearest the middle of the
// season's longest quiet time.
func quietMonth(s Series) int {
	season, found := meanSeason(monthlyMeans(s))
	if !found {
		return 0
	}
	var level [12]float64 // at the start of each month
	for m := range level {
		level[m] = (season[(m+11)%12] + season[m]) / 2
	}
	lowest := slices.Min(level[:])
	isQuiet := func(m int) bool { return level[m%12] < lowest+quietLevel }
	if lull := level[0] < lullLevel && level[0] <= min(level[11], level[1]); lull || isQuiet(0) {
		return 0
	}
	// January is not quiet, so no run wraps around.
	var start, length int
	for m, run := 1, 0; m < 12; m++ {
		run++
		if !isQuiet(m) {
			run = 0
		}
		if run > length {
			start = m - run + 1
			length = run
		}
	}
	middle := start + (length-1)/2
	if length%2 == 0 && level[middle+1] < level[middle] {
		middle++
	}
	return middle + 1
}

// monthlyMeans returns the mean of each month since January of the first year, or
// NaN, less the mean change from year to year.
func monthlyMeans(s Series) []float64 {
	january := 12 * s.Calendar.Date(s.Days[0]).Year
	n := 12*(s.Calendar.Date(s.Days[len(s.Days)-1]).Year+1) - january
	means := make([]float64, n)
	times := make([]float64, n)
	counts := make([]float64, n)
	for i, v := range s.Values {
		if !math.IsNaN(v) {
			m := s.Calendar.Date(s.Days[i]).months() - january
			means[m] += v
			times[m] += float64(s.position(s.Days[i]))
			counts[m]++
		}
	}
	floats.Div(means, counts)
	floats.Div(times, counts)
	var change, elapsed float64
	for m := 12; m < n; m++ {
		if counts[m] > 0 && counts[m-12] > 0 {
			change += means[m] - means[m-12]
			elapsed += times[m] - times[m-12]
		}
	}
	floats.AddScaled(means, -change/max(elapsed, 1), times)
	return means
}

// meanSeason returns each month's effect in the model value = year + month + noise,
// scaled to run from 0 to 1, and whether a two-way analysis of variance finds it real.
func meanSeason(means []float64) (season [12]float64, found bool) {
	const sweeps = 5 // of backfitting; one is exact if no month is missing
	residuals := slices.Clone(means)
	rounding := 0.0 // a variance that no smaller one can be told from
	for _, v := range means {
		if !math.IsNaN(v) {
			rounding = max(rounding, 1e-20*v*v)
		}
	}
	var counts [12]float64
	var years float64
	for range sweeps {
		for m := range season {
			var effect float64
			effect, counts[m] = centre(residuals[m:], 12)
			season[m] += effect
		}
		years = 0
		for year := range slices.Chunk(residuals, 12) {
			_, n := centre(year, 1)
			years += min(n, 1)
		}
	}
	values := floats.Sum(counts[:])
	mean := floats.Dot(season[:], counts[:]) / values
	var months, between, within float64
	for m, n := range counts {
		months += min(n, 1)
		between += n * (season[m] - mean) * (season[m] - mean)
		if n == 0 {
			season[m] = math.NaN()
		}
	}
	for _, r := range residuals {
		if !math.IsNaN(r) {
			within += r * r
		}
	}
	within = max(within, rounding*values)
	freedom := values - years - months + 1
	if freedom < 1 || !(between/(months-1) > leastF*within/freedom) {
		return season, false
	}
	return fillAndScale(season), true
}

// centre subtracts their mean from every stride-th value, ignoring NaN, and returns
// that mean and their number.
func centre(values []float64, stride int) (mean, n float64) {
	for i := 0; i < len(values); i += stride {
		if !math.IsNaN(values[i]) {
			n++
			mean += (values[i] - mean) / n
		}
	}
	for i := 0; i < len(values); i += stride {
		values[i] -= mean
	}
	return mean, n
}

// fillAndScale scales a season to run from 0 to 1. Months that were never observed
// count as quiet if the season is low on both sides of them, as around a winter
// under snow. Otherwise, as under a monsoon's clouds, they take the mean of the sides.
func fillAndScale(season [12]float64) (scaled [12]float64) {
	known := slices.DeleteFunc(slices.Clone(season[:]), math.IsNaN)
	low, high := slices.Min(known), slices.Max(known)
	nearest := func(m, direction int) float64 {
		for math.IsNaN(season[m]) {
			m = (m + direction + 12) % 12
		}
		return (season[m] - low) / (high - low)
	}
	for m := range scaled {
		scaled[m] = (nearest(m, -1) + nearest(m, 1)) / 2
		if math.IsNaN(season[m]) && scaled[m] < 0.5 {
			scaled[m] = 0
		}
	}
	return scaled
}
