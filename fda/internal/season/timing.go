package season

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/mixed"
)

// shape is the target over one year, on an even grid of the model's time.
type shape struct {
	grid, values []float64
	// weights are the squared slopes, and zero at times of year that are seldom
	// observed. Where the target is flat, a warp is only its prior.
	weights []float64
}

func (a *Analysis) newShape(period float64) shape {
	points := min(max(3*len(a.Fit.Channels[0].Coefficients), 48), 240)
	step := period / a.Length / float64(points)
	s := shape{grid: make([]float64, points), weights: make([]float64, points)}
	for j := range s.grid {
		s.grid[j] = 0.5 + (float64(j)-float64(points-1)/2)*step
	}
	s.values = a.Fit.TargetValues(0, s.grid)
	seen := a.seen(s.grid)
	lowest := math.Inf(1)
	for j, value := range s.values {
		if seen[j] {
			rise := s.values[s.wrap(j+1)] - s.values[s.wrap(j-1)]
			s.weights[j] = rise * rise
			lowest = min(lowest, value)
		}
	}
	for j := range s.values {
		if !seen[j] {
			s.values[j] = lowest
		}
	}
	return s
}

// seen tells which times have a block within 18 days in at least a quarter as many
// years as the best time has.
func (a *Analysis) seen(grid []float64) []bool {
	reach := (grid[len(grid)-1] - grid[0]) / 20
	counts := make([]int, len(grid))
	for _, b := range a.Blocks {
		next := 0
		for j, t := range grid {
			for next < len(b.T) && b.T[next] < t-reach {
				next++
			}
			if next < len(b.T) && b.T[next] <= t+reach {
				counts[j]++
			}
		}
	}
	seen, most := make([]bool, len(grid)), slices.Max(counts)
	for j, count := range counts {
		seen[j] = 4*count >= most
	}
	return seen
}

// wrap returns the index of the grid that j stands for, in any year.
func (s shape) wrap(j int) int { return (j%len(s.grid) + len(s.grid)) % len(s.grid) }

// peak returns the middle of the highest peak's top: the part within 2% of the range.
// On a flat top, such as full ice cover, noise would pick the highest point.
func (s shape) peak() int {
	top := floats.MaxIdx(s.values)
	level := s.values[top] - 0.02*(s.values[top]-slices.Min(s.values))
	first, last := top, top
	for last-first < len(s.grid) && s.values[s.wrap(first-1)] >= level {
		first--
	}
	for last-first < len(s.grid) && s.values[s.wrap(last+1)] >= level {
		last++
	}
	return s.wrap(first + (last-first)/2)
}

// limb returns the weights from the peak down to the trough before or after it, for
// a direction of −1 or 1. A rebound of under 15% of the range, such as a thaw in
// January, ends no limb.
func (s shape) limb(peak, direction int) []float64 {
	rebound := 0.15 * (slices.Max(s.values) - slices.Min(s.values))
	length := 1
	for k := 1; k < len(s.grid); k++ {
		value, lowest := s.values[s.wrap(peak+direction*k)], s.values[s.wrap(peak+direction*length)]
		if value > lowest+rebound {
			break
		}
		if value < lowest {
			length = k
		}
	}
	weights := make([]float64, len(s.grid))
	for k := range length + 1 {
		weights[s.wrap(peak+direction*k)] = s.weights[s.wrap(peak+direction*k)]
	}
	return weights
}

// windows returns the weights of the shift, the rise, the peak, the fall and the
// length. Those of a limb that was never observed are NaN.
func (s shape) windows() []mixed.Window {
	peak := s.peak()
	whole, rise, fall := slices.Clone(s.weights), s.limb(peak, -1), s.limb(peak, 1)
	for _, weights := range [][]float64{whole, rise, fall} {
		floats.Scale(1/floats.Sum(weights), weights)
	}
	length := floats.SubTo(make([]float64, len(fall)), fall, rise)
	return []mixed.Window{{Weights: whole}, {Weights: rise}, {First: peak, Weights: []float64{1}}, {Weights: fall}, {Weights: length}}
}

// timing returns one value of each of the measures of [shape.windows], in the curves' unit.
func (a *Analysis) timing(measures []mixed.Measure, of func(mixed.Measure) mixed.Value) Timing {
	var parts [5]mixed.Value
	for k, m := range measures {
		value := of(m)
		parts[k] = mixed.Value{Estimate: a.Length * value.Estimate, SE: a.Length * value.SE}
	}
	return Timing{Shift: parts[0], Rise: parts[1], Peak: parts[2], Fall: parts[3], Length: parts[4]}
}

// setTiming fills in the seasons and the trends from the fit.
func (a *Analysis) setTiming(o Options) {
	s := a.newShape(o.Period)
	measures := a.Fit.Shifts(s.grid, s.windows()...)
	amplitudes, levels := a.Fit.Amplitude(0), a.Fit.Levels(0)
	years := make([]float64, len(a.Seasons))
	for i := range a.Seasons {
		years[i] = float64(o.Years[i])
		own := &a.Seasons[i]
		own.Timing = a.timing(measures, func(m mixed.Measure) mixed.Value { return m.Curves[i] })
		own.Amplitude = amplitudes.Curves[i]
		own.Level = levels[i] + a.Drift(years[i]+(a.Start+a.Length/2)/o.Period)
	}
	if len(years) >= trendSeasons {
		a.Trend = a.timing(measures, func(m mixed.Measure) mixed.Value { return trendOf(m.Effects[0], years) })
	}
}
