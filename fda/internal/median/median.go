// Package median holds the one order statistic that gonum lacks for whole numbers.
package median

import "slices"

// Of returns the upper median of one or more numbers, which it sorts. It is always
// one of them, so the median of counts is a count.
func Of[T int | float64](x []T) T {
	slices.Sort(x)
	return x[len(x)/2]
}
