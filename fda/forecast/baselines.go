package forecast

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/forecast/internal/normal"
)

// pointForecast holds values at the future times, with the errors that its
// method makes on each training curve when that curve is left out.
type pointForecast struct {
	future []float64
	errors [][]float64 // truth minus forecast, by example
	ridge  float64     // the variance added to each feature, if there are any
}

func futures(examples []*example) [][]float64 {
	return column(examples, func(e *example) []float64 { return e.future })
}

// meanForecast forecasts the training curves' mean.
func meanForecast(examples []*example) pointForecast {
	g := pointForecast{future: normal.Mean(futures(examples))}
	n := float64(len(examples))
	for _, e := range examples {
		residual := floats.SubTo(make([]float64, len(g.future)), e.future, g.future)
		floats.Scale(n/(n-1), residual)
		g.errors = append(g.errors, residual)
	}
	return g
}

// persistenceForecast adds the last observed departure from the mean to the mean.
func persistenceForecast(examples []*example, seen []float64) pointForecast {
	g := meanForecast(examples)
	last := len(seen) - 1
	n := float64(len(examples))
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

// conditionalForecast is the normal conditional of the future on some features, at
// the ridge with the least leave-one-out error. That is ridge regression, whose
// error on a left-out curve is its residual over one minus its leverage (Hastie,
// Tibshirani and Friedman, The Elements of Statistical Learning, 2nd edition, sections
// 3.4.1 and 7.10).
func conditionalForecast(features, futures [][]float64, given []float64) pointForecast {
	const most = maxSeen // components: all that the seen values can have
	basis := normal.NewBasis(features, most, 1)
	n := float64(len(features))
	mean := normal.Mean(futures)
	departure := floats.SubTo(make([]float64, len(given)), given, basis.Mean)
	slopes := make([][]float64, basis.Len())
	for k, scores := range basis.Scores {
		slopes[k] = make([]float64, len(mean))
		for i, future := range futures {
			floats.AddScaled(slopes[k], scores[i]/(n-1), future)
		}
	}
	at := func(ridge float64) (g pointForecast, squares float64) {
		g.future = slices.Clone(mean)
		g.ridge = ridge * basis.Total
		shrinkage := make([]float64, basis.Len())
		for k, loading := range basis.Loadings {
			variance := floats.Dot(loading, loading)
			shrinkage[k] = variance / (variance + g.ridge)
			floats.AddScaled(g.future, shrinkage[k]*floats.Dot(loading, departure)/variance, slopes[k])
		}
		for i, future := range futures {
			residual := floats.SubTo(make([]float64, len(mean)), future, mean)
			leverage := 1 / n
			for k, scores := range basis.Scores {
				floats.AddScaled(residual, -shrinkage[k]*scores[i], slopes[k])
				leverage += shrinkage[k] * scores[i] * scores[i] / (n - 1)
			}
			floats.Scale(1/(1-leverage), residual)
			g.errors = append(g.errors, residual)
			squares += floats.Dot(residual, residual)
		}
		return g, squares
	}
	best := pointForecast{}
	least := math.Inf(1)
	for _, ridge := range ridges {
		if g, squares := at(ridge); best.future == nil || squares < least {
			best, least = g, squares
		}
	}
	return best
}

// unregisteredForecast is the normal conditional on the raw curves.
func unregisteredForecast(examples []*example, seen []float64) pointForecast {
	return conditionalForecast(column(examples, func(e *example) []float64 { return e.seen }), futures(examples), seen)
}

// joinedForecast is the unregistered conditional, made to start at the last
// observation. Its ridge leaves a gap there, which is carried forward as far as
// the left-out curves' gaps foretell their errors.
func joinedForecast(f *frame, examples []*example, seen []float64) pointForecast {
	last := len(seen) - 1
	extended := column(examples, func(e *example) []float64 { return append([]float64{e.seen[last]}, e.future...) })
	g := conditionalForecast(column(examples, func(e *example) []float64 { return e.seen }), extended, seen)
	carry := make([]float64, len(g.future))
	for _, residual := range g.errors {
		floats.AddScaled(carry, residual[0], residual)
	}
	for j, t := range f.future {
		slope := carry[j+1] / (carry[0] + tiny) // of the errors at t on the gaps
		carry[j+1] = min(max(slope, 0), 1) * math.Exp((f.now()-t)/gapDecayLength)
	}
	floats.AddScaled(g.future[1:], seen[last]-g.future[0], carry[1:])
	g.future = g.future[1:]
	for i, residual := range g.errors {
		floats.AddScaled(residual[1:], -residual[0], carry[1:])
		g.errors[i] = residual[1:]
	}
	return g
}
