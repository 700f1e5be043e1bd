package forecast

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// folds is the usual number: each training set keeps nine tenths of the curves.
	folds = 10
	// maxTrials bounds the training curves that are forecast, and so the time.
	maxTrials = 80
	// trialPairs is how many pairs of draws give a trial's mean and variance.
	trialPairs = 24
)

// trial is the forecast of a training curve from the other folds. Its vectors
// hold the future times, and then the end.
type trial struct {
	example          int
	known            int // how many future times the curve reaches
	errors, variance []float64
}

// lasting returns the indices of the curves that outlast the observed part.
func (p *Problem) lasting() (indices []int) {
	for i, e := range p.examples {
		if e.known > 0 {
			indices = append(indices, i)
		}
	}
	return indices
}

// trialCurves returns the indices of the curves to forecast: the lasting ones, if
// they are enough. They are sorted by their last seen value, so that folds are
// alike and the curves' order does not matter.
func (p *Problem) trialCurves() []int {
	lasting := p.lasting()
	if len(lasting) < MinCurves {
		lasting = make([]int, len(p.examples))
		for i := range lasting {
			lasting[i] = i
		}
	}
	last := len(p.seen) - 1
	slices.SortStableFunc(lasting, func(i, j int) int {
		a, b := p.examples[i], p.examples[j]
		return cmp.Or(cmp.Compare(a.seen[last], b.seen[last]), slices.Compare(a.seen, b.seen))
	})
	return thin(lasting, maxTrials, 1)
}

// crossValidate returns the ridge with the least error on training curves that
// the method has not seen, and those trials. The registration is not repeated:
// one curve has little part in the warps of the others.
func (p *Problem) crossValidate(ctx context.Context) (ridge float64, best []trial, err error) {
	chosen := p.trialCurves()
	ridges := p.method.ridges()
	cuts := p.usualCuts()
	trials := make([][]trial, len(ridges))
	for fold := range min(folds, len(chosen)) {
		var held []int
		for k := fold; k < len(chosen); k += folds {
			held = append(held, chosen[k])
		}
		var rest []*example
		for i, e := range p.examples {
			if !slices.Contains(held, i) {
				rest = append(rest, e)
			}
		}
		m := p.train(rest)
		for _, i := range held {
			if err := ctx.Err(); err != nil {
				return 0, nil, err
			}
			var from [][]float64
			for r, ridge := range ridges {
				d := newDrawer(p.frame, m, m.matcher(p.examples[i].seen, cuts, ridge))
				matches := d.match(m.prior(), from)
				trials[r] = append(trials[r], p.try(i, d, matches))
				from = starts(matches)
			}
		}
	}
	least := math.Inf(1)
	for r := range ridges {
		if squares := squaredError(trials[r]); best == nil || squares < least {
			ridge, best, least = ridges[r], trials[r], squares
		}
	}
	return ridge, best, nil
}

func (p *Problem) try(i int, d *drawer, matches []match) trial {
	var m moments
	x := make([]float64, len(p.future)+1)
	read := func() []float64 { return append(append(x[:0], d.values...), d.end()) }
	d.antithetic(matches, trialPairs, func() { m.add(read()) })
	if p.options.Method == Paper {
		d.centre(matches)
		copy(m.mean, read())
	}
	e := p.examples[i]
	errors := append(slices.Clone(e.future), e.end())
	floats.Sub(errors, m.mean)
	return trial{example: i, known: max(e.known, 1), errors: errors, variance: m.variances()}
}

// squaredError sums over the future values that the trials' curves have.
func squaredError(trials []trial) float64 {
	sum := 0.0
	for _, t := range trials {
		sum += floats.Dot(t.errors[:t.known], t.errors[:t.known])
	}
	return sum
}
