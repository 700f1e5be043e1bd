package mixed

import (
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/matern"
	"github.com/warpline/warpline/fda/internal/median"
)

// design is the times of a series, with what depends on them alone. Neighbouring
// curves that were observed alike share one, and so share a factored filter.
type design struct {
	matern.Design
	cosines []float64 // the terms of m, a row for each time
}

// series is one channel of a curve, in standard units.
type series struct {
	*design
	y []float64
}

// pin is a pseudo-observation g(observed) = target, with an error of that sd.
type pin struct{ observed, target, sd float64 }

// observed is a curve as the solver takes it. Its rows are the values of each
// channel in turn, and then the pins.
type observed struct {
	channels   []series
	pins       []pin
	covariates []float64 // centred and scaled
}

// firstRow returns the row of a channel's first value.
func (o *observed) firstRow(channel int) int {
	row := 0
	for _, s := range o.channels[:channel] {
		row += len(s.y)
	}
	return row
}

func (o *observed) values() int { return o.firstRow(len(o.channels)) }

func (o *observed) rows() int { return o.values() + len(o.pins) }

// validate reports curves that do not fit together.
func validate(curves []Curve, channels int) error {
	for i, c := range curves {
		if len(c.Channels) != channels || channels == 0 {
			return fda.Invalidf("curve %d has %d channels, but the model has %d", i+1, len(c.Channels), channels)
		}
		if len(c.Covariates) != len(curves[0].Covariates) {
			return fda.Invalidf("curve %d has %d covariates, but the first has %d", i+1, len(c.Covariates), len(curves[0].Covariates))
		}
	}
	return nil
}

// newChannel returns a channel with the mean and the standard deviation of its values.
func newChannel(curves []Curve, channel int) (Channel, error) {
	var count, largest float64
	for _, c := range curves {
		for _, y := range c.Channels[channel].Y {
			count++
			largest = max(largest, math.Abs(y))
		}
	}
	// In units of the largest value no square can overflow.
	var mean, squares float64
	for _, c := range curves {
		for _, y := range c.Channels[channel].Y {
			mean += y / largest / count
		}
	}
	for _, c := range curves {
		for _, y := range c.Channels[channel].Y {
			squares += (y/largest - mean) * (y/largest - mean)
		}
	}
	spread := math.Sqrt(squares / count)
	if !(spread > 1e-13) {
		return Channel{}, fda.Invalidf("the values do not vary, so there is nothing to register")
	}
	return Channel{Centre: mean * largest, Spread: spread * largest}, nil
}

// standardise returns the curves in the model's units, without pins or covariates.
func (m *Model) standardise(curves []Curve) []observed {
	all := make([]observed, len(curves))
	for i, curve := range curves {
		all[i].channels = make([]series, len(m.Channels))
		for c, given := range curve.Channels {
			s := series{y: make([]float64, len(given.Y))}
			for j, y := range given.Y {
				s.y[j] = (y - m.Channels[c].Centre) / m.Channels[c].Spread
			}
			if before := curves[max(i-1, 0)].Channels[c]; i > 0 && slices.Equal(before.T, given.T) && slices.Equal(before.Weights, given.Weights) {
				s.design = all[i-1].channels[c].design
			} else {
				s.design = m.newDesign(c, given.T, given.Weights)
			}
			all[i].channels[c] = s
		}
	}
	return all
}

func (m *Model) newDesign(channel int, times, weights []float64) *design {
	d := &design{Design: matern.Design{T: times, Weights: weights}}
	d.setCosines(m.Channels[channel].Heights)
	d.envelop(&m.Channels[channel])
	return d
}

// setCosines fills in √2·cos(kπt) for k = 1 to terms, by Chebyshev's recurrence.
func (d *design) setCosines(terms int) {
	d.cosines = make([]float64, 0, terms*len(d.T))
	if terms == 0 {
		return
	}
	for _, t := range d.T {
		cosine := math.Cos(math.Pi * t)
		before, current := math.Sqrt2, math.Sqrt2*cosine
		for range terms {
			d.cosines = append(d.cosines, current)
			before, current = current, 2*cosine*current-before
		}
	}
}

// eachDesign calls do once for each design of a channel.
func eachDesign(curves []observed, channel int, do func(*design)) {
	var last *design
	for _, curve := range curves {
		if d := curve.channels[channel].design; d != last {
			do(d)
			last = d
		}
	}
}

// typicalSampling returns the median number of values in a channel's series that
// have any, and the median over those of the lower quartile of their spacings.
func typicalSampling(curves []observed, channel int) (values int, spacing float64) {
	var (
		counts          []int
		quartiles, gaps []float64
		last            *design
	)
	for _, curve := range curves {
		s := curve.channels[channel]
		if len(s.y) > 0 {
			counts = append(counts, len(s.y))
		}
		if len(s.y) < 2 {
			continue
		}
		if s.design != last {
			gaps, last = gaps[:0], s.design
			for j, t := range s.T[1:] {
				gaps = append(gaps, t-s.T[j])
			}
			slices.Sort(gaps)
		}
		quartiles = append(quartiles, gaps[len(gaps)/4])
	}
	if len(quartiles) == 0 {
		return 1, 1
	}
	return median.Of(counts), median.Of(quartiles)
}

// The errors of a held landmark. While the model is fitted it is held loosely,
// since a stiff, curved constraint leaves Gauss-Newton only tiny steps.
const looseLandmark, exactLandmark = 1e-3, 1e-7

// pinLandmarks pins each curve's landmarks to their mean times.
func pinLandmarks(curves []Curve, all []observed) error {
	var sums []float64
	count := 0.0
	for i, c := range curves {
		if len(c.Landmarks) == 0 {
			continue
		}
		if sums == nil {
			sums = make([]float64, len(c.Landmarks))
		}
		if len(c.Landmarks) != len(sums) {
			return fda.Invalidf("curve %d has %d landmarks, but an earlier one has %d", i+1, len(c.Landmarks), len(sums))
		}
		addScaled(sums, 1, c.Landmarks)
		count++
	}
	for i, c := range curves {
		for j, t := range c.Landmarks {
			all[i].pins = append(all[i].pins, pin{observed: t, target: sums[j] / count, sd: looseLandmark})
		}
	}
	return nil
}
