// Package penalty holds the paper's two precisions, without forming either.
//
// For order k, x'P1⁻x is the squared L² norm of x's projection on polynomials of
// degree below k, and x'P2⁻x is the integral of x's squared k-th derivative.
// Each vanishes on the other's range, so any αP1⁻ + βP2⁻ has determinant
// proportional to α^k·β^(p−k) and inverse P1/α + P2/β.
package penalty

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/spline"
)

// Penalty is P1⁻ and P2⁻ on one grid. It is not changed after it is made.
type Penalty struct {
	// Order is k: 1 or 2, but at most the number of points.
	Order int
	// Basis holds the orthonormal constant and line, and Moments those times the
	// quadrature weights, so P1⁻ = Σ mm'. At order 1 the second of each is zero.
	Basis, Moments [2][]float64
	// Differences[j] weighs x[j], x[j−1] and x[j−2]: it is row j of a D with
	// P2⁻ = D'D. The first Order rows are zero.
	Differences [][3]float64
	// Band[j][d] is P2⁻[j, j−d].
	Band [][3]float64
}

// ForCurves returns the penalty for values at the points of a grid, with P2⁻
// multiplied by scale.
func ForCurves(grid []float64, order int, scale float64) *Penalty {
	return build(grid, spline.Trapezoid(grid), order, scale)
}

// ForBases returns the penalty for base functions, which have one value for
// each interval of a grid.
func ForBases(grid []float64, order int) *Penalty {
	middles := make([]float64, len(grid)-1)
	widths := make([]float64, len(grid)-1)
	for j := range middles {
		middles[j] = (grid[j] + grid[j+1]) / 2
		widths[j] = grid[j+1] - grid[j]
	}
	return build(middles, widths, order, 1)
}

func build(t, weights []float64, order int, scale float64) *Penalty {
	n := len(t)
	p := &Penalty{Order: min(order, n), Differences: make([][3]float64, n), Band: make([][3]float64, n)}
	p.setBasis(t, weights)
	for j := p.Order; j < n; j++ {
		right := t[j] - t[j-1]
		row := [3]float64{math.Sqrt(scale / right), -math.Sqrt(scale / right)}
		if p.Order == 2 {
			left := t[j-1] - t[j-2]
			c := math.Sqrt(2 * scale / (left + right))
			row = [3]float64{c / right, -c/right - c/left, c / left}
		}
		p.Differences[j] = row
		for a := 0; a <= p.Order; a++ {
			for b := a; b <= p.Order; b++ {
				p.Band[j-a][b-a] += row[a] * row[b]
			}
		}
	}
	return p
}

func (p *Penalty) setBasis(t, weights []float64) {
	total := floats.Sum(weights)
	centre := floats.Dot(t, weights) / total
	spread := 0.0
	for j := range t {
		spread += weights[j] * (t[j] - centre) * (t[j] - centre)
	}
	for a := range p.Basis {
		p.Basis[a] = make([]float64, len(t))
		p.Moments[a] = make([]float64, len(t))
	}
	for j := range t {
		p.Basis[0][j] = 1 / math.Sqrt(total)
		if p.Order == 2 {
			p.Basis[1][j] = (t[j] - centre) / math.Sqrt(spread)
		}
		p.Moments[0][j] = weights[j] * p.Basis[0][j]
		p.Moments[1][j] = weights[j] * p.Basis[1][j]
	}
}

// Times returns a penalty whose P2⁻ is p's multiplied by scale.
func (p *Penalty) Times(scale float64) *Penalty {
	scaled := *p
	scaled.Differences = make([][3]float64, p.Len())
	scaled.Band = make([][3]float64, p.Len())
	root := math.Sqrt(scale)
	for j := range p.Band {
		for d := range 3 {
			scaled.Differences[j][d] = root * p.Differences[j][d]
			scaled.Band[j][d] = scale * p.Band[j][d]
		}
	}
	return &scaled
}

// Len returns the number of values that the penalty applies to.
func (p *Penalty) Len() int { return len(p.Band) }

// Forms returns x'P1⁻x and x'P2⁻x.
func (p *Penalty) Forms(x []float64) (polynomial, rough float64) {
	rows := p.Differences[:len(x)]
	m0 := p.Moments[0][:len(x)]
	m1 := p.Moments[1][:len(x)]
	var c0, c1, x1, x2 float64
	for j, x0 := range x {
		d := rows[j][0]*x0 + rows[j][1]*x1 + rows[j][2]*x2
		rough += d * d
		c0 += m0[j] * x0
		c1 += m1[j] * x0
		x1, x2 = x0, x1
	}
	return c0*c0 + c1*c1, rough
}

// Apply sets out to (αP1⁻ + βP2⁻)x. The two must not overlap.
func (p *Penalty) Apply(alpha, beta float64, x, out []float64) {
	c0 := alpha * floats.Dot(p.Moments[0], x)
	c1 := alpha * floats.Dot(p.Moments[1], x)
	rows := p.Differences[:len(x)]
	m0 := p.Moments[0][:len(x)]
	m1 := p.Moments[1][:len(x)]
	out = out[:len(x)]
	var carry1, carry2 float64 // what later rows of D add to the next two entries
	for j := len(x) - 1; j >= 0; j-- {
		row := &rows[j]
		d := beta * (row[0]*x[j] + row[1]*x[max(j-1, 0)] + row[2]*x[max(j-2, 0)])
		out[j] = c0*m0[j] + c1*m1[j] + row[0]*d + carry1
		carry1 = carry2 + row[1]*d
		carry2 = row[2] * d
	}
}

// Scale multiplies x's polynomial part by one factor and the rest by another.
// With factors a/α and b/β it applies (αP1⁻ + βP2⁻)⁻¹(aP1⁻ + bP2⁻).
func (p *Penalty) Scale(polynomial, rest float64, x []float64) {
	c0 := floats.Dot(p.Moments[0], x)
	c1 := floats.Dot(p.Moments[1], x)
	floats.Scale(rest, x)
	floats.AddScaled(x, (polynomial-rest)*c0, p.Basis[0])
	floats.AddScaled(x, (polynomial-rest)*c1, p.Basis[1])
}
