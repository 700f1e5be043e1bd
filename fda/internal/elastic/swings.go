package elastic

import (
	"math"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/median"
	"github.com/warpline/warpline/fda/internal/parallel"
)

// Features say how fine a curve's rises and falls are, whatever its grid.
type Features struct {
	// Swings is their number.
	Swings int
	// Room is how many would fill the interval, were each as quick as the median
	// one. It is Swings for a wave, and far more for narrow peaks on a baseline.
	Room int
}

// Narrow reports whether the swings are quick, and leave most of the interval
// flat. The limits are empirical: they lie between Gaussian peaks that cover a
// third of the interval, and growth velocities, pinch forces and handwriting.
func (f Features) Narrow() bool {
	const leastRoom = 16
	return f.Room > leastRoom && f.Room > 2*f.Swings
}

// Cells returns the size of a grid that resolves the features.
func (f Features) Cells() int {
	if f.Narrow() {
		return Cells(f.Room / 2)
	}
	return Cells(f.Swings)
}

// Cells returns the size of a grid that resolves curves with that many swings.
func Cells(swings int) int {
	const (
		cellsPerSwing = 8 // empirical, as is the fewest
		fewest        = 64
		most          = 768 // a match costs the square of the cells
	)
	return min(max(cellsPerSwing*swings, fewest), most)
}

// MedianFeatures returns the median features of curves on [0, 1].
func MedianFeatures(loop *parallel.Loop, curves []fda.Curve) Features {
	swings := make([]int, len(curves))
	room := make([]int, len(curves))
	loop.Each(func(_, i int) {
		f := FeaturesOf(curves[i])
		swings[i], room[i] = f.Swings, f.Room
	})
	return Features{Swings: median.Of(swings), Room: median.Of(room)}
}

// CountSwings returns the number of rises and falls in a curve.
func CountSwings(c fda.Curve) int { return FeaturesOf(c).Swings }

// FeaturesOf measures the rises and falls about the curve's chord that exceed a
// tenth of its range, and five times the size of its noise.
func FeaturesOf(c fda.Curve) Features {
	last := len(c.Y) - 1
	d := detrended{c, (c.Y[last] - c.Y[0]) / (c.T[last] - c.T[0])}
	threshold := d.threshold()
	var f Features
	durations := make([]float64, 0, 32)
	direction := 1.0
	from, extreme := 0, 0 // the last turn, and the farthest point since
	for j := range c.Y {
		if gain := direction * (d.at(j) - d.at(extreme)); gain > 0 {
			extreme = j
		} else if -gain > threshold {
			if direction*(d.at(extreme)-d.at(from)) > threshold {
				durations = append(durations, d.duration(from, extreme))
			}
			f.Swings++
			direction = -direction
			from, extreme = extreme, j
		}
	}
	if len(durations) > 0 {
		// Half a sine wave covers the middle half of its height in a third of its time.
		f.Room = int(min(1/(3*median.Of(durations)), float64(last)))
	}
	return f
}

// detrended is a curve less a line of that slope.
type detrended struct {
	fda.Curve
	slope float64
}

func (d *detrended) at(j int) float64 { return d.Y[j] - d.slope*d.T[j] }

// threshold returns the least change that counts as a swing.
func (d *detrended) threshold() float64 {
	low, high := math.Inf(1), math.Inf(-1)
	jitter := 0.0
	for j, y := range d.Y {
		if level := d.at(j); level < low || level > high {
			low, high = min(low, level), max(high, level)
		}
		if j >= 4 { // a fourth difference of white noise has variance 70σ²
			difference := y - 4*d.Y[j-1] + 6*d.Y[j-2] - 4*d.Y[j-3] + d.Y[j-4]
			jitter += difference * difference
		}
	}
	return max((high-low)/10, 5*math.Sqrt(jitter/float64(70*len(d.Y))), 1e-9)
}

// duration returns the time in which the swing between two turns covers the
// middle half of its height.
func (d *detrended) duration(from, to int) float64 {
	start := d.at(from)
	height := d.at(to) - d.at(from)
	progress := func(j int) float64 { return (d.at(j) - start) / height }
	crossing := func(j int, level float64) float64 {
		return d.T[j] + (d.T[j+1]-d.T[j])*(level-progress(j))/(progress(j+1)-progress(j))
	}
	j := to - 1
	for progress(j) > 0.25 {
		j--
	}
	begin := crossing(j, 0.25)
	for progress(j+1) < 0.75 {
		j++
	}
	return crossing(j, 0.75) - begin
}
