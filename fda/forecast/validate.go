package forecast

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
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

// trialCurves returns the indices of the curves to forecast: those that outlast
// the observed part, if they are enough. They are sorted by their last seen
// value, so that folds are alike and the curves' order does not matter.
func (p *Problem) trialCurves() []int {
	var all, lasting []int
	for i, e := range p.examples {
		if all = append(all, i); e.known > 0 {
			lasting = append(lasting, i)
		}
	}
	if len(lasting) < MinCurves {
		lasting = all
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
	chosen, ridges, cuts := p.trialCurves(), p.method.ridges(), p.usualCuts()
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
				trials[r], from = append(trials[r], p.try(i, d, matches)), starts(matches)
			}
		}
	}
	least := math.Inf(1)
	for r := range ridges {
		if squares := sumOver(trials[r], func(t *trial, j int) float64 { return t.errors[j] * t.errors[j] }); best == nil || squares < least {
			ridge, best, least = ridges[r], trials[r], squares
		}
	}
	return ridge, best, nil
}

func (p *Problem) try(i int, d *drawer, matches []match) trial {
	var m moments
	x := make([]float64, len(p.future)+1)
	read := func() []float64 { return append(append(x[:0], d.values...), d.end()) }
	d.survey(matches, trialPairs, func() { m.add(read()) })
	if p.options.Method == Paper {
		d.centre(matches)
		copy(m.mean, read())
	}
	e := p.examples[i]
	errors := append(slices.Clone(e.future), e.end())
	floats.Sub(errors, m.mean)
	return trial{example: i, known: max(e.known, 1), errors: errors, variance: m.variances()}
}

// sumOver adds a term for each future value that the trials' curves have.
func sumOver(trials []trial, term func(t *trial, j int) float64) float64 {
	sum := 0.0
	for i := range trials {
		for j := range trials[i].known {
			sum += term(&trials[i], j)
		}
	}
	return sum
}

// blend returns the share of another guess, between 0 and 1, that gives the
// least squared error, and changes the trials' errors to those of the mixture.
func blend(trials []trial, other guess) float64 {
	gap := func(t *trial, j int) float64 { return t.errors[j] - other.errors[t.example][j] }
	share := sumOver(trials, func(t *trial, j int) float64 { return t.errors[j] * gap(t, j) }) /
		(sumOver(trials, func(t *trial, j int) float64 { return gap(t, j) * gap(t, j) }) + tiny)
	share = min(max(share, 0), 1)
	for i := range trials {
		for j := range other.future {
			trials[i].errors[j] -= share * gap(&trials[i], j)
		}
	}
	return share
}
