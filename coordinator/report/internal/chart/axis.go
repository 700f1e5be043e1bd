package chart

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Axis describes one axis. Its range comes from the layers.
type Axis struct {
	Label string
	// Scales lists choices of ticks for a range, the densest first. The first
	// whose labels have room is used. Nil means [Numbers].
	Scales func(low, high float64) [][]plot.Tick
	// Include holds values that the range must reach, such as 0.
	Include []float64
}

// apply sets up an axis of a given length, on which a label needs room(label).
func (a Axis) apply(axis *plot.Axis, pen *pen, s span, length vg.Length, room func(string) vg.Length) {
	s.include(a.Include...)
	axis.Min, axis.Max, axis.Padding = s.low, s.high, 0
	axis.Label.Text = pen.shorten(a.Label, length)
	axis.Label.Padding = 4
	axis.LineStyle = draw.LineStyle{Color: ink, Width: 0.6}
	axis.Tick.LineStyle = axis.LineStyle
	axis.Tick.Length = 4
	pen.adopt(&axis.Label.TextStyle)
	pen.adopt(&axis.Tick.Label)

	scales := a.Scales
	if scales == nil {
		scales = Numbers
	}
	var chosen []plot.Tick
	for _, ticks := range scales(s.low, s.high) {
		if len(ticks) == 0 {
			continue
		}
		if chosen = ticks; haveRoom(ticks, float64(length)/(s.high-s.low), room) {
			break
		}
	}
	axis.Tick.Marker = plot.ConstantTicks(chosen)
}

func haveRoom(ticks []plot.Tick, pointsPerUnit float64, room func(string) vg.Length) bool {
	for i := 1; i < len(ticks); i++ {
		gap := vg.Length((ticks[i].Value - ticks[i-1].Value) * pointsPerUnit)
		if 2*gap < room(ticks[i-1].Label)+room(ticks[i].Label) {
			return false
		}
	}
	return true
}

// Numbers offers ticks at multiples of 1, 2 or 5 times a power of ten.
func Numbers(low, high float64) [][]plot.Tick { return multiples(low, high, 0) }

// WholeNumbers is [Numbers] for counts and years.
func WholeNumbers(low, high float64) [][]plot.Tick { return multiples(low, high, 1) }

// PowersOfTen is for an axis that holds common logarithms, and labels their powers.
func PowersOfTen(low, high float64) [][]plot.Tick {
	scales := WholeNumbers(low, high)
	for _, ticks := range scales {
		for i, tick := range ticks {
			power := math.Pow(10, tick.Value)
			ticks[i].Label = spell(power, power, power)
		}
	}
	return scales
}

func multiples(low, high, leastStep float64) [][]plot.Tick {
	const mostTicks = 10
	var scales [][]plot.Tick
	power := math.Pow(10, math.Floor(math.Log10(max((high-low)/mostTicks, leastStep))))
	for _, factor := range []float64{1, 2, 5, 10, 20, 50} {
		step := factor * power
		if (high-low)/step > mostTicks {
			continue
		}
		var ticks []plot.Tick
		for k := math.Ceil(low / step); k*step <= high && len(ticks) <= mostTicks; k++ {
			ticks = append(ticks, plot.Tick{Value: k * step, Label: spell(k*step, step, max(-low, high))})
		}
		scales = append(scales, ticks)
	}
	return scales
}

// spell writes a multiple of step with just the digits that tell it from its
// neighbours, none of which exceeds size.
func spell(v, step, size float64) string {
	digit := func(v float64) int { return int(math.Floor(math.Log10(v) + 1e-9)) }
	text := "0"
	switch {
	case v == 0:
	case size >= 1e7 || size < 1e-3:
		text = strconv.FormatFloat(v, 'e', max(digit(math.Abs(v))-digit(step), 0), 64)
		text = strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-").Replace(text)
	default:
		text = strconv.FormatFloat(v, 'f', max(-digit(step), 0), 64)
	}
	return strings.ReplaceAll(text, "-", "−")
}
