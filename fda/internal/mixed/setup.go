package mixed

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/spline"
)

// The most terms in log g′ and in m. A curve's cost grows as the square of their sum.
const maxTerms, maxHeights = 64, 32

// sampling says how a channel was observed.
type sampling struct {
	values  int     // in a typical curve
	spacing float64 // between its closer observations
	times   int     // that are distinct over all curves, per unit of time, up to baseCells
}

// newFitter returns a fitter at its start.
func newFitter(ctx context.Context, curves []Curve, o Options) (*fitter, error) {
	if len(curves) == 0 || len(curves) == 1 && o.Targets == nil {
		return nil, fda.Invalidf("registration needs at least two curves, or a target")
	}
	m := &Model{Ends: o.Ends, Season: o.Season, Terms: 4, Channels: make([]Channel, len(curves[0].Channels))}
	if err := validate(curves, len(m.Channels)); err != nil {
		return nil, err
	}
	if o.Targets != nil && len(o.Targets) != len(m.Channels) {
		return nil, fda.Invalidf("there are %d targets for %d channels", len(o.Targets), len(m.Channels))
	}
	for c := range m.Channels {
		var err error
		if m.Channels[c], err = newChannel(curves, c); err != nil {
			return nil, err
		}
	}
	m.Parameters = make([]float64, firstParameter(len(m.Channels)))
	all := m.standardise(curves)
	if err := pinLandmarks(curves, all); err != nil {
		return nil, err
	}
	if err := m.setCovariates(curves, all); err != nil {
		return nil, err
	}
	f := &fitter{sample: newSample(ctx, m, all, o.Threads), options: o}
	f.chooseDetail()
	if err := f.loop.Err(); err != nil {
		return nil, err
	}
	for c, target := range o.Targets {
		f.adoptTarget(c, target)
	}
	if err := f.start(ctx, curves); err != nil {
		return nil, err
	}
	f.placeTargets(1.5 / float64(max(f.StartCells, baseCells)))
	f.guessVariances()
	return f, f.loop.Err()
}

// chooseDetail sets the sizes of the model from the curves' features.
func (f *fitter) chooseDetail() {
	mostSwings := 0
	for c := range f.Channels {
		swings := f.describeChannel(c)
		mostSwings = max(mostSwings, swings)
		eachDesign(f.curves, c, func(d *design) { d.setCosines(f.Channels[c].Heights) })
	}
	if f.options.IdentityStart {
		f.StartCells = 0
	}
	if f.Season > 0 && f.Season < 0.8 { // the cycles start at different times of year
		f.Terms = 6
	}
	if f.Season == 0 {
		landmarks := len(slices.MaxFunc(f.curves, func(a, b observed) int { return len(a.pins) - len(b.pins) }).pins)
		f.Terms = min(max(8, mostSwings+4, 3*landmarks)/2*2, maxTerms)
	}
	f.priors = f.warpPriors()
	for c := range f.Channels {
		f.priors = append(f.priors, f.channelPriors(c, f.sampling[c].spacing)...)
	}
	// A start must be free to follow its pins, so it has a loose prior.
	copy(f.Parameters, []float64{
		warpSize: math.Log(0.02), warpDecay: 4, warpCorner: math.Log(max(2, float64(mostSwings)/2)),
		shiftSize: math.Log(0.01), stretchSize: math.Log(0.001),
	})
	if f.Season > 0 { // years differ by days
		f.Parameters[warpSize], f.Parameters[shiftSize] = math.Log(5e-4), math.Log(5e-4)
	}
	f.clampParameters()
	f.basis = newWarpBasis(f.Model)
	for i := range f.effects {
		f.effects[i] = make([]float64, f.Effects())
	}
	for range f.CovariateSpreads {
		f.Slopes = append(f.Slopes, make([]float64, f.Effects()))
	}
}

func (f *fitter) clampParameters() {
	for a, p := range f.priors {
		f.Parameters[a] = p.clamp(f.Parameters[a])
	}
	f.refreshVariances()
}

// describeChannel sets a channel's sampling, outline, heights and floor, and
// returns the number of rises and falls in its curves.
func (f *fitter) describeChannel(c int) (swings int) {
	channel := &f.Channels[c]
	values, spacing := typicalSampling(f.curves, c)
	f.sampling = append(f.sampling, sampling{values: values, spacing: spacing, times: f.distinctTimes(c)})
	if f.Season > 0 {
		// Where winters are missing, the rest of the year keeps its resolution.
		f.sampling[c].times = min(max(f.sampling[c].times, int(1/spacing+0.5)), baseCells)
		channel.Floor, channel.Jitter = seasonFloor, seasonFloor
		return 0
	}
	swings = 4
	if values >= sparseValues {
		raw := make([][]float64, len(f.curves))
		for i, curve := range f.curves {
			raw[i] = curve.channels[c].y
		}
		priors := f.processPriors(spacing, 1e-4)
		priors[roughSize-smoothSize] = heldAt(absent)
		logs := []float64{0, absent, math.Log(0.01), priors[rate-smoothSize].clamp(math.Log(20))}
		f.fitProcess(c, raw, logs, priors)
		channel.Outline = processOf(logs)
		if outlines, _ := f.outlines(c); len(outlines) > 0 {
			counted, cells := detail(outlines)
			swings, f.StartCells = max(swings, counted), max(f.StartCells, cells)
		}
	}
	channel.Heights = min(3*swings/2-2, maxHeights) // about three for each peak
	// The first ten values get no floor: so few show no fine wiggles.
	features := floorSD * floorSD * f.varianceAboutLine(c)
	channel.Floor = min(features, max(f.varianceBetweenCurves(c)/4, features/50)) * float64(max(values-10, 0)) / float64(15*swings)
	if values >= sparseValues {
		channel.Jitter = max(channel.Floor-channel.Outline.Noise, 0)
	}
	return swings
}

// The floors under the noise that the warps see. Curves that were smoothed before
// have no noise, and their likelihood would rest on their finest wiggles, where the
// model is least right. Both are empirical.
const (
	// floorSD is relative to the size of the features, at 15 values to a rise or a
	// fall. Its variance grows with the values, so that sampling a curve more densely
	// does not narrow its bands. From 0.1 to 0.2 the bands of simulated curves hold
	// 94% to 98%, and the Berkeley boys' growth spurts are aligned alike. Where curves
	// differ by less than twice that, the floor is half their difference, so that it
	// does not hide the timing of precise data.
	floorSD = 0.15
	// seasonFloor is a variance in standard units. It stands for what the spline
	// misses of a sharp edge, such as the last snow.
	seasonFloor = 2e-4
)

// varianceAboutLine returns that of a channel's values about one straight line. It
// measures the curves' features, even where a rise such as growth dwarfs them.
func (f *fitter) varianceAboutLine(channel int) float64 {
	var count, times, squares, products float64
	for _, curve := range f.curves {
		s := curve.channels[channel]
		count += float64(len(s.T))
		times += floats.Sum(s.T)
		squares += dot(s.T, s.T)
		products += dot(s.T, s.y)
	}
	// The values have a mean of 0 and a variance of 1.
	return max(1-products*products/(count*squares-times*times+1e-9), 1e-3)
}

// varianceBetweenCurves returns that of a channel's values about the mean curve and
// their own curve's level, before any alignment.
func (f *fitter) varianceBetweenCurves(channel int) float64 {
	mean := f.pool(channel)
	sums := f.sum(2, func(w *solver, _ int, sum []float64) {
		if s := w.curve.channels[channel]; len(s.T) > 1 {
			differences := spline.LinearAt(mean.times, mean.values, s.T)
			addScaled(differences, -1, s.y)
			sum[0] += float64(len(s.T) - 1)
			sum[1] += float64(len(s.T)-1) * stat.Variance(differences, nil)
		}
	})
	return sums[1] / max(sums[0], 1)
}

// distinctTimes counts a channel's times, over all curves and per unit of the
// target's time, up to baseCells.
func (f *fitter) distinctTimes(channel int) int {
	const resolution = 8 * baseCells
	seen := map[int]bool{}
	_, end, periodic := f.domain()
	eachDesign(f.curves, channel, func(d *design) {
		for _, t := range d.T {
			if periodic {
				t = math.Mod(t+1e-9, end)
			}
			seen[int(t*resolution+nearlyHalf)] = true
		}
	})
	if periodic {
		return min(int(float64(len(seen))/end+0.5), baseCells)
	}
	return min(len(seen)-1, baseCells)
}

// placeTargets chooses the knots of each target that is estimated.
func (f *fitter) placeTargets(narrowest float64) {
	for c := 0; c < len(f.Channels) && f.options.Targets == nil && f.loop.Err() == nil; c++ {
		f.placeKnots(c, narrowest)
	}
}

// guessVariances shares what the first target leaves unexplained among the parts.
func (f *fitter) guessVariances() {
	if f.loop.Err() != nil {
		return
	}
	sums := f.sum(2*len(f.Channels), func(w *solver, i int, sum []float64) {
		w.evaluate(f.effects[i])
		for c, s := range w.curve.channels {
			residuals := w.residuals[w.curve.firstRow(c):][:len(s.y)]
			sum[2*c] += dot(residuals, residuals)
			sum[2*c+1] += float64(len(residuals))
		}
	})
	for c, channel := range f.Channels {
		left := sums[2*c]/sums[2*c+1] + 1e-6
		noise := left / 5
		if channel.Outline.Noise > 0 {
			noise = max(channel.Outline.Noise, left/100)
		}
		copy(f.Parameters[firstParameter(c):], []float64{
			levelSize: math.Log(left / 3), amplitudeSize: math.Log(left / 10), heightSize: math.Log(left / 50), heightDecay: 1,
			smoothSize: math.Log(left / 4), roughSize: math.Log(left / 50), noiseSize: math.Log(noise),
			rate: math.Log(max(channel.Outline.Rate, 20)),
		})
		if f.Season > 0 {
			f.Parameters[firstParameter(c)+roughSize] = math.Log(left / 2)
		}
	}
	f.clampParameters()
}
