package mcmc

import (
	"fmt"
	"slices"

	"github.com/warpline/warpline/fda/mcmc/internal/diagnose"
)

// The variables that are single numbers. Each channel has its own of all but warpingSD.
const (
	shiftSD       = "shift_sd"
	amplitudeSD   = "amplitude_sd"
	noiseVariance = "noise_variance"
	etaX          = "eta_x"
	lambdaX       = "lambda_x"
	warpingSD     = "warping_sd"
)

// contents says what a draw holds.
type contents struct {
	curves, points, channels int
	scalars                  []string // of each channel
	// mixed adds warpingSD and each curve's lag, and smooth the curves without their noise.
	mixed, smooth bool
	// What the model holds fixed has no diagnostics.
	movingEnds, givenTarget bool
}

// layout says where each variable lies in a draw. The scalars come first, and
// each offset ends the variables before it. Within each, channels follow one another.
type layout struct {
	contents
	warping, target, shifts, scales, lags, warps, smoothed, end int
}

func newLayout(c contents) layout {
	l := layout{contents: c, warping: c.channels * len(c.scalars)}
	l.target = l.warping + oneIf(c.mixed)
	l.shifts = l.target + c.channels*c.points
	l.scales = l.shifts + c.channels*c.curves
	l.lags = l.scales + c.channels*c.curves
	l.warps = l.lags + oneIf(c.mixed)*c.curves
	l.smoothed = l.warps + c.curves*c.points
	l.end = l.smoothed + oneIf(c.smooth)*c.channels*c.curves*c.points
	return l
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// width counts the variables, and the values of the registered curves that follow them.
func (l layout) width() int { return l.end + l.channels*l.curves*l.points }

// scalar returns where a channel's scalar lies.
func (l layout) scalar(name string, channel int) int {
	return channel*len(l.scalars) + slices.Index(l.scalars, name)
}

// series numbers the curves of all channels.
func (l layout) series(channel, curve int) int { return channel*l.curves + curve }

// of returns one function's values among those that begin at an offset.
func of[T any](l layout, values []T, offset, function int) []T {
	return values[offset+function*l.points:][:l.points]
}

// diagnosed reports whether a value counts for convergence: it is a variable, and
// neither a warp's fixed end nor a given target.
func (l layout) diagnosed(value int) bool {
	switch {
	case value >= l.target && value < l.shifts:
		return !l.givenTarget
	case value >= l.warps && value < l.smoothed:
		point := (value - l.warps) % l.points
		return l.movingEnds || point > 0 && point < l.points-1
	}
	return value < l.end
}

// worst returns the worst diagnostics among the summaries of the values from the first.
func (l layout) worst(first int, summaries []diagnose.Summary) Mixing {
	m := bestMixing()
	for k, s := range summaries {
		if l.diagnosed(first + k) {
			m = m.worse(Mixing{s.RHat, s.ESSBulk, s.ESSTail})
		}
	}
	return m
}

// names gives the variables of several channels the channel as their first index.
func (l layout) names() []string {
	names := make([]string, 0, l.end)
	var add func(prefix string, counts ...int)
	add = func(prefix string, counts ...int) {
		for k := range counts[0] {
			if len(counts) == 1 {
				names = append(names, fmt.Sprintf("%s%d]", prefix, k+1))
			} else {
				add(fmt.Sprintf("%s%d,", prefix, k+1), counts[1:]...)
			}
		}
	}
	byChannel := func(counts ...int) []int { return append([]int{l.channels}[:oneIf(l.channels > 1)], counts...) }
	for channel := range l.channels {
		for _, name := range l.scalars {
			if l.channels > 1 {
				name = fmt.Sprintf("%s[%d]", name, channel+1)
			}
			names = append(names, name)
		}
	}
	if l.mixed {
		names = append(names, warpingSD)
	}
	add("target[", byChannel(l.points)...)
	add("shift[", byChannel(l.curves)...)
	add("amplitude[", byChannel(l.curves)...)
	add("lag[", l.warps-l.lags)
	add("warp[", l.curves, l.points)
	if l.smooth {
		add("smoothed[", byChannel(l.curves, l.points)...)
	}
	return names
}
