package mixed

import (
	"context"
	"math"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/elastic"
	"github.com/warpline/warpline/fda/internal/matern"
	"github.com/warpline/warpline/fda/internal/median"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
)

// sparseValues is the fewest values from which a curve's own features can be told.
const sparseValues = 15

// whole reports whether a series shows enough of the interval to be matched alone.
// Matching pins its ends, which does little harm if under 15% is missing.
func (s series) whole() bool {
	return len(s.T) >= sparseValues && s.T[len(s.T)-1]-s.T[0] > 0.85
}

// outlines returns one channel's whole series, smoothed, and the index of each one's curve.
func (s *sample) outlines(channel int) (outlines []fda.Curve, owners []int) {
	all := make([]fda.Curve, len(s.curves))
	s.each(func(w *solver, i int) {
		own := w.curve.channels[channel]
		if !own.whole() {
			return
		}
		var filter matern.Filter
		filter.Factor(s.Channels[channel].Outline, own.Design)
		solved, smoothed := make([]float64, len(own.y)), make([]float64, len(own.y))
		filter.Solve(own.y, solved, 1)
		filter.Correlate(solved, smoothed)
		all[i] = fda.Curve{T: own.T, Y: smoothed}
	})
	for i, outline := range all {
		if outline.T != nil {
			outlines, owners = append(outlines, outline), append(owners, i)
		}
	}
	return outlines, owners
}

// detail returns the median number of rises and falls in outlines, and the number
// of cells that resolves their narrowest features.
func detail(outlines []fda.Curve) (swings, cells int) {
	const finest = 768 // the search costs its square
	counts, frequencies := make([]int, len(outlines)), make([]float64, len(outlines))
	for i, c := range outlines {
		counts[i] = elastic.CountSwings(c)
		var slopes, values float64
		for j, t := range c.T[1:] {
			rise := c.Y[j+1] - c.Y[j]
			slopes += rise * rise / (t - c.T[j])
			values += c.Y[j] * c.Y[j] * (t - c.T[j])
		}
		frequencies[i] = math.Sqrt(slopes / (values + 1e-9))
	}
	swings = median.Of(counts)
	// A normal peak with a standard deviation of d has the frequency 0.7/d.
	return swings, max(elastic.Cells(swings), min(int(3*median.Of(frequencies)), finest))
}

// start sets the curves' effects to a first alignment. It matches each channel's
// outlines by dynamic programming, to the target if there is one, and pins each
// warp to those matches where the outlines have slopes.
func (s *sample) start(ctx context.Context, curves []Curve) error {
	pins := make([][]pin, len(curves))
	for c := 0; c < len(s.Channels) && s.StartCells > 0; c++ {
		outlines, owners := s.outlines(c)
		found, err := s.match(ctx, c, outlines)
		if err != nil {
			return err
		}
		for j, i := range owners {
			pins[i] = append(pins[i], found[j]...)
		}
	}
	for i, c := range curves {
		if len(c.Start.T) > 0 {
			pins[i] = pinsAlong(c.Start)
		}
	}
	s.each(func(w *solver, i int) {
		if held := w.curve.pins; len(held) > 0 {
			pins[i] = held // a match may have paired other features
		}
		if len(pins[i]) > 0 {
			w.project(pins[i], s.effects[i])
		}
	})
	return s.loop.Err()
}

// pinsAlong returns pins that hold a warp to one that the user gave.
func pinsAlong(warp fda.Curve) []pin {
	const points, sd = 129, 0.005
	targets := spline.Uniform(points)
	pins := make([]pin, points)
	for j, t := range spline.LinearAt(warp.T, warp.Y, targets) {
		pins[j] = pin{observed: t, target: targets[j], sd: sd}
	}
	return pins
}

// project sets the warp's effects in u to those that follow the pins best.
func (w *solver) project(pins []pin, u []float64) {
	curve := w.curve
	w.curve = &observed{pins: pins}
	w.descend(u, fullSteps, 1)
	w.curve = curve
}

// match returns pins for each outline.
func (s *sample) match(ctx context.Context, channel int, outlines []fda.Curve) ([][]pin, error) {
	pins := make([][]pin, len(outlines))
	nodes := spline.Uniform(s.StartCells + 1)
	var target *fda.Curve
	if fitted := s.targets[channel]; fitted.bspline != nil {
		target = &fda.Curve{T: nodes, Y: fitted.at(nodes)}
	} else if len(outlines) < 2 {
		return pins, nil
	}
	if len(outlines) == 0 {
		return pins, nil
	}
	loop := parallel.NewLoop(ctx, len(outlines), len(nodes)*len(nodes)/16, s.loop.Threads())
	shifts := make([]int, len(outlines))
	if s.Ends != Fixed {
		shifts = s.Ends.shiftTogether(loop, outlines, nodes, target)
	}
	search, err := elastic.NewSearch(loop, outlines, target, s.StartCells)
	if err != nil {
		return nil, err
	}
	warps, centred := make([][]float64, len(outlines)), make([]float64, len(nodes))
	for i := range warps {
		warps[i] = search.Warp(i, nodes)
		for j, t := range warps[i] {
			centred[j] += (t + float64(shifts[i])/float64(s.StartCells)) / float64(len(warps))
		}
	}
	if target != nil {
		centred = nodes
	}
	loop.Each(func(_, i int) {
		pins[i] = pinsOnSlopes(outlines[i], warps[i], centred, float64(shifts[i])/float64(s.StartCells))
	})
	return pins, loop.Err()
}

// pinsOnSlopes returns a pin for each cell of a warp, the firmer the more the
// outline changes there.
func pinsOnSlopes(outline fda.Curve, warp, targets []float64, shift float64) []pin {
	values := spline.LinearAt(outline.T, outline.Y, warp)
	changes, mean := make([]float64, len(warp)-1), 0.0
	for j := range changes {
		changes[j] = math.Abs(values[j+1] - values[j])
		mean += changes[j] / float64(len(changes))
	}
	var pins []pin
	for j, change := range changes {
		if change > 0.1*mean+1e-9 {
			sd := math.Sqrt(mean/change) / float64(len(changes))
			pins = append(pins, pin{observed: (warp[j]+warp[j+1])/2 + shift, target: (targets[j] + targets[j+1]) / 2, sd: sd})
		}
	}
	return pins
}
