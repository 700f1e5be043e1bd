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

// iterate alternates the paper's two steps until the warps settle.
func iterate(loop *parallel.Loop, v *model.Variational, o Options) (trace, error) {
	const window = 10
	var t trace
	step, stretch := &snapshot{loop: loop, v: v}, &snapshot{loop: loop, v: v}
	step.movement()
	settle(v, o)
	for iteration := 0; iteration < o.MaxIterations && !t.converged; iteration++ {
		stiffness := o.stiffness(iteration)
		v.UpdateWarps(stepsPerIteration, stiffness)
		settle(v, o)
		if err := loop.Err(); err != nil {
			return t, err
		}
		t.bound = append(t.bound, v.Bound())
		settled := step.movement() < o.Tolerance
		// Centring can leave a few warps circling, so slow net progress also counts.
		if iteration%window == window-1 {
			settled = stretch.movement() < window*o.Tolerance || settled
		}
		t.converged = settled && stiffness == 1
	}
	if o.CentreAtEnd {
		v.Centre()
		v.UpdateConjugate()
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
	v.Centre()
	v.UpdateConjugate()
	v.Rescale()
	v.Measure()
	v.Calibrate()
}

// snapshot remembers the warps of a fit.
type snapshot struct {
	loop           *parallel.Loop
	v              *model.Variational
	warps, squares []float64
}

// movement returns the root mean square change of the warps since its last call,
// which is large at the first.
func (s *snapshot) movement() float64 {
	n, p := len(s.v.Curves), len(s.v.Grid)
	if s.warps == nil {
		s.warps, s.squares = make([]float64, n*p), make([]float64, n)
	}
	s.loop.Each(func(_, i int) {
		last := s.warps[i*p:][:p]
		floats.Sub(last, s.v.Curves[i].Warp)
		s.squares[i] = floats.Dot(last, last)
		copy(last, s.v.Curves[i].Warp)
	})
	return math.Sqrt(floats.Sum(s.squares) / float64(n*p))
}
