package report

import (
	"image/color"

	"gonum.org/v1/plot/vg"

	"github.com/warpline/warpline/coordinator/report/internal/chart"
	"github.com/warpline/warpline/fda"
)

// Figure is a chart, with the words that the page sets around it.
type Figure struct {
	Name    string // unique in a report; never made from users' text, so fit for a file's name
	Title   string
	Caption string
	chart   chart.Chart
	offPage bool // the page has no room for it, but it is written with the others
}

// Format is a kind of file for a figure, and the ending of its name.
type Format string

// The formats of figures.
const (
	SVG Format = "svg"
	PNG Format = "png"
	PDF Format = "pdf"
)

// Style says how a figure is written. Text is 11 points high at any size.
type Style struct {
	Format        Format
	Width, Height float64 // in millimetres
}

// The size of the page's figures in millimetres. Their text stays legible on a
// phone, and in one column of a journal.
const (
	DefaultWidth  = 125
	DefaultHeight = 95
)

// Validate reports a style that cannot be drawn.
func (s Style) Validate() error {
	const least, most = 60, 500
	if s.Format != SVG && s.Format != PNG && s.Format != PDF {
		return fda.Invalidf("a figure's format must be svg, png or pdf, not %q", s.Format)
	}
	for _, side := range []float64{s.Width, s.Height} {
		if within := side >= least && side <= most; !within {
			return fda.Invalidf("a figure's width and height must be from %d to %d millimetres, not %v", least, most, side)
		}
	}
	return nil
}

// Encode returns the figure as a file. It holds neither title nor caption,
// which a paper sets in its own type.
func (f Figure) Encode(style Style) ([]byte, error) {
	if err := style.Validate(); err != nil {
		return nil, err
	}
	size := vg.Point{X: vg.Length(style.Width), Y: vg.Length(style.Height)}.Scale(vg.Millimeter)
	switch style.Format {
	case PNG:
		return f.chart.PNG(size)
	case PDF:
		return f.chart.PDF(size)
	default:
		return f.chart.SVG(size, f.Title)
	}
}

func newChart(x, y chart.Axis, layers ...chart.Layer) chart.Chart {
	return chart.Chart{X: x, Y: y, Layers: layers}
}

func axis(label string) chart.Axis { return chart.Axis{Label: label} }

// fromZero is an axis for sizes, such as errors, which mislead without their zero.
func fromZero(label string) chart.Axis { return chart.Axis{Label: label, Include: []float64{0}} }

func countAxis(label string) chart.Axis { return chart.Axis{Label: label, Scales: chart.WholeNumbers} }

// guide is the style of lines of reference.
func guide() chart.Stroke { return chart.Stroke{Colour: chart.Black, Width: 0.7, Dash: chart.Dashed} }

func level(label string, y float64) chart.Rule {
	return chart.Rule{Label: label, At: y, Stroke: guide()}
}

func moment(label string, x float64) chart.Rule {
	return chart.Rule{Label: label, At: x, Vertical: true, Stroke: guide()}
}

// thin is the style of one line among many.
func thin(colour color.NRGBA, opacity, width float64) chart.Stroke {
	return chart.Stroke{Colour: chart.Faded(colour, opacity), Width: vg.Length(width)}
}

// line draws a figure's main result, from two columns.
func line(label string, table rows, x, y string) chart.Lines {
	return chart.Line(label, chart.Stroke{Colour: chart.Blue}, table.floats(x), table.floats(y))
}

// band draws the uncertainty of a [line].
func band(label string, table rows, x, lower, upper string) chart.Band {
	return chart.Band{Label: label, Colour: chart.Faded(chart.Blue, 0.25), X: table.floats(x), Lower: table.floats(lower), Upper: table.floats(upper)}
}

// truth draws values that were held out.
func truth(points chart.XY) chart.Points {
	return chart.Points{Label: "true value", Colour: chart.Vermillion, Shape: chart.Diamond, XY: points}
}

// seenLine draws the part of a curve that a forecast was given.
func seenLine(points chart.XY) chart.Lines {
	return chart.Line("observed", chart.Stroke{Colour: chart.Black, Width: 1.2}, points.X, points.Y)
}
