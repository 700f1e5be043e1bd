// Package chart draws the report's figures with gonum/plot, in one style.
//
// A chart accepts any numbers. It leaves out those that are not finite, thins
// what is finer than a printer resolves, and widens a range that is empty.
package chart

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Chart is a pair of axes with layers, drawn in order, and a legend above them.
type Chart struct {
	X, Y   Axis
	Layers []Layer
}

// Layer is a set of marks in one style.
type Layer interface {
	plot.Plotter
	plot.Thumbnailer
	// legend returns the layer's entry in the legend, or "" for none.
	legend() string
	// extend widens the ranges to hold the layer.
	extend(x, y *span)
}

const margin = 4 // points of white around everything

func (ch Chart) draw(c draw.Canvas, pen *pen) {
	c.SetColor(color.White)
	c.Fill(c.Path())
	c = draw.Crop(c, margin, -margin, margin, -margin)
	x, y := emptySpan(), emptySpan()
	for _, layer := range ch.Layers {
		if m, ok := layer.(Map); ok {
			m.draw(c, pen, ch)
			return
		}
		layer.extend(&x, &y)
	}
	c.Max.Y -= drawLegend(c, pen, ch.Layers)
	const pad = 0.04
	p := ch.axes(pen, x.padded(pad/2), y.padded(pad), c.Size())
	p.Add(&plotter.Grid{Horizontal: draw.LineStyle{Color: gridGrey, Width: 0.5}})
	for _, layer := range ch.Layers {
		p.Add(layer)
	}
	p.Draw(c)
}

// axes returns an empty plot of those ranges, with ticks that suit its size.
func (ch Chart) axes(pen *pen, x, y span, size vg.Point) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	// The other axis and its labels take up the rest.
	ch.X.apply(&p.X, pen, x, size.X-55, func(label string) vg.Length { return max(p.X.Tick.Label.Width(label)+12, 30) })
	ch.Y.apply(&p.Y, pen, y, size.Y-35, func(string) vg.Length { return 26 })
	return p
}

// span is a range of values. It is empty while low exceeds high.
type span struct{ low, high float64 }

func emptySpan() span { return span{math.Inf(1), math.Inf(-1)} }

func (s span) length() float64 { return s.high - s.low }

// drawable excludes NaN, and values whose differences could overflow.
func drawable(v float64) bool { return math.Abs(v) < 1e300 }

func (s *span) include(values ...float64) {
	for _, v := range values {
		if drawable(v) {
			s.low, s.high = min(s.low, v), max(s.high, v)
		}
	}
}

// padded returns the span with a fraction added at each end. Values that differ
// only by rounding count as one, and get a range of their own size.
func (s span) padded(fraction float64) span {
	size := max(math.Abs(s.low), math.Abs(s.high))
	switch {
	case s.low > s.high || size < 1e-290:
		return span{-1, 1}
	case s.high-s.low < 1e-10*size:
		return span{s.low - size/10, s.high + size/10}
	}
	pad := fraction * (s.high - s.low)
	return span{s.low - pad, s.high + pad}
}
