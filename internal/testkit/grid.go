package testkit

import "math/rand/v2"

// UnevenGrid returns n points from 0 to 1 whose spacing varies up to fourfold.
func UnevenGrid(rng *rand.Rand, n int) []float64 {
	grid := make([]float64, n)
	for j := 1; j < n; j++ {
		grid[j] = grid[j-1] + 1 + 3*rng.Float64()
	}
	for j := range grid {
		grid[j] /= grid[n-1]
	}
	return grid
}

// Normals returns n standard normal values.
func Normals(rng *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for j := range values {
		values[j] = rng.NormFloat64()
	}
	return values
}
