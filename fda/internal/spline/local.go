package spline

// Local interpolates each interval of a grid by the cubic through the four
// nearest points. Unlike a natural spline it is a sparse linear map of the
// values, so a function can be estimated through it with banded algebra.
type Local struct {
	knots []float64
	// bases[k][a] holds the coefficients, in powers of t − knots[k], of the cubic
	// that is 1 at the a-th of interval k's four points and 0 at the others.
	bases [][4][4]float64
}

// NewLocal returns the interpolation on four or more increasing knots.
func NewLocal(knots []float64) *Local {
	l := &Local{knots: knots, bases: make([][4][4]float64, len(knots)-1)}
	for k := range l.bases {
		points := knots[l.first(k):][:4]
		for a, one := range points {
			c := [4]float64{1}
			for b, zero := range points {
				if b != a {
					root := zero - knots[k]
					scale := 1 / (one - zero)
					c = [4]float64{-root * c[0] * scale, (c[0] - root*c[1]) * scale, (c[1] - root*c[2]) * scale, (c[2] - root*c[3]) * scale}
				}
			}
			l.bases[k][a] = c
		}
	}
	return l
}

// first returns the first of the four points of interval k.
func (l *Local) first(k int) int { return min(max(k-1, 0), len(l.knots)-4) }

// Interpolate makes c the interpolant of y, reusing its memory.
func (l *Local) Interpolate(y []float64, c *Cubic) {
	c.knots, c.pieces = l.knots, c.pieces[:0]
	for k := range l.bases {
		var piece [4]float64
		for a, value := range y[l.first(k):][:4] {
			for power, coefficient := range l.bases[k][a] {
				piece[power] += value * coefficient
			}
		}
		c.pieces = append(c.pieces, piece)
	}
	c.pieces = append(c.pieces, [4]float64{y[len(y)-1]})
}

// Row gives the interpolant at one time as a sum over four neighbouring values.
type Row struct {
	First   int
	Weights [4]float64
}

// Rows is the matrix that takes values at the knots to values at other times.
type Rows []Row

// Rows overwrites rows with those of times that lie within the knots and do not decrease.
func (l *Local) Rows(times []float64, rows Rows) {
	k := 0
	for j, t := range times {
		for k < len(l.bases)-1 && t >= l.knots[k+1] {
			k++
		}
		u := t - l.knots[k]
		row := &rows[j]
		row.First = l.first(k)
		for a := range row.Weights {
			c := &l.bases[k][a]
			row.Weights[a] = c[0] + u*(c[1]+u*(c[2]+u*c[3]))
		}
	}
}

// Apply sets out to shift + scale·Rx.
func (r Rows) Apply(shift, scale float64, x, out []float64) {
	out = out[:len(r)]
	for j := range r {
		w := &r[j].Weights
		v := (*[4]float64)(x[r[j].First:])
		out[j] = shift + scale*((w[0]*v[0]+w[1]*v[1])+(w[2]*v[2]+w[3]*v[3]))
	}
}

// AddTransposed adds scale·R'y to sum.
func (r Rows) AddTransposed(scale float64, y, sum []float64) {
	y = y[:len(r)]
	for j := range r {
		w := &r[j].Weights
		v := (*[4]float64)(sum[r[j].First:])
		value := scale * y[j]
		v[0] += w[0] * value
		v[1] += w[1] * value
		v[2] += w[2] * value
		v[3] += w[3] * value
	}
}
