package normal

import "math"

// Matrix is the lower triangle of a symmetric matrix, or a Cholesky factor, by
// rows. At the sizes of a forecast plain loops are several times as fast as
// LAPACK's calls.
type Matrix [][]float64

// NewMatrix returns a zero matrix of n rows.
func NewMatrix(n int) Matrix {
	m := make(Matrix, n)
	block := make([]float64, n*(n+1)/2)
	for i := range m {
		m[i], block = block[:i+1:i+1], block[i+1:]
	}
	return m
}

// Set copies a matrix of the same size.
func (m Matrix) Set(from Matrix) {
	for i := range m {
		copy(m[i], from[i])
	}
}

// Factor overwrites a positive semi-definite A with L, where A = LL'. A pivot
// that rounding has eaten is raised to a trillionth of its diagonal entry.
func (m Matrix) Factor() {
	for i, row := range m {
		for j, above := range m[:i] {
			row[j] = (row[j] - dot(above[:j], row)) / above[j]
		}
		row[i] = math.Sqrt(max(row[i]-dot(row[:i], row), 1e-12*row[i], 1e-300))
	}
}

// Whiten overwrites x with L⁻¹x.
func (m Matrix) Whiten(x []float64) {
	for i, row := range m {
		x[i] = (x[i] - dot(row[:i], x)) / row[i]
	}
}

// Colour overwrites x with L⁻ᵀx. From standard normal values that gives a
// vector of precision LL'.
func (m Matrix) Colour(x []float64) {
	for i := len(m) - 1; i >= 0; i-- {
		row := m[i]
		value := x[i] / row[i]
		x[i] = value
		for j, l := range row[:i] {
			x[j] -= l * value
		}
	}
}

// Solve overwrites x with (LL')⁻¹x.
func (m Matrix) Solve(x []float64) {
	m.Whiten(x)
	m.Colour(x)
}

// HalfLogDet returns half the log determinant of LL'.
func (m Matrix) HalfLogDet() float64 {
	sum := 0.0
	for i, row := range m {
		sum += math.Log(row[i])
	}
	return sum
}

// Invert returns (LL')⁻¹.
func (m Matrix) Invert() Matrix {
	inverse := NewMatrix(len(m))
	column := make([]float64, len(m))
	for i := range m {
		clear(column)
		column[i] = 1
		m.Solve(column)
		copy(inverse[i], column)
	}
	return inverse
}

// Apply sets out to Ax, for the symmetric A.
func (m Matrix) Apply(x, out []float64) {
	for i, row := range m {
		out[i] = dot(row, x)
		for j, a := range row[:i] {
			out[j] += a * x[i]
		}
	}
}

func dot(x, y []float64) float64 {
	y = y[:len(x)]
	sum := 0.0
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}
