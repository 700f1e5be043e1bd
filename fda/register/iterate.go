package register

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/mixed"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
)

// Stop says why a fit stopped.
type Stop string

// The reasons to stop. A fit that was stored without one has the zero value.
const (
	// Settled means that an iteration moved the warps by less than the tolerance.
	Settled Stop = "settled"
	// Circling means that the warps still moved in each iteration, but came back
	// to where they had been. In the mixed model, steps swung back and forth until
	// they had been shortened to nothing. More iterations would not help.
	Circling Stop = "circling"
	// OutOfIterations means that the warps were still on their way.
	OutOfIterations Stop = "max_iterations"
	// Worse means that the registered curves agree less than the unregistered ones.
	Worse Stop = "worse"
)

func (r *Result) setStop(stop Stop) {
	r.Stop = stop
	r.Converged = stop == Settled || stop == Circling
}

// stopOf is the reason of an iteration that knows only whether it converged.
func stopOf(converged bool) Stop {
	if converged {
		return Settled
	}
	return OutOfIterations
}

// mixedStop is the reason of a fit of the mixed model.
func mixedStop(fit *mixed.Fit) Stop {
	if fit.Circled {
		return Circling
	}
	return stopOf(fit.Converged)
}

// trace records how the iteration went.
type trace struct {
	bound    []float64
	stop     Stop
	movement float64 // in the last iteration
}

// stepsPerIteration bounds the Gauss-Newton steps between updates of the target.
// It is empirical: more would refine warps against a target that is about to move.
const stepsPerIteration = 3

// windows are the numbers of iterations over which net progress is measured.
// Centring can leave a few warps circling, in cycles that may outlast the first.
var windows = [...]int{10, 30}

// iterate alternates the paper's two steps until the warps settle, only circle, or run
// out of iterations. They circle if their net movement over a window is below the
// tolerance for each of its iterations.
func iterate(loop *parallel.Loop, v *model.Variational, o Options) (trace, error) {
	t := trace{stop: OutOfIterations}
	var progress [len(windows)]func() float64
	movement := newMovement(loop, v)
	updateAllButWarps(v, o)
	for iteration := 0; iteration < o.MaxIterations && t.stop == OutOfIterations; iteration++ {
		stiffness := o.stiffness(iteration)
		v.UpdateWarps(stepsPerIteration, stiffness)
		updateAllButWarps(v, o)
		if err := loop.Err(); err != nil {
			return t, err
		}
		t.bound = append(t.bound, v.Bound())
		t.movement = movement()
		circling := false
		for k, window := range windows {
			switch {
			case iteration == window:
				progress[k] = newMovement(loop, v)
			case iteration > window && iteration%window == 0:
				circling = progress[k]() < float64(window)*o.Tolerance || circling
			}
		}
		switch {
		case stiffness > 1: // the penalty is still falling
		case t.movement < o.Tolerance:
			t.stop = Settled
		case circling:
			t.stop = Circling
		}
	}
	if o.CentreAtEnd {
		v.HoldBlanks()
		v.CentreAndUpdate()
		v.Rescale()
		v.Measure()
	}
	return t, loop.Err()
}

// updateAllButWarps updates all but the warps, and fixes what the data leave free. Left
// alone, a warp common to all curves and the size of f drift for hundreds of
// iterations.
func updateAllButWarps(v *model.Variational, o Options) {
	if o.CentreAtEnd {
		v.UpdateConjugate()
		v.Measure()
		return
	}
	v.HoldBlanks()
	v.CentreAndUpdate()
	v.Rescale()
	v.Measure()
	v.Calibrate()
}

// newMovement returns a function that gives the root mean square change of the
// warps since it was made or last called.
func newMovement(loop *parallel.Loop, v *model.Variational) func() float64 {
	n, p := len(v.Curves), len(v.Grid)
	previous := make([]float64, n*p)
	squares := make([]float64, n)
	loop.Each(func(_, i int) { copy(previous[i*p:], v.Curves[i].Warp) })
	return func() float64 {
		loop.Each(func(_, i int) {
			last := previous[i*p:][:p]
			floats.Sub(last, v.Curves[i].Warp)
			squares[i] = floats.Dot(last, last)
			copy(last, v.Curves[i].Warp)
		})
		return math.Sqrt(floats.Sum(squares) / float64(n*p))
	}
}
