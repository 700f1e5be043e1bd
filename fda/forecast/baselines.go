package forecast

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/forecast/internal/normal"
)

// guess is a point forecast at the future times, with the errors that its
// method makes on each training curve when that curve is left out.
type guess struct {
	future []float64
	errors [][]float64 // truth minus forecast, by example
	ridge  float64     // the variance added to each feature, if there are any
}

func futures(examples []*example) [][]float64 {
	return column(examples, func(e *example) []float64 { return e.future })
}

// meanGuess forecasts the training curves' mean.
func meanGuess(examples []*example) guess {
	g := guess{future: normal.Mean(futures(examples))}
	n := float64(len(examples))
	for _, e := range examples {
		miss := floats.SubTo(make([]float64, len(g.future)), e.future, g.future)
		floats.Scale(n/(n-1), miss)
		g.errors = append(g.errors, miss)
	}
	return g
}

// persistenceGuess adds the last observed departure from the mean to the mean.
func persistenceGuess(examples []*example, seen []float64) guess {
	g, last, n := meanGuess(examples), len(seen)-1, float64(len(examples))
	usual := 0.0
	for _, e := range examples {
		usual += e.seen[last] / n
	}
	floats.AddConst(seen[last]-usual, g.future)
	for i, e := range examples {
		floats.AddConst((usual-e.seen[last])*n/(n-1), g.errors[i])
	}
	return g
}

// ridges are the candidates for a ridge, relative to the variance of the values
// that are conditioned on.
var ridges = []float64{1e-5, 1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 100}

// conditionalGuess is the normal conditional of the future on some features, at
// the ridge with the least leave-one-out error. That is ridge regression, whose
// error on a left-out curve is its residual over one minus its leverage.
func conditionalGuess(features, futures [][]float64, given []float64) guess {
	const most = 64
	basis, n := normal.NewBasis(features, most, 1), float64(len(features))
	mean := normal.Mean(futures)
	departure := floats.SubTo(make([]float64, len(given)), given, basis.Mean)
	slopes := make([][]float64, basis.Len())
	for k, scores := range basis.Scores {
		slopes[k] = make([]float64, len(mean))
		for i, future := range futures {
			floats.AddScaled(slopes[k], scores[i]/(n-1), future)
		}
	}
	at := func(ridge float64) (g guess, squares float64) {
		g.future, g.ridge = slices.Clone(mean), ridge*basis.Total
		kept := make([]float64, basis.Len())
		for k, loading := range basis.Loadings {
			variance := floats.Dot(loading, loading)
			kept[k] = variance / (variance + g.ridge)
			floats.AddScaled(g.future, kept[k]*floats.Dot(loading, departure)/variance, slopes[k])
		}
		for i, future := range futures {
			miss, leverage := floats.SubTo(make([]float64, len(mean)), future, mean), 1/n
			for k, scores := range basis.Scores {
				floats.AddScaled(miss, -kept[k]*scores[i], slopes[k])
				leverage += kept[k] * scores[i] * scores[i] / (n - 1)
			}
			floats.Scale(1/(1-leverage), miss)
			g.errors, squares = append(g.errors, miss), squares+floats.Dot(miss, miss)
		}
		return g, squares
	}
	best, least := guess{}, math.Inf(1)
	for _, ridge := range ridges {
		if g, squares := at(ridge); best.future == nil || squares < least {
			best, least = g, squares
		}
	}
	return best
}

// unregisteredGuess is the normal conditional on the raw curves.
func unregisteredGuess(examples []*example, seen []float64) guess {
	return conditionalGuess(column(examples, func(e *example) []float64 { return e.seen }), futures(examples), seen)
}

// joinedGuess is the unregistered conditional, made to start at the last
// observation. Its ridge leaves a gap there, which is carried forward as far as
// the left-out curves' gaps foretell their errors.
func joinedGuess(f *frame, examples []*example, seen []float64) guess {
	last := len(seen) - 1
	extended := column(examples, func(e *example) []float64 { return append([]float64{e.seen[last]}, e.future...) })
	g := conditionalGuess(column(examples, func(e *example) []float64 { return e.seen }), extended, seen)
	carry := make([]float64, len(g.future))
	for _, miss := range g.errors {
		floats.AddScaled(carry, miss[0], miss)
	}
	for j, t := range f.future {
		carry[j+1] = min(max(carry[j+1]/(carry[0]+tiny), 0), 1) * math.Exp((f.now()-t)/(4*reach))
	}
	floats.AddScaled(g.future[1:], seen[last]-g.future[0], carry[1:])
	g.future = g.future[1:]
	for i, miss := range g.errors {
		floats.AddScaled(miss[1:], -miss[0], carry[1:])
		g.errors[i] = miss[1:]
	}
	return g
}
