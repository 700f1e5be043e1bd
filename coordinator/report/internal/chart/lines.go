package chart

import (
	"image/color"
	"iter"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// XY is a series of points. A value that is not finite leaves a gap.
type XY struct{ X, Y []float64 }

// Len returns the number of points.
func (p XY) Len() int { return min(len(p.X), len(p.Y)) }

func (p *XY) add(x, y float64) { p.X, p.Y = append(p.X, x), append(p.Y, y) }

func (p XY) has(i int) bool { return drawable(p.X[i]) && drawable(p.Y[i]) }

func (p XY) extend(x, y *span) {
	for i := range p.Len() {
		if p.has(i) {
			x.include(p.X[i])
			y.include(p.Y[i])
		}
	}
}

// Thin returns at most about n points: the ends, and the lowest and highest of
// each stretch, so that no peak is lost. It never shares memory with p.
func (p XY) Thin(n int) XY {
	size := min(p.Len(), n+3)
	thin := XY{make([]float64, 0, size), make([]float64, 0, size)}
	last := -1
	keep := func(indices ...int) {
		for _, i := range indices {
			if i > last {
				thin.X = append(thin.X, p.X[i])
				thin.Y = append(thin.Y, p.Y[i])
				last = i
			}
		}
	}
	stretch := 1
	if p.Len() > n {
		stretch = 2*p.Len()/max(n, 2) + 1
	}
	for start := 0; start < p.Len(); start += stretch {
		low, high := start, start
		for i := start; i < min(start+stretch, p.Len()); i++ {
			if p.Y[i] < p.Y[low] || !p.has(low) {
				low = i
			}
			if p.Y[i] > p.Y[high] || !p.has(high) {
				high = i
			}
		}
		keep(0, min(low, high), max(low, high))
	}
	keep(p.Len() - 1)
	return thin
}

// resolution is the most points that a line is drawn with.
const resolution = 800

// Dash is a pattern of ink and gaps, in points. Nil is solid.
type Dash []vg.Length

// The patterns, which tell lines apart where colour cannot.
var (
	Dashed = Dash{5, 3}
	Dotted = Dash{1.5, 2}
)

// NthDash returns the pattern that goes with [Nth].
func NthDash(n int) Dash {
	dashes := [...]Dash{nil, Dashed, {6, 2, 1.5, 2}, Dotted}
	return dashes[n%len(dashes)]
}

// Stroke is the style of a line. A Width of zero means that of a main line.
type Stroke struct {
	Colour color.NRGBA
	Width  vg.Length
	Dash   Dash
}

func (s Stroke) style() draw.LineStyle {
	if s.Width == 0 {
		s.Width = 1.6
	}
	return draw.LineStyle{Color: s.Colour, Width: s.Width, Dashes: s.Dash}
}

// Thumbnail implements [plot.Thumbnailer]. Faint lines are shown stronger.
func (s Stroke) Thumbnail(c *draw.Canvas) {
	style := s.style()
	style.Color = Faded(s.Colour, 1)
	style.Width = max(style.Width, 1.2)
	c.StrokeLine2(style, c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
}

// Lines is any number of lines under one entry of the legend.
type Lines struct {
	Label string
	Stroke
	Paths []XY
}

// Line returns a layer of one line.
func Line(label string, stroke Stroke, x, y []float64) Lines {
	return Lines{Label: label, Stroke: stroke, Paths: []XY{{X: x, Y: y}}}
}

func (l Lines) legend() string {
	for _, path := range l.Paths {
		for i := range path.Len() {
			if path.has(i) {
				return l.Label
			}
		}
	}
	return ""
}

func (l Lines) extend(x, y *span) {
	for _, path := range l.Paths {
		path.extend(x, y)
	}
}

// Plot implements [plot.Plotter].
func (l Lines) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	c.SetLineStyle(l.style())
	var line vg.Path
	for _, path := range l.Paths {
		if path.Len() > resolution {
			path = path.Thin(resolution)
		}
		for start, end := range stretches(path.Len(), path.has) {
			line = line[:0]
			for i := start; i < end; i++ {
				line.Line(vg.Point{X: toX(path.X[i]), Y: toY(path.Y[i])})
			}
			if line[0].Type = vg.MoveComp; len(line) > 1 {
				c.Stroke(line)
			} else { // a lone point would not show as a line
				c.Fill(Dot.path(line[0].Pos, l.style().Width+0.5))
			}
		}
	}
}

// stretches yields the ranges of indices below n for which has holds.
func stretches(n int, has func(int) bool) iter.Seq2[int, int] {
	return func(yield func(start, end int) bool) {
		for start := 0; start < n; {
			end := start
			for end < n && has(end) {
				end++
			}
			if end > start && !yield(start, end) {
				return
			}
			start = end + 1
		}
	}
}

// Rule is a line of reference across the whole chart.
type Rule struct {
	Label    string
	At       float64
	Vertical bool
	Stroke
}

func (r Rule) legend() string {
	if !drawable(r.At) {
		return ""
	}
	return r.Label
}

func (r Rule) extend(x, y *span) {
	if r.Vertical {
		x.include(r.At)
	} else {
		y.include(r.At)
	}
}

// Plot implements [plot.Plotter].
func (r Rule) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	switch {
	case !drawable(r.At):
	case r.Vertical:
		c.StrokeLine2(r.style(), toX(r.At), c.Min.Y, toX(r.At), c.Max.Y)
	default:
		c.StrokeLine2(r.style(), c.Min.X, toY(r.At), c.Max.X, toY(r.At))
	}
}
