package forecast

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/elastic"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
)

// partial registers an observed part to the start of a target. Both are stretched
// to [0, 1], where the fit's own warp step applies.
type partial struct {
	*warp.Solver
	frame           *frame
	times, observed []float64
	curve           warp.Curve
	weights         warp.Weights
	piece, mean     []float64 // the truncated target; z0 + z1 times that
	target          *model.FixedTarget
	elastic         *elastic.Matcher // nil if warps start at the identity
	velocity        []float64
}

// newPartial returns a workspace for cut points near a typical one.
func newPartial(f *frame, observed []float64, typical float64) *partial {
	const fewest = 8 // points, so that a warp can still bend
	points := max(int(typical*float64(len(f.grid)))+1, fewest)
	// Stretching time by 1/c shrinks a squared k-th derivative by c^2k; undo that.
	undo := func(order int) float64 { return math.Pow(typical, -2*float64(order)) }
	fitted := f.fitted
	fitted.RoughScale *= undo(fitted.CurveOrder)
	fitted.BaseScale *= undo(fitted.WarpOrder)
	space := fitted.Space(spline.Uniform(points))
	p := &partial{
		Solver: space.NewSolver(), frame: f, observed: observed,
		times:   floats.ScaleTo(make([]float64, len(f.seen)), 1/f.now(), f.seen),
		weights: warp.Weights{Data: warp.Unit, Base: fitted.Base},
		piece:   make([]float64, points), mean: make([]float64, points), target: fitted.NewFixedTarget(space),
	}
	p.curve = space.NewCurve(spline.New(p.times, observed), space.Grid)
	if f.elastic {
		p.elastic = elastic.NewMatcher(points - 1)
		p.velocity = elastic.Velocity(p.curve.Registered)
	}
	return p
}

// at returns the observed part at increasing times of the frame.
func (p *partial) at(times []float64) []float64 {
	return p.curve.X.At(floats.ScaleTo(make([]float64, len(times)), 1/p.frame.now(), times))
}

// register sets h to the warp that takes the target, up to the cut point, to the
// observed part. It returns the root mean square distance between the
// observations and z0 + z1·f(h⁻¹), which is the paper's d. start may be nil.
func (p *partial) register(target []float64, cut float64, start, h []float64) float64 {
	// Both are empirical. The distances need only rank the cut points.
	const (
		maxSteps = 10
		stalled  = 0.98 // the share of the energy that a last step leaves
	)
	for j, t := range p.Grid {
		p.piece[j], _ = locate(t*cut, len(target)).cubic(target)
	}
	switch {
	case start != nil:
		copy(p.curve.Warp, start)
	case p.elastic != nil:
		p.elastic.Match(elastic.Velocity(p.piece), p.velocity, p.curve.Warp)
	default:
		copy(p.curve.Warp, p.Grid)
	}
	p.Refresh(&p.curve)
	p.target.Set(p.piece)
	shift, scale := p.target.Regress(p.curve.Registered, p.mean)
	for range maxSteps {
		before, after := p.Step(&p.curve, p.mean, p.weights)
		shift, scale = p.target.Regress(p.curve.Registered, p.mean)
		if after > stalled*before {
			break
		}
	}
	copy(h, p.curve.Warp)
	at := place{}
	squares := 0.0
	for j, t := range p.times {
		at = invert(h, t, at.cell)
		f, _ := at.cubic(p.piece)
		residual := p.observed[j] - shift - scale*f
		squares += residual * residual
	}
	return p.frame.units.Scale * math.Sqrt(squares/float64(len(p.times)))
}
