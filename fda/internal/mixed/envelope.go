package mixed

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Curves often wiggle more in some parts than in others, such as about their peaks.
// A stationary residual would leave the excess to the warps. So r(t) is multiplied
// by an envelope, whose logarithm is a short cosine series in observed time.

const envelopeTerms, envelopeBins = 8, 24

// envelopeAt returns a channel's envelope at some times, or nil if it has none.
func (c *Channel) envelopeAt(times []float64) []float64 {
	if len(c.Envelope) == 0 {
		return nil
	}
	d := design{}
	d.T = times
	d.setCosines(len(c.Envelope))
	sizes := make([]float64, len(times))
	for j := range sizes {
		sizes[j] = math.Exp(dot(c.Envelope, d.cosines[j*len(c.Envelope):]))
	}
	return sizes
}

// envelop gives a design a channel's envelope in place of its own. The weights keep
// the noise out of it.
func (d *design) envelop(c *Channel) {
	sizes := c.envelopeAt(d.T)
	if sizes == nil {
		return
	}
	weights := make([]float64, len(sizes))
	for j, size := range sizes {
		weights[j] = orOne(d.Weights, j) * square(size/orOne(d.Scales, j))
	}
	d.Weights, d.Scales = weights, sizes
}

// innovations are sums over the values in a bin of time.
type innovations struct {
	count float64
	// squares is the expected sum of the whitened residuals' squares, jitter included.
	// It is about the count if the envelope is right.
	squares float64
	noise   float64 // the degrees of freedom that are the noise's
}

// fitEnvelopes takes a step of Fisher scoring in each channel's envelope.
func (f *fitter) fitEnvelopes() {
	sums := f.sum(3*envelopeBins*len(f.Channels), func(w *solver, i int, sum []float64) {
		w.linearise(f.effects[i])
		w.complete()
		columns := len(w.sds) + 1
		for c, s := range w.curve.channels {
			trace := w.filter(c).Trace() / float64(len(s.T))
			white, noise := w.linear.white[w.curve.firstRow(c)*columns:], processOf(f.processLogs(c)).Noise
			for j, t := range s.T {
				row := white[j*columns:][:columns]
				bin := sum[3*(c*envelopeBins+min(max(int(t*envelopeBins+1e-7), 0), envelopeBins-1)):]
				bin[0]++
				bin[1] += dot(row, row) + f.Channels[c].Jitter*trace
				bin[2] += noise * trace
			}
		}
	})
	for c := 0; c < len(f.Channels) && f.loop.Err() == nil; c++ {
		var bins []innovations
		for bin := range slices.Chunk(sums[3*c*envelopeBins:][:3*envelopeBins], 3) {
			bins = append(bins, innovations{count: bin[0], squares: bin[1], noise: bin[2]})
		}
		if channel := &f.Channels[c]; channel.updateEnvelope(bins, channel.Jitter/processOf(f.processLogs(c)).Noise) {
			eachDesign(f.curves, c, func(d *design) { d.envelop(channel) })
			for _, w := range f.solvers {
				w.filters[c].design = nil
			}
		}
	}
}

// updateEnvelope reports whether the channel has an envelope after the step. It gets
// one only if the size of r varies by more than chance.
func (c *Channel) updateEnvelope(bins []innovations, jitterShare float64) bool {
	// The χ² of the terms passes this by chance once in a hundred times.
	const significant = 20
	// Below this share of the degrees of freedom, r is too faint to be measured in parts.
	const faint = 0.05
	var all innovations
	for _, bin := range bins {
		all = innovations{all.count + bin.count, all.squares + bin.squares, all.noise + bin.noise}
	}
	share := 1 - all.noise/all.count // how far the innovations follow the size of r
	if share < faint {
		return false
	}
	d := design{}
	for b := range bins {
		d.T = append(d.T, (float64(b)+0.5)/envelopeBins)
	}
	d.setCosines(envelopeTerms)
	coefficients := make([]float64, envelopeTerms)
	copy(coefficients, c.Envelope)
	for b, bin := range bins {
		// Ten values of the mean size steady a bin that has few.
		ratio := (bin.squares/all.squares*all.count + 10) / (bin.count + 10)
		step := min(max(math.Log(ratio)/(2*share), -1), 1)
		addScaled(coefficients, step/envelopeBins, d.cosines[b*envelopeTerms:][:envelopeTerms])
	}
	// The jitter, which has that share in the noise, adds no chance of its own.
	statistic := dot(coefficients, coefficients) * 2 * all.count * share * share / max(1-all.noise/all.count*jitterShare, share)
	if c.Envelope == nil && statistic < significant {
		return false
	}
	// The shrinkage of James and Stein.
	floats.Scale(max(1-(envelopeTerms-2)/statistic, 0), coefficients)
	c.Envelope = coefficients
	return true
}
