package mixed

import (
	"math"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/matern"
)

// Ends is the rule for the ends of a warp.
type Ends string

// The rules for the ends.
const (
	Fixed    Ends = ""         // a warp keeps 0 and 1
	Open     Ends = "open"     // it may also shift and stretch the interval
	Periodic Ends = "periodic" // time wraps around, with a period of 1
)

// Series is one channel of one curve, as observed. It may be short, or empty.
type Series struct {
	T, Y []float64 // increasing times, and no NaN
	// Weights, if not nil, are the number of observations that each value averages.
	Weights []float64
}

// Curve is one or more channels that share a warp.
type Curve struct {
	Channels []Series
	// Covariates explain timing and height. A group is a covariate of 0 and 1.
	Covariates []float64
	// Subject tells which curves are not independent, if [Options.BySubject] is set.
	Subject int
	// Start, unless it is empty, is a warp to start from.
	Start fda.Curve
	// Landmarks are increasing times that the warps make meet, at their means. All
	// curves that have any have the same number.
	Landmarks []float64
}

// Options are the settings of [Estimate]. A zero field means its default.
type Options struct {
	Ends Ends
	// Targets, if set, has each channel's target. They are not estimated, and the
	// warps are not centred.
	Targets       []fda.Curve
	IdentityStart bool
	BySubject     bool
	// Season, if positive, says that the curves are years of one series, and is the
	// length of a year. The target then has that period. The residual is weather:
	// rough, with a size that depends on the time of year, and with outliers.
	Season        float64
	MaxIterations int // default 100
	// Tolerance ends the fit when an iteration moves the centred warps by less than
	// this, as a root mean square, and the variances have settled. The default is a
	// fifth of the warps' standard error.
	Tolerance float64
	Threads   int
}

// Model is what a fit learns of the population of curves. It is plain data.
type Model struct {
	Ends   Ends
	Season float64
	// Terms counts the cosines in log g′.
	Terms    int
	Channels []Channel
	// Parameters are laid out as parameters.go says.
	Parameters []float64
	// Slopes[j][k] is the change in the mean of effect k for one standard deviation
	// of covariate j, which is CovariateSpreads[j].
	Slopes           [][]float64
	CovariateSpreads []float64
	// Frame is the mean warp, from the target's own time to registered time. It is
	// empty if the warps are not centred.
	FrameFrom, FrameTo []float64
	// StartCells is the resolution of the search for starting warps, or 0 for none.
	StartCells int
	// Excess is the mean covariance, by rows, that the model's own uncertainty adds
	// to a curve's warp effects.
	Excess []float64
}

// Channel is one channel's part of a [Model].
type Channel struct {
	// A value y is (y − Centre)/Spread in standard units.
	Centre, Spread float64
	// Knots bound the cells of the target's spline. If Periodic is set, the first
	// and the last are one period apart.
	Knots        []float64
	Periodic     bool
	Coefficients []float64
	Baseline     float64
	Penalty      float64 // on the differences of the coefficients
	// Heights counts the cosines in m.
	Heights int
	// Floor is the least noise variance that the warps are fitted under, and
	// Residual the process as the data have it, without that floor.
	Floor float64
	// Jitter is the variance of the noise that the data lack to reach that floor. The
	// parameters are estimated as if it had been added. Without that they would
	// make up for the floor by calling the wiggles smoother than they are.
	Jitter   float64
	Residual matern.Process
	// Outline is the process that describes whole curves. It smooths them for a start.
	Outline matern.Process
	// Envelope, unless it is empty, has the cosine coefficients of the logarithm of the
	// relative size of r. Seasons have a profile instead.
	Envelope []float64
	// Profile, unless it is empty, is the relative size of the residual at evenly
	// spaced times of the target's year.
	Profile []float64
	// Quiet is the share of the values that lack the residual which the profile gives
	// them, as in a summer without snow. They do not count towards its size.
	Quiet float64
}

// NoiseVariance returns a channel's estimate of it, in the user's units.
func (m *Model) NoiseVariance(channel int) float64 {
	c := &m.Channels[channel]
	return c.Residual.Noise * c.Spread * c.Spread
}

// WarpEffects counts the effects that make the warp. They come first: the terms of
// log g′, then the shift unless the ends are fixed, then the log stretch if they
// are open.
func (m *Model) WarpEffects() int {
	switch m.Ends {
	case Open:
		return m.Terms + 2
	case Periodic:
		return m.Terms + 1
	}
	return m.Terms
}

// Each channel's effects follow the warp's: its level z0, its amplitude z1 − 1,
// and then the coefficients of m.
const (
	levelEffect = iota
	amplitudeEffect
	firstHeightEffect
)

// firstEffect returns the index of a channel's level.
func (m *Model) firstEffect(channel int) int {
	first := m.WarpEffects()
	for c := range channel {
		first += firstHeightEffect + m.Channels[c].Heights
	}
	return first
}

// Effects counts a curve's effects.
func (m *Model) Effects() int { return m.firstEffect(len(m.Channels)) }

// Value is an estimate with its standard error.
type Value struct{ Estimate, SE float64 }

// Band is a function on a grid, with pointwise 95% limits.
type Band struct{ Estimate, Lower, Upper []float64 }

// normal95 is the 97.5% quantile of the standard normal distribution.
const normal95 = 1.959964

func rootOf(variance float64) float64 { return math.Sqrt(max(variance, 0)) }
