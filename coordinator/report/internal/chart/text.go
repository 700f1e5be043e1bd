package chart

import (
	"strings"
	"unicode"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

const fontSize = 11

// pen sets the text of one chart in its one font. It remembers what it has
// measured, since gonum/plot measures each label a dozen times.
type pen struct {
	text.Plain
	face    font.Face
	extents font.Extents
	widths  map[string]vg.Length
}

func newPen() *pen {
	face := font.DefaultCache.Lookup(font.Font{Typeface: "Liberation", Variant: "Sans"}, fontSize)
	return &pen{Plain: text.Plain{Fonts: font.DefaultCache}, face: face, extents: face.Extents(), widths: map[string]vg.Length{}}
}

// Extents implements [text.Handler].
func (p *pen) Extents(font.Font) font.Extents { return p.extents }

// Box implements [text.Handler].
func (p *pen) Box(s string, _ font.Font) (width, height, depth vg.Length) {
	return p.width(s), p.extents.Ascent, p.extents.Descent
}

// Draw implements [text.Handler]. Text that hangs from a point, as a tick's label
// does, starts a little below it, and at the same height however many its lines.
func (p *pen) Draw(c vg.Canvas, s string, style text.Style, at vg.Point) {
	if style.Rotation != 0 {
		p.Plain.Draw(c, s, style, at)
		return
	}
	if style.YAlign == text.YTop {
		at.Y -= 1.5
	}
	at.Y += vg.Length(style.YAlign)*(p.extents.Ascent+p.extents.Descent) + fontSize - p.extents.Ascent
	for line := range strings.SplitSeq(s, "\n") {
		p.write(c, line, at, style.XAlign)
		at.Y -= fontSize
	}
}

func (p *pen) width(s string) vg.Length {
	width, known := p.widths[s]
	if !known {
		width = measure(p.face, s)
		p.widths[s] = width
	}
	return width
}

// measure returns the width of a text. A character that the font lacks counts as a
// full em, which is what a browser's fallback for Chinese or Japanese takes.
func measure(face font.Face, s string) vg.Length {
	width := face.Width(s)
	for _, r := range s {
		if lacks(face, r) {
			width += face.Font.Size - face.Width(string(r))
		}
	}
	return width
}

func lacks(face font.Face, r rune) bool {
	if r <= unicode.MaxASCII {
		return false
	}
	index, _ := face.Face.GlyphIndex(nil, r)
	return index == 0
}

// boxMissing shows a box for each character that the font lacks, where there is
// no other font to fall back on.
func boxMissing(face font.Face, s string) string {
	return strings.Map(func(r rune) rune {
		if lacks(face, r) {
			return '□'
		}
		return r
	}, s)
}

// adopt makes a style use the pen, and keeps its alignment.
func (p *pen) adopt(style *text.Style) {
	style.Color = ink
	style.Font = p.face.Font
	style.Handler = p
}

// write sets a line of text whose baseline starts at, is centred on or ends at a point.
func (p *pen) write(c vg.Canvas, s string, at vg.Point, align text.XAlignment) {
	at.X += vg.Length(align) * p.width(s)
	c.SetColor(ink)
	c.FillString(p.face, at, s)
}

// oneLine blanks the characters that XML cannot hold, or that would turn text around.
func oneLine(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Noncharacter_Code_Point) {
			return ' '
		}
		return r
	}, s)
}

// shorten returns s as one line, cut to fit a width.
func (p *pen) shorten(s string, width vg.Length) string {
	const mostRunes = 200
	runes := []rune(oneLine(s))
	s = string(runes)
	for n := min(len(runes)-1, mostRunes); n > 0 && p.width(s) > width; n-- {
		s = string(runes[:n]) + "…"
	}
	return s
}
