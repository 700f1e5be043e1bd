package chart

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Map colours places by a value, under the coastlines. It is a chart's only layer.
type Map struct {
	Label  string
	Places Places
	Values []float64 // one for each place; one without stays white
	Scale  Scale
	Masked Subset // grey, if they have no value
	Marked Subset // stippled cells, or stations with a black rim
}

// Subset is some of a map's places, with their entry in the legend.
type Subset struct {
	Label  string
	Places []bool // one for each place, or nil
}

func (s Subset) has(i int) bool { return i < len(s.Places) && s.Places[i] }

func (m Map) legend() string { return m.Label }

func (m Map) extend(x, y *span) { *x, *y = m.Places.bounds() }

// Thumbnail draws the colour bar.
func (m Map) Thumbnail(c *draw.Canvas) {
	width := c.Size().X / vg.Length(len(m.Scale.colours))
	for i, colour := range m.Scale.colours {
		c.SetColor(colour)
		c.Fill(box(c.Min.X+vg.Length(i)*width, c.Min.Y, width, c.Size().Y).Path())
	}
}

// draw sets the map in its true proportions, with its key just above it.
func (m Map) draw(c draw.Canvas, pen *pen, ch Chart) {
	var x, y span
	m.extend(&x, &y)
	key := m.keys()
	indent := (1 - barShare) / 2 * c.Size().X
	keyHeight := colourBarHeight + keysHeight(pen, key, c.Size().X-indent)
	frame := draw.Crop(c, 0, 0, 0, -keyHeight)
	newPlot := func() *plot.Plot {
		p := ch.axes(pen, x, y, frame.Size())
		if m.Places.pole != 0 {
			p.HideAxes()
			p.X.Label.Text, p.Y.Label.Text = "", ""
		}
		p.Add(m)
		return p
	}
	data := newPlot().DataCanvas(frame)
	room := data.Size()
	aspect := vg.Length(m.Places.aspect(x, y))
	spare := vg.Point{X: max(room.X-room.Y*aspect, 0), Y: max(room.Y-room.X/aspect, 0)}.Scale(0.5)
	frame = draw.Crop(frame, spare.X, -spare.X, spare.Y, -spare.Y)
	c.Max.Y -= spare.Y
	drawColourBar(c, pen, m)
	drawKeys(draw.Crop(c, indent, 0, 0, -colourBarHeight), pen, key)
	p := newPlot()
	p.Draw(frame)
	if m.Places.pole != 0 {
		m.drawGraticule(p.DataCanvas(frame), pen, p)
	}
}

// keys returns the legend's entries below the colour bar. That of the marks is shown
// even if no place has one, since this is a finding too.
func (m Map) keys() (keys []key) {
	if m.Marked.Places != nil {
		keys = append(keys, key{m.Marked.Label, m.drawMarkSample})
	}
	if slices.Contains(m.Masked.Places, true) {
		keys = append(keys, key{m.Masked.Label, func(c *draw.Canvas) {
			c.SetColor(maskGrey)
			c.Fill(c.Path())
		}})
	}
	return keys
}

func (m Map) drawMarkSample(c *draw.Canvas) {
	if !m.Places.IsGrid() {
		Points{Colour: Black, Shape: Ring}.mark(*c, c.Center(), 4)
		return
	}
	const spacing = stippleSpacing / pixelsPerPoint
	for k := range 12 {
		row := vg.Length(k / 4)
		column := vg.Length(k%4) + vg.Length(k/4%2)/2
		Points{Colour: ink}.mark(*c, c.Min.Add(vg.Point{X: 2 + column*spacing, Y: 0.5 + row*spacing}), 0.6)
	}
}

// Plot implements [plot.Plotter].
func (m Map) Plot(c draw.Canvas, p *plot.Plot) {
	const mostStations = 300 // that are drawn one by one
	painted := m.Places.IsGrid() || m.Places.Len() > mostStations
	if painted {
		c.DrawImage(c.Rectangle, m.paint(p, c.Size()))
	}
	m.trace(c, p, coasts(), draw.LineStyle{Color: ink, Width: 0.45})
	c.SetLineStyle(draw.LineStyle{Color: ink, Width: 0.6})
	c.Stroke(c.Path())
	if !painted {
		m.drawStations(c, p)
	}
}

func (m Map) drawStations(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	radius := vg.Length(5)
	if m.Places.Len() > 50 {
		radius = 3.2
	}
	for i, v := range m.Values {
		fill, rim := maskGrey, Grey
		if drawable(v) {
			fill = m.Scale.colours[m.Scale.class(v)]
		} else if !m.Masked.has(i) {
			continue
		}
		if m.Marked.has(i) {
			rim = Black
		} else if m.Marked.Places != nil {
			rim = fill
		}
		x, y := m.Places.project(m.Places.X[i], m.Places.Y[i])
		at := vg.Point{X: toX(x), Y: toY(y)}
		Points{Colour: fill}.mark(c, at, radius)
		Points{Colour: rim, Shape: Ring}.mark(c, at, radius)
	}
}

// trace draws lines that are given in degrees, within the frame. It leaves out the
// points that lie closer to the last than the eye can tell.
func (m Map) trace(c draw.Canvas, p *plot.Plot, lines []XY, style draw.LineStyle) {
	const finest = 0.8 // points
	toX, toY := p.Transforms(&c)
	var path vg.Path
	var points []vg.Point
	for _, turn := range m.Places.turns() {
		for _, line := range lines {
			if m.Places.pole == 0 && beside(line, turn, p) {
				continue
			}
			points = points[:0]
			for i := range line.X {
				x, y := m.Places.project(line.X[i], line.Y[i])
				at := vg.Point{X: toX(x + turn), Y: toY(y)}
				if n := len(points); n == 0 || n > 2 && i == len(line.X)-1 || distance(at, points[n-1]) > finest {
					points = append(points, at)
				}
			}
			for _, part := range c.ClipLinesXY(points) {
				path.Move(part[0])
				for _, at := range part[1:] {
					path.Line(at)
				}
			}
		}
	}
	if len(path) > 0 {
		c.SetLineStyle(style)
		c.Stroke(path)
	}
}

// beside reports whether a line, moved east by turn, lies wholly outside a plot.
func beside(line XY, turn float64, p *plot.Plot) bool {
	return len(line.X) == 0 || floats.Max(line.X)+turn < p.X.Min || floats.Min(line.X)+turn > p.X.Max ||
		floats.Max(line.Y) < p.Y.Min || floats.Min(line.Y) > p.Y.Max
}

func distance(a, b vg.Point) float64 { return math.Hypot(float64(a.X-b.X), float64(a.Y-b.Y)) }

// drawGraticule stands in for the axes of a polar map. It labels the parallels where
// they cross the meridian of 45°E.
func (m Map) drawGraticule(c draw.Canvas, pen *pen, p *plot.Plot) {
	const step, labelled = 15.0, 45
	pole, hemisphere := m.Places.pole, "N"
	if pole < 0 {
		hemisphere = "S"
	}
	var lines []XY
	for lon := 0.0; lon < 360; lon += 2 * step {
		lines = append(lines, XY{[]float64{lon, lon}, []float64{0, pole * (90 - step)}})
	}
	for lat := step; lat < 90; lat += step {
		var parallel XY
		for lon := 0.0; lon <= 360; lon += 3 {
			parallel.add(lon, pole*lat)
		}
		lines = append(lines, parallel)
	}
	m.trace(c, p, lines, draw.LineStyle{Color: Faded(ink, 0.45), Width: 0.3})
	toX, toY := p.Transforms(&c)
	within := draw.Crop(c, 0, -30, 2, -fontSize)
	last := vg.Point{}
	for lat := 90 - step; lat > 0; lat -= step {
		x, y := m.Places.project(labelled, pole*lat)
		if at := (vg.Point{X: toX(x), Y: toY(y)}); within.Contains(at) && distance(at, last) > 2*fontSize {
			label := fmt.Sprintf("%.0f°%s", lat, hemisphere)
			c.SetColor(Faded(rgb(0xffffff), 0.8))
			c.Fill(box(at.X-1, at.Y-1.5, pen.width(label)+2, fontSize).Path())
			pen.write(c, label, at, text.XLeft)
			last = at
		}
	}
}
