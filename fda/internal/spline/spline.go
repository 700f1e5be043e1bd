// Package spline interpolates between the points of a grid. Its look-ups walk
// along the grid, so evaluating at sorted times costs no search.
package spline

// Cubic is a natural cubic spline. Outside its knots it holds its end values.
type Cubic struct {
	knots  []float64
	pieces [][4]float64 // coefficients of powers of (t − knot); the last is the end value
}

// New interpolates y at two or more increasing knots, which it keeps.
func New(knots, y []float64) *Cubic {
	c := &Cubic{}
	c.Reset(knots, y)
	return c
}

// Reset makes c interpolate other points, reusing its memory.
func (c *Cubic) Reset(knots, y []float64) {
	n := len(knots)
	if cap(c.pieces) < n {
		c.pieces = make([][4]float64, n)
	}
	c.knots, c.pieces = knots, c.pieces[:n]
	p := c.pieces
	// The tridiagonal system for half the second derivatives: slot 1 holds the
	// chords, and slots 2 and 3 the forward sweep.
	p[0] = [4]float64{y[0], (y[1] - y[0]) / (knots[1] - knots[0])}
	for j := 1; j < n-1; j++ {
		left, right := knots[j]-knots[j-1], knots[j+1]-knots[j]
		chord := (y[j+1] - y[j]) / right
		pivot := 1 / (2*(left+right) - left*p[j-1][3])
		p[j] = [4]float64{y[j], chord, (3*(chord-p[j-1][1]) - left*p[j-1][2]) * pivot, right * pivot}
	}
	p[n-1] = [4]float64{y[n-1]}
	for j := n - 2; j >= 0; j-- {
		width := knots[j+1] - knots[j]
		next := p[j+1][2]
		half := p[j][2] - p[j][3]*next
		p[j] = [4]float64{y[j], p[j][1] - width*(2*half+next)/3, half, (next - half) / (3 * width)}
	}
}

// Eval sets the spline's values and slopes at times that do not decrease.
// slopes may be nil.
func (c *Cubic) Eval(times, values, slopes []float64) {
	knots := c.knots
	pieces := c.pieces[:len(knots)]
	values = values[:len(times)]
	last := len(knots) - 1
	k := 0
	for j, t := range times {
		for k < last && t > knots[k+1] {
			k++
		}
		p := &pieces[k]
		u := t - knots[k]
		value := p[0] + u*(p[1]+u*(p[2]+u*p[3]))
		slope := p[1] + u*(2*p[2]+3*u*p[3])
		if u < 0 {
			value, slope = p[0], 0
		}
		values[j] = value
		if slopes != nil {
			slopes[j] = slope
		}
	}
}

// SecondDerivatives sets the spline's second derivatives at times that do not decrease.
func (c *Cubic) SecondDerivatives(times, second []float64) {
	knots := c.knots
	pieces := c.pieces[:len(knots)]
	second = second[:len(times)]
	k := 0
	for j, t := range times {
		for k < len(knots)-1 && t > knots[k+1] {
			k++
		}
		if u := t - knots[k]; u > 0 {
			second[j] = 2*pieces[k][2] + 6*pieces[k][3]*u
		} else {
			second[j] = 0
		}
	}
}

// At returns the spline's values at times that do not decrease.
func (c *Cubic) At(times []float64) []float64 {
	values := make([]float64, len(times))
	c.Eval(times, values, nil)
	return values
}
