package forecast

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/register"
)

// example is a training curve in a frame.
type example struct {
	registered, warp []float64 // on the grid
	seen, future     []float64 // the curve itself; after its end, its last value
	known            int       // how many of the future times it reaches
}

func (e *example) end() float64 { return e.warp[len(e.warp)-1] }

// example puts a whole curve and curve i of the fit in the frame.
func (f *frame) example(c fda.Curve, fit *register.Result, i int) *example {
	span := f.spanOf(c)
	fitted := fit.Curves[i]
	c = f.standardise(c)
	e := &example{seen: f.atSeenTimes(c), future: spline.LinearAt(c.T, c.Y, f.future)}
	for e.known < len(f.future) && f.future[e.known] <= c.T[len(c.T)-1]+1e-9 {
		e.known++
	}
	end := 1.0
	if f.free {
		end = c.T[len(c.T)-1]
	}
	fitGrid := model.SpanOf(fit.T).Standard(fit.T)
	warp := pinned(fitGrid, span.Standard(fitted.Warp), end)
	e.warp = spline.LinearAt(fitGrid, warp, f.grid)

	var registered []float64
	switch {
	case fitted.Smoothed == nil: // the fit may have seen the curve smoothed in another way
		registered = spline.NewLimited(c.T, c.Y).At(warp)
	case fit.Model.Mixed != nil: // its Registered has the noise still
		times := floats.ScaleTo(slices.Clone(fitGrid), end, fitGrid)
		registered = spline.New(times, f.units.StandardAll(fitted.Smoothed)).At(warp)
	default:
		registered = f.units.StandardAll(fitted.Registered)
	}
	if len(fitGrid) > len(f.grid) {
		e.registered = spline.Coarsen(fitGrid, registered, f.grid)
	} else {
		e.registered = spline.New(fitGrid, registered).At(f.grid)
	}
	return e
}

// pinned returns a warp that runs from 0 to the curve's end, as a forecast's must.
// The mixed model's may start or stop elsewhere, and is then bent near that side,
// over twice the distance to be made up, and at least a quarter of the interval.
func pinned(grid, warp []float64, end float64) []float64 {
	h := slices.Clone(warp)
	last := len(warp) - 1
	early, late := warp[0], warp[last]-end
	if math.Abs(early)+math.Abs(late) > 1e-9 {
		fade := func(offset, distance float64) float64 {
			return offset * max(1-distance/min(max(2*math.Abs(offset), 0.25), 1), 0)
		}
		for j, t := range grid {
			h[j] -= fade(early, t) + fade(late, 1-t)
		}
		h[0] = 0
		makeIncreasing(h)
	}
	h[0], h[last] = 0, end
	return h
}

// column returns one vector of every example.
func column(examples []*example, of func(*example) []float64) [][]float64 {
	vectors := make([][]float64, len(examples))
	for i, e := range examples {
		vectors[i] = of(e)
	}
	return vectors
}
