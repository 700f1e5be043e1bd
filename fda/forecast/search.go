package forecast

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/fda/internal/median"
)

// estimatePairs is how many pairs of draws give the point forecast. Its Monte Carlo
// error is then at most about 3% of the forecast's standard deviation.
const estimatePairs = 1000

// Search is the result of the search over cut points, and of the
// cross-validation before it. It is plain data, to be stored and handed to the
// later steps of the same [Problem]; its fields are in standard units.
type Search struct {
	CutPoints []CutPoint
	Ridge     float64
	Starts    [][]float64 // where each replicate's search begins
	// Share is the part of the forecast that uses no registration.
	Share float64
	// A draw's value x at a future time becomes Estimate + Stretch·(x − Centre).
	Centre, Stretch []float64
	// Estimate and Spread, a standard deviation, place the bins of each quantity.
	Estimate, Spread []float64
	// Calibrations are of the future values and of the end, if bands are calibrated.
	Calibrations []calibration
}

// CutPoint is one candidate for the registered time that has been reached.
type CutPoint struct {
	// At is a fraction of the registered interval.
	At float64
	// Distance is least for the best candidate. For [Paper] it is the root mean
	// square misfit in the user's units, and otherwise the log of the best weight
	// over this one.
	Distance float64
	// Weight is the candidate's part in the forecast.
	Weight float64
}

// Search chooses the ridge, the blend and the bands' width by cross-validation
// within the training curves, and then fits the observed part at each cut point.
// It draws on no seed.
func (p *Problem) Search(ctx context.Context) (*Search, error) {
	ridge, trials, err := p.crossValidate(ctx)
	if err != nil {
		return nil, err
	}
	d := newDrawer(p.frame, p.method, p.method.matcher(p.observed, p.cuts(), ridge))
	matches := d.match(p.method.prior(), nil)
	s := &Search{Ridge: ridge, Starts: starts(matches)}
	for _, m := range matches {
		s.CutPoints = append(s.CutPoints, CutPoint{At: m.cut, Distance: m.distance, Weight: m.weight})
	}

	r := p.newReader(d)
	future := len(p.future)
	var m moments
	d.antithetic(matches, estimatePairs, func() { m.add(r.read()) })
	variances := m.variances()
	if p.options.Method == Paper {
		d.centre(matches)
		copy(m.mean, r.read())
	}
	s.Estimate = m.mean
	s.Centre = slices.Clone(m.mean[:future])
	s.Stretch = slices.Repeat([]float64{1}, future)
	for _, variance := range variances {
		s.Spread = append(s.Spread, math.Sqrt(variance+tiny))
	}
	if p.options.Method == Blend {
		s.Share = p.blend(trials, s.Estimate[:future])
	}
	if p.options.Bands == Calibrated {
		values := calibrate(trials, 0, future, variances)
		s.Calibrations = []calibration{values, calibrate(trials, future, future+1, variances[p.layout().end():])}
		floats.DivTo(s.Stretch, values.Deviations, s.Spread[:future])
		copy(s.Spread, values.Deviations)
	}
	s.placePeak(r, matches)
	if floats.HasNaN(s.Estimate) || floats.HasNaN(s.Spread) {
		return nil, errUnlike(p.partial.Name)
	}
	return s, nil
}

// placePeak estimates the peak's time and height by their medians, which are
// exact once the peak has surely passed.
func (s *Search) placePeak(r *reader, matches []match) {
	const leastSpread = 0.01 // leaves room for a later peak that these draws missed
	var times, heights []float64
	r.antithetic(matches, estimatePairs/4, func() {
		s.adjust(r.values)
		t, height := r.peak()
		times = append(times, t)
		heights = append(heights, height)
	})
	for _, draws := range [][]float64{times, heights} {
		s.Estimate = append(s.Estimate, median.Of(draws))
		s.Spread = append(s.Spread, max(stat.StdDev(draws, nil), leastSpread))
	}
}

// adjust moves a draw's future values to the blended and calibrated forecast.
func (s *Search) adjust(values []float64) {
	for j, x := range values {
		values[j] = s.Estimate[j] + s.Stretch[j]*(x-s.Centre[j])
	}
}

// cuts returns the candidates for the cut point.
func (p *Problem) cuts() []float64 {
	if o := p.options; o.CutTo != 0 {
		return floats.Span(make([]float64, o.Candidates), o.CutFrom, o.CutTo)
	}
	return p.usualCuts()
}

// The default range of cut points keeps within these, and is at least so wide.
const (
	earliestCut    = 0.002
	latestCut      = 0.998
	narrowestRange = 0.01
)

// usualCuts returns candidates about the registered times at which the training
// curves reach the last observed time.
func (p *Problem) usualCuts() []float64 {
	reached := make([]float64, len(p.examples))
	for i, e := range p.examples {
		reached[i] = min(invert(e.warp, p.now(), 0).on(len(p.grid)), 1)
	}
	mean, deviation := stat.MeanStdDev(reached, nil)
	half := max(p.method.cutRange()*deviation, narrowestRange)
	from := min(max(mean-half, earliestCut), latestCut-narrowestRange)
	return floats.Span(make([]float64, p.options.Candidates), from, min(mean+half, latestCut))
}
