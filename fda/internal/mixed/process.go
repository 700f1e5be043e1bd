package mixed

import (
	"math"

	"github.com/warpline/warpline/fda/internal/matern"
)

const (
	// difference is the step in a logarithm by which the filter is differentiated.
	// It biases an estimate by half as much.
	difference = 1e-4
	unmoved    = processParameters
)

// filterBank holds S for one design, and S with each parameter moved a little.
type filterBank struct {
	design  *design
	logs    [processParameters]float64
	filters [processParameters + 1]matern.Filter
	ready   [processParameters + 1]bool

	moved, solved, base, product []float64
}

// at returns the filter with one parameter moved, or none.
func (b *filterBank) at(logs []float64, d *design, moved int) *matern.Filter {
	if asked := [processParameters]float64(logs); d != b.design || asked != b.logs {
		b.design, b.logs = d, asked
		clear(b.ready[:])
	}
	if !b.ready[moved] {
		own := b.logs
		if moved != unmoved {
			own[moved] += difference
		}
		b.filters[moved].Factor(processOf(own[:]), d.Design)
		b.ready[moved] = true
	}
	return &b.filters[moved]
}

// part is one channel's rows of a [linearised].
type part struct {
	plain, white, solved []float64
	columns              int
}

// normaliser returns log det S over the values that count, plus what the jitter
// would add to |We|² on average.
func (c *Channel) normaliser(filter *matern.Filter) float64 {
	logDet := (1 - c.Quiet) * filter.LogDet()
	if c.Jitter == 0 {
		return logDet
	}
	return logDet + c.Jitter*filter.Trace()
}

// processScores are a process's part of some [scores].
type processScores struct {
	gradient, information []float64
	stride                int // between the rows of the information
}

// score adds the derivatives of the log likelihood in the parameters that are not
// held, and S's own part of the information. By the envelope theorem e may be kept fixed, and so
//
//	−2·dℓ = share·(d log det S + d|WU|²) + d|We|².
//
// It returns W·∂S·V⁻¹(y − mean) in the memory of out, a column for each parameter.
// The bank must have been asked for the design.
func (b *filterBank) score(c *Channel, p part, priors []prior, share float64, sum processScores, out []float64) []float64 {
	logs, rows := b.logs, len(b.design.T)
	filter := b.at(logs[:], b.design, unmoved)
	b.moved, b.solved = resize(b.moved, rows*p.columns), resize(b.solved, rows)
	b.base, b.product = resize(b.base, rows), resize(b.product, rows)
	for j := range b.solved {
		b.solved[j] = p.solved[(j+1)*p.columns-1]
	}
	filter.Multiply(b.solved, b.base)
	squares := func(white []float64) float64 {
		residuals := 0.0
		for j := p.columns - 1; j < len(white); j += p.columns {
			residuals += white[j] * white[j]
		}
		return share*dot(white, white) + (1-share)*residuals
	}
	before := share*c.normaliser(filter) + squares(p.white[:len(b.moved)])
	out = zeros(out, rows*processParameters)
	for a := range processParameters {
		if priors[a].held() {
			continue
		}
		moved := b.at(logs[:], b.design, a)
		moved.Whiten(p.plain, b.moved, p.columns)
		sum.gradient[a] -= (share*c.normaliser(moved) + squares(b.moved) - before) / (2 * difference)
		moved.Multiply(b.solved, b.product)
		for j, value := range b.product {
			out[j*processParameters+a] = (value - b.base[j]) / difference
		}
	}
	filter.Whiten(out, out, processParameters)
	var gram [processParameters * processParameters]float64
	addGram(gram[:], out, processParameters)
	b.addJitterInformation(gram[:], c.Jitter, priors)
	for a := range processParameters {
		addScaled(sum.information[a*sum.stride:], 1, gram[a*processParameters:][:a+1])
	}
	return out
}

// addJitterInformation adds about what the jitter would add to the average information.
// With sₐ a parameter's share in the spectrum of S, that is Σ sₐ·s_b·jitter/S over the
// frequencies. The trace of S⁻¹ gives those sums with one share and with none, and so
// a lower bound and, on the diagonal, an upper one.
func (b *filterBank) addJitterInformation(gram []float64, jitter float64, priors []prior) {
	const between = 0.1 // of the way to the upper bound; empirical
	total := 0.0
	if jitter > 0 {
		total = jitter * b.filters[unmoved].Trace()
	}
	var shares [processParameters]float64
	for a := range shares {
		if total == 0 || priors[a].held() {
			continue
		}
		shares[a] = (total - jitter*b.filters[a].Trace()) / difference
		addScaled(gram[a*processParameters:], shares[a]/total, shares[:a+1])
		gram[a*processParameters+a] += between * max(math.Abs(shares[a])-shares[a]*shares[a]/total, 0)
	}
}

// fitProcess moves the logarithms of a process's parameters to their estimates for
// one channel's values, which are given for each curve, with no effects.
func (s *sample) fitProcess(channel int, values [][]float64, logs []float64, priors []prior) {
	const mostIterations, n = 25, processParameters
	search := newAscent(priors)
	for range mostIterations {
		sums := s.sum(n+n*n, func(w *solver, i int, sum []float64) {
			bank := &w.filters[channel]
			filter := bank.at(logs, w.curve.channels[channel].design, unmoved)
			white, solved := resize(w.scratch[0], len(values[i])), resize(w.scratch[1], len(values[i]))
			filter.Whiten(values[i], white, 1)
			filter.WhitenTransposed(white, solved, 1)
			working := bank.score(&Channel{Quiet: s.Channels[channel].Quiet}, part{values[i], white, solved, 1}, priors, 1, processScores{sum[:n], sum[n:], n}, w.scratch[2])
			w.scratch = [3][]float64{white, solved, working}
		})
		if search.step(logs, sums[:n], sums[n:]).taken < 10*s.settled() {
			return
		}
	}
}
