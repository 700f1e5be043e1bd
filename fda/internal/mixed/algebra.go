package mixed

import (
	"math"
	"slices"
)

// The matrices here are small and stored by rows. At these sizes gonum's routines
// spend most of their time checking arguments and calling each other.

// resize returns a slice of length n that reuses x's memory. Its values are stale.
func resize[T any](x []T, n int) []T { return slices.Grow(x[:0], n)[:n] }

// zeros is resize with the values cleared.
func zeros(x []float64, n int) []float64 {
	x = resize(x, n)
	clear(x)
	return x
}

func square(x float64) float64 { return x * x }

func dot(a, b []float64) float64 {
	b = b[:len(a)]
	var even, odd float64
	for j := 1; j < len(a); j += 2 {
		even += a[j-1] * b[j-1]
		odd += a[j] * b[j]
	}
	if last := len(a) - 1; last%2 == 0 {
		even += a[last] * b[last]
	}
	return even + odd
}

// addScaled adds factor·x to sum.
func addScaled(sum []float64, factor float64, x []float64) {
	sum = sum[:len(x)]
	for j, value := range x {
		sum[j] += factor * value
	}
}

// addGram adds the lower triangle of X′X to gram, where x has n columns.
func addGram(gram, x []float64, n int) {
	for ; len(x) >= 4*n; x = x[4*n:] {
		for a := range n {
			row := gram[a*n:][:a+1]
			x0, x1, x2, x3 := x[:len(row)], x[n:][:len(row)], x[2*n:][:len(row)], x[3*n:][:len(row)]
			f0, f1, f2, f3 := x0[a], x1[a], x2[a], x3[a]
			for b := range row {
				row[b] += f0*x0[b] + f1*x1[b] + (f2*x2[b] + f3*x3[b])
			}
		}
	}
	for ; len(x) > 0; x = x[n:] {
		for a := range n {
			addScaled(gram[a*n:], x[a], x[:a+1])
		}
	}
}

// cholesky is the lower triangular factor L of a matrix A = LL′.
type cholesky struct {
	n     int
	lower []float64 // with the reciprocals of L's diagonal on its own
}

// factor factors ridge·I plus the first n rows and columns of a, whose rows are
// stride apart. It reads the lower triangle. A pivot that rounding has left without
// a correct digit is raised, which damps a step in that direction.
func (c *cholesky) factor(a []float64, n, stride int, ridge float64) {
	c.n, c.lower = n, resize(c.lower, n*n)
	for i := range n {
		row := c.lower[i*n:][:n]
		for j := range i {
			row[j] = (a[i*stride+j] - dot(row[:j], c.lower[j*n:])) * c.lower[j*n+j]
		}
		diagonal := a[i*stride+i] + ridge
		row[i] = 1 / math.Sqrt(max(diagonal-dot(row[:i], row), 1e-14*math.Abs(diagonal), 1e-200))
	}
}

// forward overwrites x with L⁻¹x.
func (c *cholesky) forward(x []float64) {
	for i := range c.n {
		row := c.lower[i*c.n:]
		x[i] = (x[i] - dot(x[:i], row)) * row[i]
	}
}

// backward overwrites x with L⁻ᵀx.
func (c *cholesky) backward(x []float64) {
	for i := c.n - 1; i >= 0; i-- {
		row := c.lower[i*c.n:]
		x[i] *= row[i]
		addScaled(x, -x[i], row[:i])
	}
}

// solve overwrites x with A⁻¹x.
func (c *cholesky) solve(x []float64) {
	c.forward(x)
	c.backward(x)
}

func (c *cholesky) logDet() float64 {
	sum := 0.0
	for i := range c.n {
		sum -= 2 * math.Log(c.lower[i*c.n+i])
	}
	return sum
}

// inverseFactor returns L⁻¹, in the memory of out.
func (c *cholesky) inverseFactor(out []float64) []float64 {
	n := c.n
	out = zeros(out, n*n)
	for i := range n {
		row, pivot := out[i*n:], c.lower[i*n+i]
		for j := range i {
			addScaled(row, -pivot*c.lower[i*n+j], out[j*n:][:j+1])
		}
		row[i] = pivot
	}
	return out
}

// inverse returns A⁻¹.
func (c *cholesky) inverse() []float64 {
	inverse := make([]float64, c.n*c.n)
	addGram(inverse, c.inverseFactor(nil), c.n)
	mirror(inverse, c.n)
	return inverse
}

// mirror copies the lower triangle of a matrix to its upper one.
func mirror(a []float64, n int) {
	for i := range n {
		for j := range i {
			a[j*n+i] = a[i*n+j]
		}
	}
}

// quadratic returns x′Ax, where A is the leading part of a, whose rows are stride apart.
func quadratic(a []float64, stride int, x []float64) float64 {
	sum := 0.0
	for i, value := range x {
		sum += value * dot(x, a[i*stride:])
	}
	return sum
}

// timesUpper sets out to XU, where x has n columns and U is upper triangular.
func timesUpper(out, x, upper []float64, n int) {
	clear(out)
	for ; len(x) > 0; x, out = x[n:], out[n:] {
		k := 0
		for ; k+4 <= n; k += 4 {
			row := out[k:n]
			u0, u1, u2, u3 := upper[k*n+k:][:len(row)], upper[(k+1)*n+k:][:len(row)], upper[(k+2)*n+k:][:len(row)], upper[(k+3)*n+k:][:len(row)]
			f0, f1, f2, f3 := x[k], x[k+1], x[k+2], x[k+3]
			for b := range row {
				row[b] += f0*u0[b] + f1*u1[b] + (f2*u2[b] + f3*u3[b])
			}
		}
		for ; k < n; k++ {
			addScaled(out[k:], x[k], upper[k*n+k:(k+1)*n])
		}
	}
}

// carver cuts consecutive parts from a vector of sums. Without a vector it only
// counts their lengths.
type carver struct {
	vector []float64
	used   int
}

func (c *carver) take(n int) []float64 {
	if c.used += n; c.vector == nil {
		return nil
	}
	return c.vector[c.used-n : c.used : c.used]
}
