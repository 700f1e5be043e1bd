package forecast

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/elastic"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
	"github.com/warpline/warpline/fda/register"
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
	pull            []float64
	elastic         *elastic.Matcher // nil if warps start at the identity
	velocity        []float64
}

// newPartial returns a workspace for cut points near a typical one.
func newPartial(f *frame, observed []float64, typical float64) *partial {
	const fewest = 8
	o, points := f.fit.Options.WithDefaults(), max(int(typical*float64(len(f.grid)))+1, fewest)
	// Stretching time by 1/c shrinks a squared k-th derivative by c^2k; undo that.
	undo := func(order int) float64 { return math.Pow(typical, -2*float64(order)) }
	space := model.NewSpace(spline.Uniform(points), o.CurveOrder, o.WarpOrder, f.fit.RoughScale*undo(o.CurveOrder), f.fit.BaseScale*undo(o.WarpOrder))
	p := &partial{
		Solver: space.NewSolver(), frame: f, observed: observed,
		times:   floats.ScaleTo(make([]float64, len(f.seen)), 1/f.now(), f.seen),
		weights: warp.Weights{Data: warp.Unit, Base: warp.PaperWeights(o.GammaR, o.GammaW, o.LambdaW).Base.Times(1 / o.GammaR)},
		piece:   make([]float64, points), mean: make([]float64, points), pull: make([]float64, points),
	}
	p.curve = space.NewCurve(spline.New(p.times, observed), space.Grid)
	if o.Start == register.ElasticStart {
		p.elastic, p.velocity = elastic.NewMatcher(points-1), elastic.Velocity(p.curve.Registered)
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
	const maxSteps = 10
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
	p.Data.Apply(1, 1, p.piece, p.pull)
	shift, scale := p.effects()
	for range maxSteps {
		for j, f := range p.piece {
			p.mean[j] = shift + scale*f
		}
		before, after := p.Step(&p.curve, p.mean, p.weights)
		if shift, scale = p.effects(); after > 0.98*before {
			break
		}
	}
	copy(h, p.curve.Warp)
	at, squares := place{}, 0.0
	for j, t := range p.times {
		at = invert(h, t, at.cell)
		f, _ := at.cubic(p.piece)
		miss := p.observed[j] - shift - scale*f
		squares += miss * miss
	}
	return p.frame.units.Scale * math.Sqrt(squares/float64(len(p.times)))
}

// effects returns the posterior means of z0 and z1 at the current warp. It uses
// that 1'Σ⁻¹x is the mean of x.
func (p *partial) effects() (shift, scale float64) {
	fit, x := &p.frame.fit, p.curve.Registered
	shiftPrior, scalePrior := 1/(fit.GammaR*fit.ShiftVariance), 1/(fit.GammaR*fit.ScaleVariance)
	a, b, c := 1+shiftPrior, floats.Dot(p.Data.Moments[0], p.piece), floats.Dot(p.pull, p.piece)+scalePrior
	u, v := floats.Dot(p.Data.Moments[0], x), floats.Dot(p.pull, x)+scalePrior
	determinant := a*c - b*b
	return (c*u - b*v) / determinant, (a*v - b*u) / determinant
}
