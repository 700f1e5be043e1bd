package forecast

import (
	"gonum.org/v1/gonum/floats"
)

// path is one way in which the curve may go on, in standard units.
type path struct {
	warp, registered []float64 // on the grid
	// gap is the last observation less the warped registered curve there.
	gap float64
	// values holds the curve at the future times; after its end, its last value.
	values []float64
}

func (f *frame) newPath() *path {
	return &path{warp: make([]float64, len(f.grid)), registered: make([]float64, len(f.grid)), values: make([]float64, len(f.future))}
}

func (p *path) end() float64 { return p.warp[len(p.warp)-1] }

// minSlope is the least slope of a forecast warp, which a normal draw may undercut.
// It is empirical.
const minSlope = 0.05

// makeIncreasing makes a warp that starts at 0 increase, and keeps its end.
func makeIncreasing(h []float64) {
	last := len(h) - 1
	least := minSlope / float64(last)
	end := max(h[last], 2*minSlope)
	previous := h[0]
	raised := false
	for j := 1; j <= last; j++ {
		rise := h[j] - previous
		previous = h[j]
		if raised || rise < least {
			h[j] = h[j-1] + max(rise, least)
			raised = true
		}
	}
	if raised {
		floats.Scale(end/h[last], h)
	}
}

// place is a registered time, as a cell of the even grid and a fraction of it.
type place struct {
	cell     int
	fraction float64
}

// invert returns the place that the warp h maps to t, searching from a cell.
// Beyond h's end the fraction exceeds 1.
func invert(h []float64, t float64, cell int) place {
	for cell < len(h)-2 && t > h[cell+1] {
		cell++
	}
	return place{cell, (t - h[cell]) / (h[cell+1] - h[cell])}
}

// on returns the place's time on a grid of that many points.
func (p place) on(points int) float64 { return (float64(p.cell) + p.fraction) / float64(points-1) }

// linear returns the broken line through x at the place.
func (p place) linear(x []float64) float64 { return x[p.cell] + p.fraction*(x[p.cell+1]-x[p.cell]) }

// cubic returns the Catmull-Rom spline through x at the place, and its slope per
// cell. Outside the grid the spline holds its end values. Its slope at a point is the
// central difference (Catmull and Rom, A class of local interpolating splines, 1974).
// Unlike package spline's cubics it needs no setting up, and each draw has a new x.
func (p place) cubic(x []float64) (value, slope float64) {
	left, right, u := x[p.cell], x[p.cell+1], p.fraction
	switch {
	case u > 1:
		return right, 0
	case u < 0:
		return left, 0
	}
	chord := right - left
	leftSlope, rightSlope := chord, chord
	if p.cell > 0 {
		leftSlope = (right - x[p.cell-1]) / 2
	}
	if p.cell+2 < len(x) {
		rightSlope = (x[p.cell+2] - left) / 2
	}
	square := 3*chord - 2*leftSlope - rightSlope
	cube := leftSlope + rightSlope - 2*chord
	value = left + u*(leftSlope+u*(square+u*cube))
	slope = leftSlope + u*(2*square+3*u*cube)
	return value, slope
}

// locate returns the place of a time between 0 and 1 on a grid of that many points.
func locate(t float64, points int) place {
	position := t * float64(points-1)
	cell := min(int(position), points-2)
	return place{cell, position - float64(cell)}
}
