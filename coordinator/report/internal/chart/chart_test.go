package chart

import (
	"bytes"
	"image/color"
	"image/png"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/plot/vg"
	"pgregory.net/rapid"
)

func TestTicksSpellTheirValues(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		unit := math.Pow10(rapid.IntRange(-280, 280).Draw(t, "power"))
		s := emptySpan()
		s.include(unit*rapid.Float64Range(-1e3, 1e3).Draw(t, "a"), unit*rapid.Float64Range(-1e3, 1e3).Draw(t, "b"))
		s = s.padded(0)
		scales := Numbers(s.low, s.high)
		if len(scales[0]) < 2 {
			t.Fatalf("%v has the ticks %v", s, scales[0])
		}
		for _, tick := range slices.Concat(scales...) {
			read, err := strconv.ParseFloat(strings.ReplaceAll(tick.Label, "−", "-"), 64)
			if err != nil || math.Abs(read-tick.Value) > 1e-3*(s.high-s.low) {
				t.Fatalf("in %v, the tick at %v reads %q", s, tick.Value, tick.Label)
			}
		}
	})
}

func TestThinningKeepsEndsAndExtremes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		y, most := rapid.SliceOfN(rapid.Float64Range(-1, 1), 1, 300).Draw(t, "y"), rapid.IntRange(2, 40).Draw(t, "most")
		x := make([]float64, len(y))
		for i := range x {
			x[i] = float64(i)
		}
		thin := XY{x, y}.Thin(most)
		if thin.Len() > most+3 || !slices.IsSorted(thin.X) || thin.X[0] != 0 || thin.X[thin.Len()-1] != x[len(x)-1] ||
			slices.Max(thin.Y) != slices.Max(y) || slices.Min(thin.Y) != slices.Min(y) {
			t.Fatalf("thinned to %v", thin)
		}
	})
}

func TestMapHasNorthUpAndEastRight(t *testing.T) {
	values := []float64{-4, math.NaN(), 0.5, 4} // south-west, south-east, north-west, north-east
	m := Map{Places: NewPlaces([]float64{0, 1, 0, 1}, []float64{0, 0, 1, 1}), Values: values, Scale: Diverging(values), Masked: Subset{Places: []bool{false, true}}}
	data, err := Chart{Layers: []Layer{m}}.PNG(vg.Point{X: 240, Y: 240}) // 1,000 pixels
	if err != nil {
		t.Fatal(err)
	}
	picture, err := png.Decode(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		x, y int
		want color.NRGBA
	}{{300, 750, rgb(0x2166ac)}, {800, 750, rgb(0xbdbdbd)}, {300, 350, rgb(0xfddbc7)}, {800, 350, rgb(0xb2182b)}} {
		if got := color.NRGBAModel.Convert(picture.At(c.x, c.y)); got != c.want {
			t.Errorf("pixel %d, %d is %v, not %v", c.x, c.y, got, c.want)
		}
	}
}

func TestLongLabelsAreCutToFit(t *testing.T) {
	pen := newPen()
	if label := pen.shorten(strings.Repeat("東京 W", 1000), 100); pen.width(label) > 100 || pen.width(label) < 80 || !strings.HasSuffix(label, "…") {
		t.Errorf("%q is %v wide", label, pen.width(label))
	}
}
