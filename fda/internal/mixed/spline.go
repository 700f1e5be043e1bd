package mixed

import (
	"math"
	"sort"

	"github.com/warpline/warpline/fda/internal/matern"
)

const support = matern.Support

// cubic holds the coefficients of 1, x, x² and x³.
type cubic [4]float64

func (p *cubic) at(x float64) float64 { return p[0] + x*(p[1]+x*(p[2]+x*p[3])) }

func (p *cubic) slope(x float64) float64 { return p[1] + x*(2*p[2]+3*x*p[3]) }

// bspline is a basis of cubic B-splines (de Boor, "A Practical Guide to Splines",
// 2001). Unless it is periodic, its functions are constant beyond the knots.
type bspline struct {
	knots    []float64
	periodic bool
	// pieces has the four functions that are not zero on each cell, as polynomials
	// in the distance from the cell's start.
	pieces [][support]cubic
}

func newBSpline(knots []float64, periodic bool) *bspline {
	b := &bspline{knots: knots, periodic: periodic, pieces: make([][support]cubic, len(knots)-1)}
	for cell := range b.pieces {
		// The Cox-de Boor recursion, on polynomials.
		lower := [support]cubic{{1}}
		for degree := 1; degree < support; degree++ {
			var higher [support]cubic
			for a := range degree {
				left, right := b.knot(cell-degree+1+a)-knots[cell], b.knot(cell+1+a)-knots[cell]
				for power := range degree {
					value := lower[a][power] / (right - left)
					higher[a][power] += right * value
					higher[a][power+1] -= value
					higher[a+1][power] -= left * value
					higher[a+1][power+1] += value
				}
			}
			lower = higher
		}
		b.pieces[cell] = lower
	}
	return b
}

func (b *bspline) cells() int { return len(b.knots) - 1 }

func (b *bspline) length() float64 { return b.knots[b.cells()] - b.knots[0] }

// size counts the functions.
func (b *bspline) size() int {
	if b.periodic {
		return b.cells()
	}
	return b.cells() + support - 1
}

// wrap returns the function that a column of a row stands for.
func (b *bspline) wrap(column int) int {
	if n := b.cells(); b.periodic && (column < 0 || column >= n) {
		return (column%n + n) % n
	}
	return column
}

// knot returns knot j, going on beyond the ends by the period or the last spacing.
func (b *bspline) knot(j int) float64 {
	n := b.cells()
	switch {
	case b.periodic:
		return b.knots[b.wrap(j)] + float64((j-b.wrap(j))/n)*b.length()
	case j < 0:
		return b.knots[0] + float64(j)*(b.knots[1]-b.knots[0])
	case j > n:
		return b.knots[n] + float64(j-n)*(b.knots[n]-b.knots[n-1])
	}
	return b.knots[j]
}

// place is where a time lies in a basis.
type place struct {
	cell     int
	first    int     // the cell, counted on through the periods
	distance float64 // from the cell's start
	outside  bool
}

// locate returns the place of s. It is quickest if s lies in the cell of the hint.
func (b *bspline) locate(s float64, hint int) (p place) {
	start, end := b.knots[0], b.knots[b.cells()]
	periods := 0.0
	if p.outside = s < start || s > end; p.outside && b.periodic {
		periods, p.outside = math.Floor((s-start)/(end-start)), false
		s -= periods * (end - start)
	} else if p.outside {
		s = min(max(s, start), end)
	}
	switch p.cell = hint; {
	case s >= b.knots[hint] && s <= b.knots[hint+1]:
	case s > b.knots[hint] && hint+2 < len(b.knots) && s <= b.knots[hint+2]:
		p.cell++
	default:
		p.cell = sort.SearchFloat64s(b.knots[1:b.cells()], s)
	}
	p.first, p.distance = p.cell+int(periods)*b.cells(), s-b.knots[p.cell]
	return p
}

// row returns factor times the functions at a place.
func (b *bspline) row(p place, factor float64) matern.Row {
	row := matern.Row{First: p.first}
	for a := range row.Values {
		row.Values[a] = factor * b.pieces[p.cell][a].at(p.distance)
	}
	return row
}

// centre returns the time that function j stands for: its Greville abscissa.
func (b *bspline) centre(j int) float64 { return (b.knot(j-2) + b.knot(j-1) + b.knot(j)) / 3 }

// penalty returns the matrix P, by rows, for which c′Pc sums the squared third
// differences of the coefficients, and its rank (Eilers and Marx, "Flexible
// smoothing with B-splines and penalties", Statistical Science 11, 1996). They are
// divided differences, scaled to the local spacing, so the spline may bend faster
// where its knots are closer.
func (b *bspline) penalty() (matrix []float64, rank int) {
	n := b.size()
	matrix = make([]float64, n*n)
	differences, rank := n-3, n-3
	if b.periodic {
		differences, rank = n, n-1
	}
	for j := range differences {
		var weights [support]float64
		spacing := (b.centre(j+3) - b.centre(j)) / 3
		for a := range weights {
			weights[a] = 6
			for other := range weights {
				if other != a {
					weights[a] *= spacing / (b.centre(j+a) - b.centre(j+other))
				}
			}
		}
		for a, left := range weights {
			for c, right := range weights {
				matrix[b.wrap(j+a)*n+b.wrap(j+c)] += left * right
			}
		}
	}
	return matrix, rank
}

// splineCurve is a function in a basis.
type splineCurve struct {
	*bspline
	polynomials []cubic
}

func (b *bspline) curve(coefficients []float64) splineCurve {
	c := splineCurve{bspline: b, polynomials: make([]cubic, b.cells())}
	for cell := range c.polynomials {
		for a := range support {
			addScaled(c.polynomials[cell][:], coefficients[b.wrap(cell+a)], b.pieces[cell][a][:])
		}
	}
	return c
}

func (c splineCurve) value(p place) float64 { return c.polynomials[p.cell].at(p.distance) }

func (c splineCurve) slope(p place) float64 {
	if p.outside {
		return 0
	}
	return c.polynomials[p.cell].slope(p.distance)
}

// at returns the values at increasing times.
func (c splineCurve) at(times []float64) []float64 {
	values := make([]float64, len(times))
	var p place
	for j, s := range times {
		p = c.locate(s, p.cell)
		values[j] = c.value(p)
	}
	return values
}
