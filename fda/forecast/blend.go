package forecast

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// evenness pulls a blend's weights towards equal ones with the force of this many
// curves. It decides between members that cross-validation cannot tell apart.
const evenness = 3

// A blend mixes the joint forecast, the unregistered conditional and persistence.
const members = 3

type (
	mixture  [members]float64
	products [members][members]float64 // of the members' errors
)

// blend mixes the joint estimate with the unregistered guesses, by weights that
// would have served the trials best. It changes the trials' errors to those of
// the mixture, and returns the guesses' share.
func (p *Problem) blend(trials []trial, estimate []float64) (share float64) {
	conditional, persistence := joinedGuess(p.frame, p.examples, p.observed), persistenceGuess(p.examples, p.observed)
	errorsAt := func(t *trial, j int) mixture {
		return mixture{t.errors[j], conditional.errors[t.example][j], persistence.errors[t.example][j]}
	}
	var g products
	for i := range trials {
		for j := range trials[i].known {
			e := errorsAt(&trials[i], j)
			for a := range e {
				floats.AddScaled(g[a][:], e[a], e[:])
			}
		}
	}
	w := g.best(evenness / float64(len(trials)))
	for j := range estimate {
		estimate[j] = floats.Dot(w[:], []float64{estimate[j], conditional.future[j], persistence.future[j]})
		for i := range trials {
			e := errorsAt(&trials[i], j)
			trials[i].errors[j] = floats.Dot(w[:], e[:])
		}
	}
	return 1 - w[0]
}

// best returns the weights, none negative and summing to 1, that minimise
// w'Gw + pull·g·|w|², where g is the best member's squared error. It moves weight
// between two members at a time.
func (g products) best(pull float64) mixture {
	const sweeps = 20
	least := math.Inf(1)
	for a := range g {
		least = min(least, g[a][a])
	}
	for a := range g {
		g[a][a] += pull*least + tiny*tiny
	}
	w := mixture{1}
	for sweep := range members * sweeps {
		a, b := sweep%members, (sweep+1)%members
		slope := floats.Dot(g[a][:], w[:]) - floats.Dot(g[b][:], w[:])
		move := min(max(slope/(g[a][a]-2*g[a][b]+g[b][b]), -w[b]), w[a])
		w[a], w[b] = w[a]-move, w[b]+move
	}
	return w
}
