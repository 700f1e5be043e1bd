package chart

import (
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
)

// pixelsPerPoint gives the 300 dots an inch that journals ask for.
const pixelsPerPoint = 300.0 / 72

// The first entries of a raster's palette. The scale's colours follow.
const (
	blankPixel uint8 = iota
	maskedPixel
	inkPixel
	firstClassPixel
)

// raster is a map as pixels, whose number does not grow with the places.
type raster struct {
	*image.Paletted
	marked    []bool // for each pixel
	crossings []float64
}

func (m Map) paint(p *plot.Plot, size vg.Point) image.Image {
	palette := color.Palette{blankPixel: color.White, maskedPixel: maskGrey, inkPixel: ink}
	for _, colour := range m.Scale.colours {
		palette = append(palette, colour)
	}
	width := max(int(size.X*pixelsPerPoint), 1)
	height := max(int(size.Y*pixelsPerPoint), 1)
	r := &raster{Paletted: image.NewPaletted(image.Rect(0, 0, width, height), palette), marked: make([]bool, width*height)}
	var corners, pixels XY
	for i, v := range m.Values {
		class := maskedPixel
		if drawable(v) {
			class = firstClassPixel + uint8(m.Scale.class(v))
		}
		if !drawable(v) && !m.Masked.has(i) || !m.Places.shape(&corners, i) {
			continue
		}
		for _, turn := range m.Places.turns() {
			pixels.X, pixels.Y = pixels.X[:0], pixels.Y[:0]
			for k := range corners.X {
				pixels.add(snap(p.X.Norm(corners.X[k]+turn)*float64(width)), snap((1-p.Y.Norm(corners.Y[k]))*float64(height)))
			}
			if m.Places.IsGrid() {
				r.fill(pixels, class, m.Marked.has(i))
			} else {
				r.station(pixels.X[0], pixels.Y[0], class, m.Marked.has(i))
			}
		}
	}
	r.stipple()
	return r.Paletted
}

// snap rounds to a fraction of a pixel, so that neighbours agree on a shared corner.
func snap(pixels float64) float64 { return math.Round(256*pixels) / 256 }

// fill paints the pixels whose centres lie within a polygon, a row at a time. So
// cells that share an edge leave no seam between them.
func (r *raster) fill(polygon XY, class uint8, marked bool) {
	width, height := r.Rect.Dx(), r.Rect.Dy()
	if slices.Max(polygon.X) < 0 || slices.Min(polygon.X) > float64(width) {
		return
	}
	first := func(edge float64, pixels int) int { return int(min(max(math.Ceil(edge-0.5), 0), float64(pixels))) }
	for row, end := first(slices.Min(polygon.Y), height), first(slices.Max(polygon.Y), height); row < end; row++ {
		y := float64(row) + 0.5
		r.crossings = r.crossings[:0]
		for k := range polygon.X {
			top, bottom := k, (k+1)%len(polygon.X)
			if polygon.Y[top] > polygon.Y[bottom] {
				top, bottom = bottom, top
			}
			if y0, y1 := polygon.Y[top], polygon.Y[bottom]; y0 <= y && y < y1 {
				r.crossings = append(r.crossings, polygon.X[top]+(y-y0)/(y1-y0)*(polygon.X[bottom]-polygon.X[top]))
			}
		}
		slices.Sort(r.crossings)
		for pair := range slices.Chunk(r.crossings, 2) {
			for column, end := first(pair[0], width), first(pair[1], width); column < end; column++ {
				r.Pix[row*r.Stride+column] = class
				r.marked[row*r.Stride+column] = marked
			}
		}
	}
}

// station paints one of very many stations, with a rim if it is marked.
func (r *raster) station(x, y float64, class uint8, marked bool) {
	const radius, rim = 7, 2 // pixels
	if marked {
		r.disc(x, y, radius+rim, inkPixel)
	}
	r.disc(x, y, radius, class)
}

func (r *raster) disc(x, y, radius float64, class uint8) {
	for row := int(y - radius); row <= int(y+radius); row++ {
		for column := int(x - radius); column <= int(x+radius); column++ {
			if math.Hypot(float64(column)+0.5-x, float64(row)+0.5-y) <= radius {
				r.SetColorIndex(column, row, class)
			}
		}
	}
}

// stippleSpacing is the distance between rows of dots, in pixels.
const stippleSpacing = 14

// stipple dots the marked area in staggered rows, in white where it is dark.
func (r *raster) stipple() {
	const radius, dark = 2, 90
	for row := stippleSpacing / 2; row < r.Rect.Dy(); row += stippleSpacing {
		for column := stippleSpacing / 4 * (1 + row/stippleSpacing%2*2); column < r.Rect.Dx(); column += stippleSpacing {
			if !r.marked[row*r.Stride+column] {
				continue
			}
			dot := inkPixel
			if under, _ := color.GrayModel.Convert(r.At(column, row)).(color.Gray); under.Y < dark {
				dot = blankPixel
			}
			r.disc(float64(column)+0.5, float64(row)+0.5, radius, dot)
		}
	}
}
