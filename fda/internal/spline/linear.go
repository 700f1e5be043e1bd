package spline

// Linear sets values to the broken line through (knots, y) at times that do not
// decrease, holding the end values outside the knots. It keeps an increasing y
// increasing, and swapping knots with y gives the exact inverse.
func Linear(knots, y, times, values []float64) {
	y = y[:len(knots)]
	values = values[:len(times)]
	last := len(knots) - 1
	k := 0
	for j, t := range times {
		for k < last && t >= knots[k+1] {
			k++
		}
		if k == last || t <= knots[k] {
			values[j] = y[k]
		} else {
			values[j] = y[k] + (y[k+1]-y[k])*(t-knots[k])/(knots[k+1]-knots[k])
		}
	}
}

// LinearAt is [Linear] into a new slice.
func LinearAt(knots, y, times []float64) []float64 {
	values := make([]float64, len(times))
	Linear(knots, y, times, values)
	return values
}

// Uniform returns n evenly spaced points from 0 to 1.
func Uniform(n int) []float64 {
	grid := make([]float64, n)
	for j := range grid {
		grid[j] = float64(j) / float64(n-1)
	}
	return grid
}

// Trapezoid returns the weights of the trapezoid rule on a grid.
func Trapezoid(grid []float64) []float64 {
	weights := make([]float64, len(grid))
	for j := 1; j < len(grid); j++ {
		half := (grid[j] - grid[j-1]) / 2
		weights[j-1] += half
		weights[j] += half
	}
	return weights
}

// Coarsen returns the curve (knots, y) on a coarser grid. Each value is the mean
// of the broken line over a window about its point, as wide as the spacing
// there, so that detail finer than the grid is averaged instead of aliased.
func Coarsen(knots, y, grid []float64) []float64 {
	values := LinearAt(knots, y, grid)
	k, area := 0, 0.0 // area is the integral from knots[0] to knots[k]
	integral := func(t float64) float64 {
		for k < len(knots)-1 && t >= knots[k+1] {
			area += (y[k] + y[k+1]) / 2 * (knots[k+1] - knots[k])
			k++
		}
		u := t - knots[k]
		if k == len(knots)-1 || u < 0 {
			return area + y[k]*u
		}
		return area + u*(y[k]+(y[k+1]-y[k])*u/(2*(knots[k+1]-knots[k])))
	}
	left := (grid[0] + grid[1]) / 2
	before := integral(left)
	for j := 1; j < len(grid)-1; j++ {
		right := (grid[j] + grid[j+1]) / 2
		after := integral(right)
		values[j] = (after - before) / (right - left)
		left, before = right, after
	}
	return values
}
