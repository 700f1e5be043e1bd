package mixed

import (
	"math"
	"slices"

	"github.com/warpline/warpline/fda/internal/median"
)

// profileNodes divides the year for the profile of the residual's size.
const profileNodes = 24

// profilePlace returns the two nodes of the profile about a time of the target, and
// how far along from the first to the second it lies.
func (m *Model) profilePlace(s float64) (left, right int, along float64) {
	x := (s/m.Season - math.Floor(s/m.Season)) * profileNodes
	left = min(int(x), profileNodes-1)
	return left, (left + 1) % profileNodes, x - float64(left)
}

// scales returns a channel's profile or envelope at observed times, or nil. A profile
// moves with the season, as the noise of rain does.
func (m *Model) scales(channel int, times []float64, g *inverseWarp) []float64 {
	profile := m.Channels[channel].Profile
	if len(profile) == 0 {
		return m.Channels[channel].envelopeAt(times)
	}
	scales := make([]float64, len(times))
	for j, t := range times {
		left, right, along := m.profilePlace(g.at(t))
		scales[j] = profile[left]*(1-along) + profile[right]*along
	}
	return scales
}

// departure is one value's residual at the mode.
type departure struct {
	time, residual float64 // the time is the target's
	hidden         float64 // the variance that the effects took from the residual
}

// weighResiduals estimates how the residual's size varies over the year, and gives
// outliers a larger size of their own. As in a generalised linear model, the sizes
// are then held while the means are fitted.
func (f *fitter) weighResiduals() {
	departures := make([][]departure, len(f.curves))
	f.each(func(w *solver, i int) {
		w.linearise(f.effects[i])
		w.complete()
		q := len(w.sds)
		for _, s := range w.curve.channels {
			for _, t := range s.T {
				z := w.linear.plain[len(departures[i])*(q+1):]
				departures[i] = append(departures[i], departure{time: w.warp.at(t), residual: z[q], hidden: dot(z[:q], z)})
			}
		}
	})
	before := f.outlierLimits
	f.outliers, f.outlierLimits = 0, 0
	for c := 0; c < len(f.Channels) && f.loop.Err() == nil; c++ {
		own := make([][]departure, len(f.curves))
		for i, curve := range f.curves {
			own[i] = departures[i][curve.firstRow(c):][:len(curve.channels[c].y)]
		}
		limit := f.outlierLimit(c, own)
		f.Channels[c].Profile, f.Channels[c].Quiet = f.profile(own, limit)
		f.rescale(c, own, limit)
		f.outlierLimits += limit
	}
	// Outliers inflate the residuals of their neighbours, and so hide each other at first.
	const falling = 0.95
	f.unmasking = f.outliers > 0 && (before == 0 || f.outlierLimits < falling*before)
}

// weighted reports whether the size of any residual varies.
func (f *fitter) weighted() bool {
	return f.outliers > 0 || slices.ContainsFunc(f.Channels, func(c Channel) bool { return len(c.Profile)+len(c.Envelope) > 0 })
}

// outlierLimit returns the residual beyond which a value is an outlier: four robust
// standard deviations of the noisiest quarter of the year. So a shower in a dry
// month is none.
func (f *fitter) outlierLimit(channel int, departures [][]departure) float64 {
	const sds, medianOfChiSquare, parts = 4, 0.455, 8
	var squares [parts][]float64
	for _, own := range departures {
		for _, d := range own {
			left, _, _ := f.profilePlace(d.time)
			part := left * parts / profileNodes
			squares[part] = append(squares[part], d.residual*d.residual/medianOfChiSquare+d.hidden)
		}
	}
	largest := f.Channels[channel].Floor
	for part := range parts {
		if quarter := slices.Concat(squares[part], squares[(part+1)%parts]); len(quarter) > 0 {
			largest = max(largest, median.Of(quarter))
		}
	}
	return sds * math.Sqrt(largest)
}

// profile returns the residual's standard deviation at each node, relative to their
// geometric mean. They are shrunk towards each other as far as chance explains them,
// and there is no profile if it explains most. See also [Channel.Quiet].
func (f *fitter) profile(departures [][]departure, limit float64) (scales []float64, quiet float64) {
	// A quiet time counts at most this many times as much as the mean, since its
	// residuals are far from normal.
	const quietest = 8
	var squares, counts [profileNodes]float64
	var total, count float64
	for _, own := range departures {
		for _, d := range own {
			if math.Abs(d.residual) > limit {
				continue
			}
			variance := d.residual*d.residual + d.hidden
			left, right, along := f.profilePlace(d.time)
			for k, weight := range [4]float64{(1 - along) / 4, (2 - along) / 4, (1 + along) / 4, along / 4} {
				node := [4]int{(left + profileNodes - 1) % profileNodes, left, right, (right + 1) % profileNodes}[k]
				squares[node] += weight * variance
				counts[node] += weight
			}
			total += variance
			count++
		}
	}
	mean := total/count + leastNoise
	logs, chances := make([]float64, profileNodes), make([]float64, profileNodes)
	var centre, spread, chance float64
	for node := range logs {
		variance := (squares[node] + mean) / (counts[node] + 1)
		quiet += max(1-variance*quietest/mean, 0) * counts[node] / count
		logs[node] = math.Log(max(variance, mean/quietest))
		chances[node] = 1.5 / (counts[node] + 1) // empirical, for these weights and daily weather
		centre += logs[node] / profileNodes
	}
	for node := range logs {
		logs[node] -= centre
		spread += logs[node] * logs[node] * counts[node] / count
		chance += chances[node] * counts[node] / count
	}
	if spread < 2*chance+0.02 {
		return nil, 0
	}
	for node := range logs {
		logs[node] = math.Exp(logs[node] / 2 * (spread - chance) / (spread - chance + chances[node]))
	}
	return logs, quiet
}

// rescale gives a channel's series their scales. An outlier's grows faster than its
// residual, so that its influence falls again.
func (f *fitter) rescale(channel int, departures [][]departure, limit float64) {
	var (
		g    inverseWarp
		last *design
	)
	for i := range f.curves {
		own := &f.curves[i].channels[channel]
		g.set(f.basis, f.effects[i])
		scales := f.scales(channel, own.T, &g)
		for j, d := range departures[i] {
			if excess := math.Abs(d.residual) / limit; excess > 1 {
				if scales == nil {
					scales = slices.Repeat([]float64{1}, len(own.T))
				}
				scales[j] *= min(excess*excess*excess, 1e6)
				f.outliers++
			}
		}
		if last == nil || !slices.Equal(last.T, own.T) || !slices.Equal(last.Weights, own.Weights) || !slices.Equal(last.Scales, scales) {
			last = &design{Design: own.Design, cosines: own.cosines}
			last.Scales = scales
		}
		own.design = last
	}
}

// followProfile gives a new curve the scales of the model's profile at the effects u.
func (w *solver) followProfile(u []float64) {
	w.warp.set(w.basis, u)
	for c, own := range w.curve.channels {
		scaled := *own.design
		scaled.Scales = w.scales(c, own.T, &w.warp)
		w.curve.channels[c].design = &scaled
	}
}
