package chart

import (
	"image/color"
	"math"
	"slices"
)

// Okabe and Ito's colours, which stay distinct under the common kinds of colour
// blindness, with a black and a grey.
var (
	Blue       = rgb(0x0072b2)
	Orange     = rgb(0xe69f00)
	Vermillion = rgb(0xd55e00)
	Black      = rgb(0x000000)
	Grey       = rgb(0x8c8c8c)

	sky      = rgb(0x56b4e9)
	green    = rgb(0x009e73)
	purple   = rgb(0xcc79a7)
	ink      = rgb(0x222222)
	maskGrey = rgb(0xbdbdbd)
	gridGrey = rgb(0xe6e6e6)
)

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 0xff}
}

// Nth returns the colour of the nth of several equals, such as chains.
func Nth(n int) color.NRGBA {
	colours := [...]color.NRGBA{Blue, Orange, green, purple, sky, Vermillion, Black, Grey}
	return colours[n%len(colours)]
}

// Faded returns a colour with an opacity between 0 and 1.
func Faded(c color.NRGBA, opacity float64) color.NRGBA {
	c.A = uint8(0xff * opacity)
	return c
}

// Scale gives values colours, in classes of equal, round width. The outer
// classes also take the values beyond them.
type Scale struct {
	low, step float64
	colours   []color.NRGBA
}

// Diverging returns a scale about zero, in ColorBrewer's blue to red.
func Diverging(values []float64) Scale {
	bulk := bulkOf(values)
	step := roundUp(max(bulk.high, -bulk.low) / 4)
	return Scale{low: -4 * step, step: step, colours: []color.NRGBA{
		rgb(0x2166ac), rgb(0x4393c3), rgb(0x92c5de), rgb(0xd1e5f0), rgb(0xfddbc7), rgb(0xf4a582), rgb(0xd6604d), rgb(0xb2182b),
	}}
}

// Sequential returns a scale from low to high, in ColorBrewer's green to blue. It
// stops short of the darkest, on which coasts would vanish.
func Sequential(values []float64) Scale {
	colours := []color.NRGBA{
		rgb(0xe0f3db), rgb(0xccebc5), rgb(0xa8ddb5), rgb(0x7bccc4), rgb(0x4eb3d3), rgb(0x2b8cbe), rgb(0x0868ac),
	}
	bulk := bulkOf(values).padded(0)
	step := roundUp((bulk.high - bulk.low) / float64(len(colours)-1))
	s := Scale{low: step * math.Floor(bulk.low/step), step: step}
	// There are only the classes that the values reach, so that a share stops at 1.
	classes := min(max(int(math.Ceil((bulk.high-s.low)/step)), 2), len(colours))
	for k := range classes {
		s.colours = append(s.colours, colours[k*(len(colours)-1)/(classes-1)])
	}
	return s
}

// bulkOf leaves out the outer 2% on each side, lest a few wild values take up
// all the colours.
func bulkOf(values []float64) span {
	sorted := slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !drawable(v) })
	if len(sorted) == 0 {
		return emptySpan()
	}
	slices.Sort(sorted)
	tail := len(sorted) / 50
	return span{sorted[tail], sorted[len(sorted)-1-tail]}
}

// roundUp returns the least of 1, 2 or 5 times a power of ten that reaches v.
func roundUp(v float64) float64 {
	if v < 1e-9 {
		return 1
	}
	power := math.Pow(10, math.Floor(math.Log10(v)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= v {
			return factor * power
		}
	}
	return 10 * power
}

func (s Scale) class(v float64) int {
	return int(min(max((v-s.low)/s.step, 0), float64(len(s.colours)-1)))
}

// labels spells the classes' edges.
func (s Scale) labels() []string {
	labels := make([]string, len(s.colours)+1)
	high := s.low + s.step*float64(len(s.colours))
	for i := range labels {
		edge := s.low + s.step*float64(i)
		if math.Abs(edge) < s.step/1e6 {
			edge = 0
		}
		labels[i] = spell(edge, s.step, max(-s.low, high))
	}
	return labels
}
