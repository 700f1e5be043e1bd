package chart

import (
	"slices"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const legendRow = 15

// drawLegend sets the layers' entries in rows from the top of c, where they
// cannot cover data, and returns the height that they took.
func drawLegend(c draw.Canvas, pen *pen, layers []Layer) vg.Length {
	const sample, gap, between = 16, 4, 12
	at := vg.Point{X: c.Min.X, Y: c.Max.Y - legendRow} // a row stays even if empty, so that neighbours line up
	var listed []string
	for _, layer := range layers {
		if m, ok := layer.(Map); ok {
			return drawColourBar(c, pen, m)
		}
		label := pen.shorten(layer.legend(), c.Size().X-sample-gap)
		if label == "" || slices.Contains(listed, label) {
			continue
		}
		width := sample + gap + pen.width(label)
		if len(listed) > 0 && at.X+width > c.Max.X {
			at = vg.Point{X: c.Min.X, Y: at.Y - legendRow}
		}
		listed = append(listed, label)
		layer.Thumbnail(&draw.Canvas{Canvas: c.Canvas, Rectangle: box(at.X, at.Y+4, sample, 8)})
		pen.write(c, label, at.Add(vg.Point{X: sample + gap, Y: 4}), text.XLeft)
		at.X += width + between
	}
	return c.Max.Y - at.Y + margin
}

func drawColourBar(c draw.Canvas, pen *pen, m Map) vg.Length {
	const barHeight = 8
	pen.write(c, pen.shorten(m.Label, c.Size().X), vg.Point{X: c.Center().X, Y: c.Max.Y - 10}, text.XCenter)
	width := 0.8 * c.Size().X
	bar := box(c.Center().X-width/2, c.Max.Y-legendRow-barHeight, width, barHeight)
	m.Thumbnail(&draw.Canvas{Canvas: c.Canvas, Rectangle: bar})
	labels := m.Scale.labels()
	step, every := width/vg.Length(len(labels)-1), 1
	if slices.ContainsFunc(labels, func(label string) bool { return pen.width(label)+6 > step }) {
		every = 2
	}
	for i := 0; i < len(labels); i += every {
		pen.write(c, labels[i], vg.Point{X: bar.Min.X + vg.Length(i)*step, Y: bar.Min.Y - 12}, text.XCenter)
	}
	return 2*legendRow + barHeight + margin
}

func box(x, y, width, height vg.Length) vg.Rectangle {
	return vg.Rectangle{Min: vg.Point{X: x, Y: y}, Max: vg.Point{X: x + width, Y: y + height}}
}
