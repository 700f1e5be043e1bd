package chart

import (
	"image"
	"image/color"
	"strings"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgpdf"
)

// pdfCanvas fixes three faults of gonum's PDF back end: it darkens translucent
// colours, turns images upside down, and reads UTF-8 as Windows-1252.
type pdfCanvas struct{ *vgpdf.Canvas }

// SetColor passes on the colour's components as they are, not times its opacity.
func (c pdfCanvas) SetColor(colour color.Color) {
	if straight, ok := colour.(color.NRGBA); ok {
		colour = color.RGBA(straight)
	}
	c.Canvas.SetColor(colour)
}

// DrawImage mirrors the canvas about the image's middle.
func (c pdfCanvas) DrawImage(area vg.Rectangle, picture image.Image) {
	c.Push()
	defer c.Pop()
	c.Translate(vg.Point{Y: area.Min.Y + area.Max.Y})
	c.Scale(1, -1)
	c.Canvas.DrawImage(area, picture)
}

// FillString writes text if Windows-1252 can hold it, and otherwise outlines.
func (c pdfCanvas) FillString(face font.Face, at vg.Point, s string) {
	// An en dash has the width of a minus sign.
	if encoded, err := charmap.Windows1252.NewEncoder().String(strings.ReplaceAll(s, "−", "–")); err == nil {
		c.Canvas.FillString(face, at, encoded)
		return
	}
	for _, r := range boxMissing(face, s) {
		if path := outline(face, at, r); len(path) > 0 {
			c.Fill(path)
		}
		at.X += face.Width(string(r))
	}
}

// outline returns the shape of a character.
func outline(face font.Face, at vg.Point, r rune) vg.Path {
	const em = 2048
	index, _ := face.Face.GlyphIndex(nil, r)
	segments, _ := face.Face.LoadGlyph(nil, index, em, nil)
	var path vg.Path
	for _, segment := range segments {
		point := func(i int) vg.Point {
			return at.Add(vg.Point{X: vg.Length(segment.Args[i].X), Y: -vg.Length(segment.Args[i].Y)}.Scale(face.Font.Size / em))
		}
		switch segment.Op {
		case sfnt.SegmentOpMoveTo:
			path.Move(point(0))
		case sfnt.SegmentOpLineTo:
			path.Line(point(0))
		case sfnt.SegmentOpQuadTo:
			// The back end would take a quadratic's control point for a cubic's.
			from := path[len(path)-1].Pos
			control := point(0).Scale(2)
			to := point(1)
			path.CubeTo(from.Add(control).Scale(1.0/3), to.Add(control).Scale(1.0/3), to)
		case sfnt.SegmentOpCubeTo:
			path.CubeTo(point(0), point(1), point(2))
		}
	}
	return path
}
