package chart

import (
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Map colours places by a value. It is a chart's only layer, and its colour bar
// stands in for the legend.
type Map struct {
	Label  string
	Places Places
	Values []float64 // one for each place
	Scale  Scale
}

// Places are the cells of a grid, or scattered stations.
type Places struct {
	XY
	xs, ys []float64 // the distinct coordinates, in order
}

// NewPlaces returns the places at finite coordinates x and y.
func NewPlaces(x, y []float64) Places {
	distinct := func(v []float64) []float64 { return slices.Compact(slices.Sorted(slices.Values(v))) }
	return Places{XY: XY{x, y}, xs: distinct(x), ys: distinct(y)}
}

// IsGrid reports whether the places share their coordinates as cells do, and fill
// more of the grid than stations with rounded coordinates would.
func (p Places) IsGrid() bool {
	cells := len(p.xs) * len(p.ys)
	return cells > 1 && len(p.xs)+len(p.ys) <= p.Len()+1 && cells <= 20*p.Len()
}

// cell returns the extent of the cell at v along an axis. It reaches halfway to
// the nearer neighbour, so that a missing row or column stays empty.
func cell(axis []float64, v float64) span {
	i, _ := slices.BinarySearch(axis, v)
	half := math.Inf(1)
	if i > 0 {
		half = (v - axis[i-1]) / 2
	}
	if i < len(axis)-1 {
		half = min(half, (axis[i+1]-v)/2)
	}
	if len(axis) == 1 {
		half = 0.5
	}
	return span{v - half, v + half}
}

func (m Map) legend() string { return m.Label }

func (m Map) extend(x, y *span) {
	around := func(axis []float64) (low, high float64) {
		first, last := axis[0], axis[len(axis)-1]
		if m.Places.IsGrid() {
			return cell(axis, first).low, cell(axis, last).high
		}
		pad := max(0.06*(last-first), 0.1)
		return first - pad, last + pad
	}
	if m.Places.Len() > 0 {
		x.include(around(m.Places.xs))
		y.include(around(m.Places.ys))
	}
}

// Thumbnail draws the colour bar.
func (m Map) Thumbnail(c *draw.Canvas) {
	width := c.Size().X / vg.Length(len(m.Scale.colours))
	for i, colour := range m.Scale.colours {
		c.SetColor(colour)
		c.Fill(box(c.Min.X+vg.Length(i)*width, c.Min.Y, width, c.Size().Y).Path())
	}
}

// Plot implements [plot.Plotter].
func (m Map) Plot(c draw.Canvas, p *plot.Plot) {
	const mostStations = 300 // that are drawn one by one
	if m.Places.IsGrid() || m.Places.Len() > mostStations {
		c.DrawImage(c.Rectangle, m.paint(p, c.Size()))
		return
	}
	toX, toY := p.Transforms(&c)
	for i, v := range m.Values {
		at := vg.Point{X: toX(m.Places.X[i]), Y: toY(m.Places.Y[i])}
		if drawable(v) {
			Points{Colour: m.Scale.colours[m.Scale.class(v)]}.mark(c, at, 5)
			Points{Colour: Grey, Shape: Ring}.mark(c, at, 5)
		}
	}
}

// paint returns the map as pixels, whose number does not grow with the places.
func (m Map) paint(p *plot.Plot, size vg.Point) image.Image {
	const pixelsPerPoint = 3
	palette := color.Palette{rgb(0xbdbdbd)} // where there is no value
	for _, colour := range m.Scale.colours {
		palette = append(palette, colour)
	}
	width, height := max(int(size.X*pixelsPerPoint), 1), max(int(size.Y*pixelsPerPoint), 1)
	picture := image.NewPaletted(image.Rect(0, 0, width, height), palette)
	pixel := func(x, y float64) image.Point {
		return image.Pt(int(p.X.Norm(x)*float64(width)), int((1-p.Y.Norm(y))*float64(height)))
	}
	for i, v := range m.Values {
		if !drawable(v) {
			continue
		}
		at := pixel(m.Places.X[i], m.Places.Y[i])
		area := image.Rectangle{Min: at, Max: at}.Inset(-4)
		if m.Places.IsGrid() {
			x, y := cell(m.Places.xs, m.Places.X[i]), cell(m.Places.ys, m.Places.Y[i])
			area = image.Rectangle{Min: pixel(x.low, y.high), Max: pixel(x.high, y.low).Add(image.Pt(1, 1))}
		}
		area = area.Intersect(picture.Rect)
		class := uint8(1 + m.Scale.class(v))
		for y := area.Min.Y; y < area.Max.Y; y++ {
			for x := area.Min.X; x < area.Max.X; x++ {
				picture.SetColorIndex(x, y, class)
			}
		}
	}
	return picture
}
