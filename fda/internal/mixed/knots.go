package mixed

import (
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/median"
	"github.com/warpline/warpline/fda/internal/spline"
)

const (
	// baseCells is the even division of the interval that a target's knots start from.
	baseCells = 24
	// mostCells bounds the cost of the target's dense normal equations.
	mostCells = 600
	// openMargin is how far the target goes on beyond open ends.
	openMargin = 0.25
	// nearlyHalf rounds a time to a bin. Exactly a half would put the times of an even
	// grid on the bins' edges, where their last digit would decide.
	nearlyHalf = 0.4937
)

// pooled is the mean of the aligned curves, over narrow bins of the target's time.
type pooled struct{ times, values, counts []float64 }

// pool returns a channel's pooled curve. Once there is a target, each value loses
// its curve's level and heights first.
func (f *fitter) pool(channel int) pooled {
	start, end, periodic := f.domain()
	bins := int(min(max(4*baseCells, math.Round(1/f.sampling[channel].spacing)), 8192) * (end - start))
	fitted := f.targets[channel].bspline != nil
	sums := f.sum(3*(bins+1), func(w *solver, i int, sum []float64) {
		own := w.curve.channels[channel]
		if w.warp.set(w.basis, f.effects[i]); fitted {
			w.evaluate(f.effects[i])
		}
		for j, t := range own.T {
			at, value, weight := w.warp.at(t), own.y[j], 1.0
			if fitted {
				row := w.curve.firstRow(channel) + j
				gain := w.gains[row]
				weight = gain*gain + 1e-3
				value = w.targets[channel].value(w.places[row]) + gain*w.residuals[row]/weight
			}
			weight /= square(orOne(own.Scales, j))
			if periodic {
				at -= math.Floor((at-start)/(end-start)) * (end - start)
			}
			bin := sum[3*min(max(int((at-start)/(end-start)*float64(bins)+nearlyHalf), 0), bins):]
			bin[0] += weight
			bin[1] += weight * at
			bin[2] += weight * value
		}
	})
	var p pooled
	for bin := range slices.Chunk(sums, 3) {
		if bin[0] > 0 {
			p.counts, p.times, p.values = append(p.counts, bin[0]), append(p.times, bin[1]/bin[0]), append(p.values, bin[2]/bin[0])
		}
	}
	return p
}

// domain returns the range of the target's time.
func (m *Model) domain() (start, end float64, periodic bool) {
	switch {
	case m.Season > 0:
		return 0, m.Season, true
	case m.Ends == Open:
		return -openMargin, 1 + openMargin, false
	}
	return 0, 1, m.Ends == Periodic
}

// noise returns the standard deviation of a bin of count 1, from the median
// distance of a bin to the line between its neighbours.
func (p pooled) noise() float64 {
	const medianOfNormal = 0.6745
	distances := []float64{0}
	for j := 1; j < len(p.times)-1; j++ {
		along := (p.times[j] - p.times[j-1]) / (p.times[j+1] - p.times[j-1])
		line := p.values[j-1]*(1-along) + p.values[j+1]*along
		variance := 1/p.counts[j] + (1-along)*(1-along)/p.counts[j-1] + along*along/p.counts[j+1]
		distances = append(distances, math.Abs(p.values[j]-line)/math.Sqrt(variance))
	}
	return median.Of(distances) / medianOfNormal
}

// fit returns the coefficients of a spline through the pooled curve, by least
// squares with a penalty relative to the mean count of a function.
func (p pooled) fit(basis *bspline, penalty float64) []float64 {
	n := basis.size()
	matrix, _ := basis.penalty()
	total := 0.0
	for _, count := range p.counts {
		total += count
	}
	for j := range matrix {
		matrix[j] *= penalty * total / float64(n)
	}
	coefficients := make([]float64, n)
	var at place
	for j, t := range p.times {
		at = basis.locate(t, at.cell)
		row := basis.row(at, 1)
		for a, left := range row.Values {
			i := basis.wrap(row.First + a)
			coefficients[i] += p.counts[j] * left * p.values[j]
			for b, right := range row.Values {
				matrix[i*n+basis.wrap(row.First+b)] += p.counts[j] * left * right
			}
		}
	}
	var factor cholesky
	factor.factor(matrix, n, n, 1e-9*total/float64(n))
	factor.solve(coefficients)
	return coefficients
}

// refine returns a basis whose cells are halved, down to the narrowest width, where
// the spline misses the pooled curve by more than its noise explains.
func (p pooled) refine(basis *bspline, narrowest, noise float64) *bspline {
	const (
		shareOfRange = 0.004 // a miss that is too small to matter
		noiseSDs     = 4.0
	)
	least := shareOfRange * (slices.Max(p.values) - slices.Min(p.values))
	for {
		curve := basis.curve(p.fit(basis, 1e-6))
		misses := make([]float64, basis.cells())
		var at place
		for j, t := range p.times {
			at = basis.locate(t, at.cell)
			misses[at.cell] = max(misses[at.cell], math.Abs(p.values[j]-curve.value(at))/max(least, noiseSDs*noise/math.Sqrt(p.counts[j])))
		}
		// A spline rings beside a feature that it misses, so the worst cells go first.
		knots := slices.Clone(basis.knots)
		for limit := slices.Max(misses); limit > 1 && len(knots) == len(basis.knots); {
			limit = max(1, limit/8)
			for cell, miss := range misses {
				if width := basis.knots[cell+1] - basis.knots[cell]; miss > limit && width > 1.999*narrowest {
					knots = append(knots, basis.knots[cell]+width/2)
				}
			}
		}
		if len(knots) == len(basis.knots) || len(knots) > mostCells {
			return basis
		}
		slices.Sort(knots)
		basis = newBSpline(graded(knots), basis.periodic)
	}
}

// graded halves cells until none is four times as wide as a neighbour.
func graded(knots []float64) []float64 {
	for j := 0; j+2 < len(knots); j++ {
		left, right := knots[j+1]-knots[j], knots[j+2]-knots[j+1]
		if right > 3*left {
			knots = slices.Insert(knots, j+2, knots[j+1]+right/2)
			j--
		} else if left > 3*right {
			knots = slices.Insert(knots, j+1, knots[j]+left/2)
			j = max(j-2, -1)
		}
	}
	return knots
}

// evenBasis returns a basis on the target's domain with that many cells to a unit of time.
func (m *Model) evenBasis(cells int) *bspline {
	start, end, periodic := m.domain()
	knots := spline.Uniform(max(support, int(math.Round(float64(cells)*(end-start)))) + 1)
	for j, share := range knots {
		knots[j] = start + share*(end-start)
	}
	return newBSpline(knots, periodic)
}

// placeKnots chooses a channel's knots, no closer than the narrowest width, and
// fits its target to the pooled curve. Curves that share their times get no more
// cells than they have times: a finer spline could have any slopes there, and so
// explain any difference between the curves as timing.
func (f *fitter) placeKnots(channel int, narrowest float64) {
	sampling := f.sampling[channel]
	p := f.pool(channel)
	basis := f.evenBasis(min(baseCells, sampling.times))
	c := &f.Channels[channel]
	first := c.Knots == nil
	switch process := processOf(f.processLogs(channel)); {
	case sampling.values < sparseValues:
	case f.Season == 0:
		basis = p.refine(basis, max(narrowest, 0.7*sampling.spacing), p.noise())
	case !first: // weather lasts, so neighbouring bins do not show its size
		basis = p.refine(basis, max(narrowest, sampling.spacing), math.Sqrt(process.Rough+process.Noise))
	}
	if !first && slices.Equal(c.Knots, basis.knots) {
		return
	}
	penalty := 1e-4
	if sampling.values < sparseValues {
		penalty = 1
	}
	c.Coefficients = p.fit(basis, penalty)
	f.setTarget(channel, basis)
	matrix, rank := basis.penalty()
	c.Penalty = float64(rank) / (quadratic(matrix, basis.size(), c.Coefficients) + 1e-4) / 10
	if first {
		f.setBaseline(channel, p.times)
	}
}

// adoptTarget makes a spline of a target that the user gave.
func (p *population) adoptTarget(channel int, target fda.Curve) {
	c := &p.Channels[channel]
	// The grid is finer than the target's own, so that the spline cannot swing between its points.
	given := pooled{times: spline.Uniform(min(max(4*len(target.T), 8*baseCells), 8192))}
	given.values = spline.New(target.T, target.Y).At(given.times)
	for j, y := range given.values {
		given.values[j] = (y - c.Centre) / c.Spread
	}
	given.counts = slices.Repeat([]float64{1}, len(given.times))
	basis := newBSpline(spline.Uniform(baseCells+1), p.Ends == Periodic)
	basis = given.refine(basis, 2/float64(len(given.times)), given.noise())
	c.Coefficients = given.fit(basis, 1e-6)
	p.setTarget(channel, basis)
	p.setBaseline(channel, given.times)
}
