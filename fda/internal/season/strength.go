package season

import (
	"fmt"
	"math"
)

// climatology is the mean of each bin of the year.
type climatology struct{ means, counts []float64 }

func newClimatology(r record, c calendar) climatology {
	m := climatology{means: make([]float64, c), counts: make([]float64, c)}
	for _, y := range r.years {
		for j, value := range y.values {
			bin := c.bin(y.phases[j])
			m.counts[bin]++
			m.means[bin] += (value - m.means[bin]) / m.counts[bin]
		}
	}
	return m
}

// seasonality compares the mean season with the years' departures from it.
type seasonality struct {
	// share is the season's share of the variance, less what chance gives it.
	share float64
	// ratio is the season's variance over what chance alone would give it: the F of
	// an analysis of variance with each year's mean in a bin as one value.
	ratio float64
}

func seasonalShare(r record) seasonality {
	calendar := r.calendar(blocksPerYear)
	c := newClimatology(r, calendar)
	var count, mean, largest float64
	for bin, n := range c.counts {
		count += n
		mean += n * c.means[bin]
		largest = max(largest, math.Abs(c.means[bin]))
	}
	mean /= count
	var between, within float64
	for bin, n := range c.counts {
		between += n * (c.means[bin] - mean) * (c.means[bin] - mean)
	}
	// Weather lasts for days, so chance is measured by the years' sums in each bin.
	sums, squares, years := make([]float64, calendar), make([]float64, calendar), make([]float64, calendar)
	for _, y := range r.years {
		for j, value := range y.values {
			bin := calendar.bin(y.phases[j])
			sums[bin] += value - c.means[bin]
			within += (value - c.means[bin]) * (value - c.means[bin])
			if j == len(y.values)-1 || calendar.bin(y.phases[j+1]) != bin {
				squares[bin] += sums[bin] * sums[bin]
				years[bin]++
				sums[bin] = 0
			}
		}
	}
	chance := 0.0
	for bin, n := range years {
		if n > 1 {
			chance += squares[bin] * n / (n - 1) / c.counts[bin]
		} else if n == 1 {
			chance += c.counts[bin] * (c.means[bin] - mean) * (c.means[bin] - mean)
		}
	}
	if !(between > 1e-20*count*largest*largest) { // it is constant but for rounding
		return seasonality{}
	}
	return seasonality{share: max(between-chance, 0) / (between + within), ratio: between / chance}
}

// reason says why a series has no timing, or is empty.
func (s seasonality) reason() string {
	// Weather that lasts for months has about four degrees of freedom a year, and then
	// passes this ratio once in 300 series. Under the share, a year's shift would be
	// uncertain by months.
	const leastRatio, leastShare = 4, 0.05
	switch {
	case s.share < leastShare:
		return fmt.Sprintf("there is no season to time: the mean year explains under %.0f%% of the variance", 100*leastShare)
	case s.ratio < leastRatio:
		return "there is no season to time: the mean year varies no more than chance would make it"
	}
	return ""
}
