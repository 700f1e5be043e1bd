package chart

import (
	"iter"
	"slices"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The measures of a legend, in points.
const (
	legendRow   = 15
	sampleWidth = 16
	sampleGap   = 4 // to its label
	barHeight   = 8

	colourBarHeight = 2*legendRow + barHeight + margin
)

// barShare is the share of a chart's width that a colour bar takes.
const barShare = 0.8

// key is an entry of a legend.
type key struct {
	label  string
	sample func(*draw.Canvas)
}

// drawLegend sets the layers' entries in rows from the top of c, where they
// cannot cover data, and returns the height that they took.
func drawLegend(c draw.Canvas, pen *pen, layers []Layer) vg.Length {
	var keys []key
	for _, layer := range layers {
		label := layer.legend()
		if label != "" && !slices.ContainsFunc(keys, func(k key) bool { return k.label == label }) {
			keys = append(keys, key{label, layer.Thumbnail})
		}
	}
	drawKeys(c, pen, keys)
	// A row stays even if empty, so that neighbours line up.
	return max(keysHeight(pen, keys, c.Size().X), legendRow+margin)
}

// arrange yields each key, shortened to fit, with its place from the top left corner.
func arrange(pen *pen, keys []key, width vg.Length) iter.Seq2[key, vg.Point] {
	const between = 12
	return func(yield func(key, vg.Point) bool) {
		at := vg.Point{Y: -legendRow}
		for _, k := range keys {
			k.label = pen.shorten(k.label, width-sampleWidth-sampleGap)
			own := sampleWidth + sampleGap + pen.width(k.label)
			if at.X > 0 && at.X+own > width {
				at = vg.Point{Y: at.Y - legendRow}
			}
			if !yield(k, at) {
				return
			}
			at.X += own + between
		}
	}
}

func keysHeight(pen *pen, keys []key, width vg.Length) (height vg.Length) {
	for _, at := range arrange(pen, keys, width) {
		height = margin - at.Y
	}
	return height
}

func drawKeys(c draw.Canvas, pen *pen, keys []key) {
	for k, at := range arrange(pen, keys, c.Size().X) {
		at = at.Add(vg.Point{X: c.Min.X, Y: c.Max.Y + 4})
		k.sample(&draw.Canvas{Canvas: c.Canvas, Rectangle: box(at.X, at.Y, sampleWidth, barHeight)})
		pen.write(c, k.label, at.Add(vg.Point{X: sampleWidth + sampleGap}), text.XLeft)
	}
}

func drawColourBar(c draw.Canvas, pen *pen, m Map) {
	pen.write(c, pen.shorten(m.Label, c.Size().X), vg.Point{X: c.Center().X, Y: c.Max.Y - 10}, text.XCenter)
	width := barShare * c.Size().X
	bar := box(c.Center().X-width/2, c.Max.Y-legendRow-barHeight, width, barHeight)
	m.Thumbnail(&draw.Canvas{Canvas: c.Canvas, Rectangle: bar})
	labels := m.Scale.labels()
	step := width / vg.Length(len(labels)-1)
	every := 1
	if slices.ContainsFunc(labels, func(label string) bool { return pen.width(label)+6 > step }) {
		every = 2
	}
	for i := 0; i < len(labels); i += every {
		pen.write(c, labels[i], vg.Point{X: bar.Min.X + vg.Length(i)*step, Y: bar.Min.Y - 12}, text.XCenter)
	}
}

func box(x, y, width, height vg.Length) vg.Rectangle {
	return vg.Rectangle{Min: vg.Point{X: x, Y: y}, Max: vg.Point{X: x + width, Y: y + height}}
}
