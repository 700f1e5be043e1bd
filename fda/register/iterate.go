package register

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
)

// trace records how the iteration went.
type trace struct {
	bound     []float64
	converged bool
}

// stepsPerIteration bounds the Gauss-Newton steps between updates of the target.
const stepsPerIteration = 3

// windows are the numbers of iterations over which net progress is measured.
// Centring can leave a few warps circling, in cycles that may outlast the first.
var windows = [...]int{10, 30}

// iterate alternates the paper's two steps until the warps settle.
func iterate(loop *parallel.Loop, v *model.Variational, o Options) (trace, error) {
	var t trace
	var progress [len(windows)]func() float64
	movement := newMovement(loop, v)
	settle(v, o)
	for iteration := 0; iteration < o.MaxIterations && !t.converged; iteration++ {
		stiffness := o.stiffness(iteration)
		v.UpdateWarps(stepsPerIteration, stiffness)
		settle(v, o)
		if err := loop.Err(); err != nil {
			return t, err
		}
		t.bound = append(t.bound, v.Bound())
		settled := movement() < o.Tolerance
		for k, window := range windows {
			switch {
			case iteration == window:
				progress[k] = newMovement(loop, v)
			case iteration > window && iteration%window == 0:
				settled = progress[k]() < float64(window)*o.Tolerance || settled
			}
		}
		t.converged = settled && stiffness == 1
	}
	if o.CentreAtEnd {
		v.CentreAndUpdate()
		v.Rescale()
		v.Measure()
	}
	return t, loop.Err()
}

// settle updates all but the warps, and fixes what the data leave free. Left
// alone, a warp common to all curves and the size of f drift for hundreds of
// iterations.
func settle(v *model.Variational, o Options) {
	if o.CentreAtEnd {
		v.UpdateConjugate()
		v.Measure()
		return
	}
	v.CentreAndUpdate()
	v.Rescale()
	v.Measure()
	v.Calibrate()
}

// newMovement returns a function that gives the root mean square change of the
// warps since it was made or last called.
func newMovement(loop *parallel.Loop, v *model.Variational) func() float64 {
	n, p := len(v.Curves), len(v.Grid)
	previous, squares := make([]float64, n*p), make([]float64, n)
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
