package chart

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Band is the area between two lines.
type Band struct {
	Label           string
	Colour          color.NRGBA
	X, Lower, Upper []float64
}

func (b Band) edges() (lower, upper XY) { return XY{b.X, b.Lower}, XY{b.X, b.Upper} }

func (b Band) legend() string { return Line(b.Label, Stroke{}, b.X, b.Upper).legend() }

func (b Band) extend(x, y *span) {
	lower, upper := b.edges()
	lower.extend(x, y)
	upper.extend(x, y)
}

// Thumbnail implements [plot.Thumbnailer].
func (b Band) Thumbnail(c *draw.Canvas) {
	c.SetColor(b.Colour)
	c.Fill(c.Path())
}

// Plot implements [plot.Plotter]. A long band is drawn by its envelope.
func (b Band) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	lower, upper := b.edges()
	n := min(lower.Len(), upper.Len())
	stride := n/resolution + 1
	for start, end := range stretches(n, func(i int) bool { return lower.has(i) && upper.has(i) }) {
		var below, above []vg.Point
		for i := start; i < end; i += stride {
			next := min(i+stride, end)
			x := toX((b.X[i] + b.X[next-1]) / 2)
			below = append(below, vg.Point{X: x, Y: toY(slices.Min(b.Lower[i:next]))})
			above = append(above, vg.Point{X: x, Y: toY(slices.Max(b.Upper[i:next]))})
		}
		if len(below) == 1 {
			c.StrokeLines(draw.LineStyle{Color: b.Colour, Width: 6}, []vg.Point{below[0], above[0]})
			continue
		}
		slices.Reverse(above)
		c.FillPolygon(b.Colour, append(below, above...))
	}
}
