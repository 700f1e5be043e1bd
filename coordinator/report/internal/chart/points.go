package chart

import (
	"fmt"
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Shape is the outline of a mark.
type Shape int

// The shapes, which tell marks apart where colour cannot.
const (
	Dot Shape = iota
	Ring
	Diamond
)

// path returns a mark's outline. Circles are Bézier curves, since the PDF back
// end paints arcs twice.
func (s Shape) path(centre vg.Point, radius vg.Length) vg.Path {
	const handle = 0.5523 // 4(√2 − 1)/3 fits a quarter of a circle
	path := make(vg.Path, 0, 6)
	from := vg.Point{X: radius}
	if s == Diamond {
		from.X *= 1.35
	}
	path.Move(centre.Add(from))
	for range 4 {
		to := vg.Point{X: -from.Y, Y: from.X}
		if s == Diamond {
			path.Line(centre.Add(to))
		} else {
			path.CubeTo(centre.Add(from).Add(to.Scale(handle)), centre.Add(to).Add(from.Scale(handle)), centre.Add(to))
		}
		from = to
	}
	path.Close()
	return path
}

// mostMarks is the most marks of a layer that are drawn.
const mostMarks = 1000

// Selection is a caption's sentence on the marks that a scatter of n leaves out.
func Selection(n int) string {
	if n <= mostMarks {
		return ""
	}
	return fmt.Sprintf(" One point in %d is drawn.", markStride(n))
}

func markStride(n int) int { return (n-1)/mostMarks + 1 }

// Points is a scatter of marks. Of very many, an even selection is drawn.
type Points struct {
	Label  string
	Colour color.NRGBA
	Shape  Shape
	Radius vg.Length // zero suits it to the number of points
	XY
}

func (s Points) legend() string { return Line(s.Label, Stroke{}, s.X, s.Y).legend() }

// Thumbnail implements [plot.Thumbnailer].
func (s Points) Thumbnail(c *draw.Canvas) { s.mark(*c, c.Center(), 2.8) }

// Plot implements [plot.Plotter].
func (s Points) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	radius := s.Radius
	switch {
	case radius > 0:
	case s.Len() > 100:
		radius = 1.4
	default:
		radius = 2.6
	}
	for i := 0; i < s.Len(); i += markStride(s.Len()) {
		if s.has(i) {
			s.mark(c, vg.Point{X: toX(s.X[i]), Y: toY(s.Y[i])}, radius)
		}
	}
}

func (s Points) mark(c draw.Canvas, at vg.Point, radius vg.Length) {
	c.SetLineStyle(draw.LineStyle{Color: s.Colour, Width: min(1.1, radius/2)})
	if s.Shape == Ring {
		c.Stroke(s.Shape.path(at, radius))
	} else {
		c.Fill(s.Shape.path(at, radius))
	}
}
