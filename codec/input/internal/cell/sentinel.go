package cell

import (
	"math"
	"slices"
)

// margin returns how far beyond all other values, as a multiple of their range,
// v must lie to be taken for a missing mark. The more a mark looks like a
// measurement, the further. It is negative if v is never a mark.
func margin(v, fill float64) float64 {
	switch v {
	case -999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -99999.9, -999999, -32767, -32768:
		return 0
	case -99, -99.9, -99.99, -99.999:
		return 0.1
	case -9.9, -9.99, -9.999:
		return 0.5
	case 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 32767:
		return 2
	}
	if v == fill {
		return 1e6
	}
	return -1
}

// fillValue returns the one huge number, such as 1e20 or 9.96921e36, that a
// program put for no value. If there are several they are data, and it gives NaN.
func fillValue(vectors [][]float64) float64 {
	fill := math.NaN()
	for _, values := range vectors {
		for _, v := range values {
			if math.Abs(v) >= 1e20 && v != fill {
				if !math.IsNaN(fill) {
					return math.NaN()
				}
				fill = v
			}
		}
	}
	return fill
}

// BlankSentinels replaces numbers that stand for no value, such as -99.99, by
// NaN, and returns those that it found. The vectors share one variable.
func BlankSentinels(vectors ...[]float64) []float64 {
	low, high, fill := math.Inf(1), math.Inf(-1), fillValue(vectors)
	for _, values := range vectors {
		for _, v := range values {
			if margin(v, fill) < 0 && !math.IsNaN(v) {
				low, high = min(low, v), max(high, v)
			}
		}
	}
	var found []float64
	for _, values := range vectors {
		for i, v := range values {
			m := margin(v, fill)
			if m < 0 || low <= high && v >= low-m*(high-low) && v <= high+m*(high-low) {
				continue
			}
			if values[i] = math.NaN(); len(found) < 8 && !slices.Contains(found, v) {
				found = append(found, v)
			}
		}
	}
	return found
}
