package phrase

import (
	"math"
	"strconv"
)

// Percent spells a probability as it was given: 95% or 99.9%.
func Percent(p float64) string { return strconv.FormatFloat(100*p, 'g', 10, 64) + "%" }

// Time spells a time of a grid, without the noise in its last digits.
func Time(t float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(t, 'g', 6, 64), 64)
	if math.Abs(t) >= 1e5 {
		rounded = math.Round(t*100) / 100
	}
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

// Scaled returns a speller of numbers whose decimals give three digits of a
// difference of that size, so that a column of them lines up.
func Scaled(size float64) func(float64) string {
	if size > 1e9 || !(size > 1e-7) {
		return func(x float64) string { return strconv.FormatFloat(x, 'g', 4, 64) }
	}
	decimals := max(0, 2-int(math.Floor(math.Log10(size))))
	return func(x float64) string { return strconv.FormatFloat(x, 'f', decimals, 64) }
}

// Some returns the indices of the rows to show of a table of n: all of a short
// one, and otherwise a dozen evenly spaced, with the first and the last.
func Some(n int) []int {
	const short, shown = 16, 12
	rows := make([]int, n)
	if n > short {
		rows = make([]int, shown)
	}
	for k := range rows {
		rows[k] = k * (n - 1) / max(len(rows)-1, 1)
	}
	return rows
}
