package chart

import (
	"fmt"
	"html"
	"strings"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// svgCanvas notes the width that the layout gave each text. The reader's machine
// may lack the font, and a wider one would overlap its neighbours.
type svgCanvas struct {
	*vgsvg.Canvas
	pen    *pen
	widths []vg.Length
}

// FillString implements [vg.Canvas].
func (c *svgCanvas) FillString(face font.Face, at vg.Point, s string) {
	c.widths = append(c.widths, c.pen.width(s))
	c.Canvas.FillString(face, at, s)
}

// toElement turns the back end's document into an element with a title, fallback fonts
// and fixed widths of text. The back end escapes quotes and brackets in text, so
// the patterns here match only its markup.
func (c *svgCanvas) toElement(document, title string) []byte {
	const (
		common  = `role="img" font-family="Liberation Sans,Arial,Helvetica,sans-serif" stroke-linejoin="round"`
		ownFont = `"font-family:Liberation Sans;font-variant:normal;font-weight:normal;font-style:normal;`
	)
	_, element, _ := strings.Cut(document, "<svg ")
	attributes, body, _ := strings.Cut(element, ">")
	parts := strings.Split(strings.Replace(body, `"data:image/jpg;`, `"data:image/png;`, 1), "<text ")
	out := fmt.Appendf(make([]byte, 0, len(document)), "<svg %s %s><title>%s</title>%s", attributes, common, html.EscapeString(oneLine(title)), parts[0])
	for i, part := range parts[1:] {
		out = fmt.Appendf(out, `<text textLength="%.1f" lengthAdjust="spacingAndGlyphs" %s`, c.widths[i], strings.Replace(part, ownFont, `"`, 1))
	}
	return out
}
