package tune

import (
	"context"
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/band"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/register"
)

// Judge holds what all trials on one set of curves are measured against. It is
// plain data, and can be stored.
type Judge struct {
	// Smoothed stands in for the curves, so that warps gain nothing by following
	// noise, however slight.
	Smoothed []fda.Curve
	// Turns are the grid points of the target's peaks and troughs, and its ends.
	Turns []int
}

// NewJudge makes a pilot fit, with the noisy model.
func NewJudge(ctx context.Context, curves []fda.Curve, options register.Options) (*Judge, error) {
	options.Noisy = true
	pilot, err := register.Fit(ctx, curves, options)
	if err != nil {
		return nil, err
	}
	j := &Judge{Turns: turns(pilot.Target)}
	for i := range pilot.Curves {
		j.Smoothed = append(j.Smoothed, pilot.Smoothed(i))
	}
	return j, nil
}

// turns returns f's ends, and the extremes from which it moves back by more than
// a tenth of its range.
func turns(f []float64) []int {
	threshold := (slices.Max(f) - slices.Min(f)) / 10
	found := []int{0}
	direction := 0.0
	extreme := 0
	for j, y := range f {
		change := y - f[extreme]
		switch {
		case direction*change > 0:
			extreme = j
		case math.Abs(change) > threshold:
			if extreme > 0 {
				found = append(found, extreme)
			}
			direction = math.Copysign(1, change)
			extreme = j
		}
	}
	return append(found, len(f)-1)
}

// shapeError returns a fit's [Trial.ShapeError].
func (j *Judge) shapeError(fit *register.Result) float64 {
	target := spline.New(fit.T, fit.Target)
	squares := 0.0
	values := 0
	for i, c := range j.Smoothed {
		times := inverse(fit.T, fit.Curves[i].Warp, c.T)
		squares += j.unexplained(fit, times, target.At(times), c.Y)
		values += len(c.Y)
	}
	return math.Sqrt(squares/float64(values)) / fit.Model.Spread
}

// inverse returns the registered times of observed ones. A broken line would
// itself be off by more than a good fit is.
func inverse(t, warp, observed []float64) []float64 {
	times := spline.New(warp, t).At(observed)
	if !slices.IsSorted(times) {
		spline.Linear(warp, t, observed, times)
	}
	return times
}

// unexplained returns the residual sum of squares of y, seen at registered times
// where the target is f, on the curve that follows the target from turn to turn
// but has a free height at each. The normal equations are tridiagonal.
func (j *Judge) unexplained(fit *register.Result, times, f, y []float64) float64 {
	system := band.New(len(j.Turns))
	heights := make([]float64, len(j.Turns))
	swings := make([]int, len(y))
	progress := make([]float64, len(y))
	k := 0
	for n, t := range times {
		for k < len(j.Turns)-2 && t > fit.T[j.Turns[k+1]] {
			k++
		}
		from, to := fit.Target[j.Turns[k]], fit.Target[j.Turns[k+1]]
		// The floor keeps two turns of one height from dividing by zero.
		rise := math.Copysign(max(math.Abs(to-from), 1e-3*fit.Model.Spread), to-from)
		a := (f[n] - from) / rise
		swings[n], progress[n] = k, a
		system.Band[k][0] += (1 - a) * (1 - a)
		system.Band[k+1][0] += a * a
		system.Band[k+1][1] += a * (1 - a)
		heights[k] += (1 - a) * (y[n] - fit.Model.Centre)
		heights[k+1] += a * (y[n] - fit.Model.Centre)
	}
	for k := range system.Band {
		system.Band[k][0] += 1e-9 // a turn may have no observation near it
	}
	system.FactorDamped()
	system.Solve(heights)
	sum := 0.0
	for n, k := range swings {
		r := y[n] - fit.Model.Centre - (1-progress[n])*heights[k] - progress[n]*heights[k+1]
		sum += r * r
	}
	return sum
}
