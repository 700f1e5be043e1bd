package register

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/model"
)

// Gap is a stretch of a curve's own time in which it was not observed. Before its
// first value, or after its last, the outer end is infinite.
type Gap struct {
	From, To float64
	// Short is set if at most two values are missing, so that interpolation
	// loses little.
	Short bool
}

// GapAt returns the gap that the j-th registered value lies in, if there is one.
// That value is then an estimate, and no observation.
func (c Curve) GapAt(j int) (Gap, bool) {
	at := c.Warp[j]
	k := sort.Search(len(c.Gaps), func(k int) bool { return c.Gaps[k].To > at })
	if k < len(c.Gaps) && c.Gaps[k].From < at {
		return c.Gaps[k], true
	}
	return Gap{}, false
}

// Seen reports whether the j-th registered value rests on the curve's own
// observations: whether it lies in no gap, or in a short one.
func (c Curve) Seen(j int) bool {
	gap, inside := c.GapAt(j)
	return !inside || gap.Short
}

// gapFinder finds gaps by the grid of the results. That is dense where the data
// are, so a long step that all curves take by design is no gap.
type gapFinder struct {
	grid []float64
	step float64 // the grid's intervals in a usual step between two values
}

func newGapFinder(s model.Layout, present []fda.Curve) gapFinder {
	g := gapFinder{grid: s.Grid, step: 1}
	if s.Derived {
		g.step = float64(len(s.Grid)-1) / float64(max(model.MedianLength(present)-1, 1))
	}
	return g
}

// wrap makes the finder serve curves that are tiled with a period on [0, 1]. If the
// grid covers only a part of the cycle, it is continued at its usual step.
func (g *gapFinder) wrap(period float64) {
	cycle := slices.Clone(g.grid)
	end := cycle[len(cycle)-1]
	step := end / float64(len(cycle)-1)
	for t := end + step; t < period-step/2; t += step {
		cycle = append(cycle, t)
	}
	g.grid = tiled(fda.Curve{T: cycle, Y: cycle}, period).T
}

// find returns the gaps that times on [0, 1] leave from start to end, in the user's time.
func (g gapFinder) find(times []float64, start, end float64, span model.Span) []Gap {
	// The limits, in steps, lie halfway between whole numbers of missing values.
	const least, longestShort = 1.5, 3.5
	if len(times) == 0 {
		return []Gap{{From: math.Inf(-1), To: math.Inf(1)}}
	}
	const rounding = 1e-9
	early := start < times[0]-rounding
	late := end > times[len(times)-1]+rounding
	if !early && !late && slices.Equal(times, g.grid) {
		return nil
	}
	var gaps []Gap
	user := span.User(times)
	if early {
		gaps = append(gaps, Gap{From: math.Inf(-1), To: user[0]})
	}
	previous := g.position(times[0])
	for j := 1; j < len(times); j++ {
		position := g.position(times[j])
		if steps := (position - previous) / g.step; steps > least {
			gaps = append(gaps, Gap{From: user[j-1], To: user[j], Short: steps < longestShort})
		}
		previous = position
	}
	if late {
		gaps = append(gaps, Gap{From: user[len(user)-1], To: math.Inf(1)})
	}
	return gaps
}

// position returns a time as a fractional index of the grid.
func (g gapFinder) position(t float64) float64 {
	k := min(max(sort.SearchFloat64s(g.grid, t), 1), len(g.grid)-1)
	return float64(k) - (g.grid[k]-t)/(g.grid[k]-g.grid[k-1])
}

// clamp keeps values within the range of the data that they stand for. A cubic,
// and any smoother, swings past a jump.
func clamp(values []float64, low, high float64) {
	for j, y := range values {
		if y < low || y > high {
			values[j] = min(max(y, low), high)
		}
	}
}

// clampInterpolated keeps the registered values of a plain fit within the range
// of their own curves.
func (r *Result) clampInterpolated(curves []fda.Curve) {
	for i, c := range r.Curves {
		if y := curves[i].Present().Y; c.Smoothed == nil {
			clamp(c.Registered, floats.Min(y), floats.Max(y))
		}
	}
}

// clampEstimates keeps what borrows from all curves within the range of them all.
func clampEstimates(target []float64, fitted []Curve, curves []fda.Curve) {
	low, high := math.Inf(1), math.Inf(-1)
	for _, c := range curves {
		if y := c.Present().Y; len(y) > 0 {
			low = min(low, floats.Min(y))
			high = max(high, floats.Max(y))
		}
	}
	clamp(target, low, high)
	for _, c := range fitted {
		if c.Smoothed != nil {
			c.clampSmoothed(low, high)
			clamp(c.Registered, low, high)
		}
	}
}

// clampSmoothed keeps the smoothed curve within a range. Towards an end that was not
// observed it may leave that range, as a child grows on, but not turn negative if no value is.
func (c Curve) clampSmoothed(low, high float64) {
	inner := c.Smoothed
	outside := func(y float64) bool { return y < low || y > high }
	if n := len(c.Gaps); n > 0 {
		for math.IsInf(c.Gaps[0].From, -1) && len(inner) > 0 && outside(inner[0]) {
			inner = inner[1:]
		}
		for math.IsInf(c.Gaps[n-1].To, 1) && len(inner) > 0 && outside(inner[len(inner)-1]) {
			inner = inner[:len(inner)-1]
		}
	}
	clamp(inner, low, high)
	if low >= 0 {
		clamp(c.Smoothed, 0, math.Inf(1))
	}
}

// setGaps records what was not observed of each curve.
func (r *Result) setGaps(s *model.Sample) {
	finder := newGapFinder(s.Layout, s.Curves)
	for i, c := range s.Curves {
		r.Curves[i].Gaps = finder.find(c.T, 0, 1, s.Spans[i])
	}
}
