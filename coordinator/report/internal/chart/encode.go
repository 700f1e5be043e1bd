package chart

import (
	"bytes"
	"io"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// SVG returns the chart as an svg element, fit for a file or for a page.
func (ch Chart) SVG(size vg.Point, title string) ([]byte, error) {
	canvas := &svgCanvas{Canvas: vgsvg.New(size.X, size.Y), pen: newPen()}
	document, err := ch.encode(canvas, canvas.pen, canvas)
	if err != nil {
		return nil, err
	}
	return canvas.toElement(string(document), title), nil
}

// PNG returns the chart at 300 dots an inch.
func (ch Chart) PNG(size vg.Point) ([]byte, error) {
	canvas := vgimg.NewWith(vgimg.UseWH(size.X, size.Y), vgimg.UseDPI(300))
	return ch.encode(pngCanvas{canvas}, newPen(), vgimg.PngCanvas{Canvas: canvas})
}

type pngCanvas struct{ *vgimg.Canvas }

// FillString keeps the back end from dropping characters in silence.
func (c pngCanvas) FillString(face font.Face, at vg.Point, s string) {
	c.Canvas.FillString(face, at, boxMissing(face, s))
}

// PDF returns the chart as a page of that size, with its font embedded.
func (ch Chart) PDF(size vg.Point) ([]byte, error) {
	canvas := pdfCanvas{vgpdf.New(size.X, size.Y)}
	return ch.encode(canvas, newPen(), canvas)
}

func (ch Chart) encode(canvas vg.CanvasSizer, pen *pen, result io.WriterTo) ([]byte, error) {
	ch.draw(draw.New(canvas), pen)
	var buffer bytes.Buffer
	_, err := result.WriteTo(&buffer)
	return buffer.Bytes(), err
}
