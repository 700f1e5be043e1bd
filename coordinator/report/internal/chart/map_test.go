package chart

import (
	"image"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
)

func TestCoastsPassKnownCapes(t *testing.T) {
	for name, cape := range map[string][2]float64{"Agulhas": {20.0, -34.83}, "Farewell": {-43.9, 59.8}, "York": {142.53, -10.69}} {
		nearest := math.Inf(1)
		for _, shore := range coasts() {
			for i := range shore.X {
				nearest = min(nearest, math.Hypot(shore.X[i]-cape[0], shore.Y[i]-cape[1]))
			}
		}
		if nearest > 0.15 {
			t.Errorf("no shore comes within %.2f° of Cape %s", nearest, name)
		}
	}
}

// painted returns a map's pixels over a range of degrees.
func painted(m Map, x, y span) *image.Paletted {
	p := plot.New()
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = x.low, x.high, y.low, y.high
	picture, _ := m.paint(p, vg.Point{X: 48, Y: 48}).(*image.Paletted)
	return picture
}

func TestSlantedCellsLeaveNoSeams(t *testing.T) {
	const n = 13
	lon, lat := make([]float64, n*n), make([]float64, n*n)
	at := func(u, v float64) (x, y float64) { return 180 + 0.8*u - 0.6*v, 0.6*u + 0.8*v }
	for i := range lon {
		lon[i], lat[i] = at(float64(i%n-n/2), float64(i/n-n/2))
	}
	places := NewCells(lon, lat, func(corners *XY, i int) {
		for _, d := range [][2]float64{{-0.5, -0.5}, {0.5, -0.5}, {0.5, 0.5}, {-0.5, 0.5}} {
			x, y := at(float64(i%n-n/2)+d[0], float64(i/n-n/2)+d[1])
			corners.add(math.Remainder(x, 360), y)
		}
	})
	picture := painted(Map{Places: places, Values: lat, Scale: Diverging(lat)}, span{176, 184}, span{-4, 4})
	if slices.Contains(picture.Pix, blankPixel) {
		t.Error("the inside of the grid has a hole")
	}
}

func TestOnlyMarkedCellsAreStippled(t *testing.T) {
	values := []float64{1, 1}
	m := Map{Places: NewPlaces([]float64{0, 1}, []float64{0, 0}), Values: values, Scale: Diverging([]float64{9}), Marked: Subset{Places: []bool{false, true}}}
	picture := painted(m, span{-0.5, 1.5}, span{-0.5, 0.5})
	var dotted [2]int
	for i, class := range picture.Pix {
		if class == inkPixel {
			dotted[2*(i%picture.Stride)/picture.Stride]++
		}
	}
	if dotted[1] < 500 || dotted[0] > dotted[1]/20 {
		t.Errorf("the halves have %v dotted pixels", dotted)
	}
}

func TestPlacesAroundAPoleGetAPolarMap(t *testing.T) {
	lon := []float64{0, 60, 120, 180, 240, 300}
	for pole, lat := range map[float64][]float64{1: {40, 50, 60, 70, 80, 85}, -1: {-40, -50, -60, -70, -75, -78}, 0: {-60, -30, 0, 30, 60, 80}} {
		if got := NewPlaces(lon, lat).pole; got != pole {
			t.Errorf("latitudes %v lie around pole %v", lat, got)
		}
	}
	// Seen from above either pole, 90°E lies to the right.
	for _, pole := range []float64{1, -1} {
		if x, y := (Places{pole: pole}).project(90, pole*60); !(x > 0) || math.Abs(y) > 1e-12 {
			t.Errorf("around pole %v, 90°E is at %v, %v", pole, x, y)
		}
	}
}
