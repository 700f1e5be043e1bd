// Package tally counts draws in fixed bins. Counts add exactly, so quantiles do
// not depend on how the draws were shared among tasks, and take the same memory
// for any number of draws.
package tally

import (
	"encoding/binary"
	"errors"
	"math"
)

// A standardised value z goes to u = z/(knee + |z|), and each side of zero is cut
// into even bins of u. They cover the whole line, and the one at z is about
// (knee + |z|)²/(knee·side) wide: 0.008 at the centre and 0.018 at ±2. Zero has a
// bin of its own, so that a quantity that never varies has exact quantiles.
const (
	knee = 4
	side = 512
	bins = 2*side + 1
)

// Tally holds a histogram for each of several quantities.
type Tally struct{ counts [][bins]uint64 }

// New returns an empty tally of that many quantities.
func New(quantities int) *Tally { return &Tally{make([][bins]uint64, quantities)} }

// Add counts one standardised value of every quantity.
func (t *Tally) Add(values []float64) {
	for i, z := range values {
		bin := int(side*(1+z/(knee+math.Abs(z))) + 0.5 + math.Copysign(0.5, z))
		if z == 0 {
			bin = side
		}
		t.counts[i][min(max(bin, 0), bins-1)]++
	}
}

// Quantiles returns a quantity's quantiles at increasing probabilities. Each lies
// in the same bin as the exact one.
func (t *Tally) Quantiles(quantity int, probabilities []float64) []float64 {
	counts := &t.counts[quantity]
	total := uint64(0)
	for _, count := range counts {
		total += count
	}
	quantiles := make([]float64, len(probabilities))
	bin := 0
	below := uint64(0)
	for k, p := range probabilities {
		rank := p * float64(total)
		for bin < bins-1 && (counts[bin] == 0 || float64(below+counts[bin]) < rank) {
			below += counts[bin]
			bin++
		}
		quantiles[k] = value(bin, (rank-float64(below))/float64(counts[bin]))
	}
	return quantiles
}

// value returns the z that lies some fraction into a bin.
func value(bin int, fraction float64) float64 {
	if bin == side {
		return 0
	}
	if bin > side {
		bin--
	}
	const outermost = 1 - 0.5/side
	u := min(max((float64(bin)+fraction)/side-1, -outermost), outermost)
	return knee * u / (1 - math.Abs(u))
}

// Encode returns the bins that are not empty, as pairs of varints: the distance
// from the previous one, and the count.
func (t *Tally) Encode() []byte {
	var data []byte
	gap := uint64(0)
	for i := range t.counts {
		for _, count := range &t.counts[i] {
			if count > 0 {
				data = binary.AppendUvarint(data, gap)
				data = binary.AppendUvarint(data, count)
				gap = 0
			}
			gap++
		}
	}
	return data
}

// Merge adds the counts that another tally of the same quantities encoded.
func (t *Tally) Merge(data []byte) error {
	size := uint64(len(t.counts) * bins)
	for at := uint64(0); len(data) > 0; {
		gap, n := binary.Uvarint(data)
		count, m := binary.Uvarint(data[max(n, 0):])
		if n <= 0 || m <= 0 || gap >= size-at {
			return errors.New("a tally of draws is malformed, or belongs to another forecast")
		}
		at += gap
		data = data[n+m:]
		t.counts[at/bins][at%bins] += count
	}
	return nil
}
