// Package mixedchain runs one Markov chain of the mixed model.
//
// Each curve's effects, given the rest, are close to a normal distribution whose
// parameters follow from the targets and the variances (normal.go). A sweep
//
//  1. moves the targets, carrying the effects along at their places in those
//     distributions (target.go);
//  2. moves the variances: at fixed effects, with the linear effects integrated out
//     (heights.go), and carrying the effects along (sizes.go);
//  3. moves each curve's effects by Hamiltonian steps (curve.go), and between
//     the curve's modes if it has several (modes.go, jump.go).
//
// Warm-up averages the approximations over the chain's path (tuning.go).
package mixedchain

import (
	"slices"

	"github.com/warpline/warpline/fda/internal/mixed"
	"github.com/warpline/warpline/fda/mcmc/internal/chain"
)

// Parameters are a point of the posterior.
type Parameters struct {
	Departures   [][]float64      // of each curve's effects from their prior mean
	Coefficients []float64        // of the targets
	Sizes        []float64        // in the order of [mixed.Joint.Sizes]
	Residuals    []mixed.Residual // of each channel, once it has been smoothed
}

// State is all that decides a chain's future. A chain derives whatever else it
// uses from this alone, so it can stop and go on with the same draws.
type State struct {
	Iteration  int
	Parameters Parameters
	Tuning     Tuning
	Stream     []byte // the random source
	Tallies    []chain.Tally
}

// Tuning is what warm-up adapts.
type Tuning struct {
	// Reference gives the normal approximations, and Sums the next window's.
	Reference, Sums Reference
	// StepSizes and Times are those of each curve's Hamiltonian steps, and Repeats
	// how many it takes in an iteration.
	StepSizes, Times []float64
	Repeats          []int
	TargetStepSize   float64
	// Strides and HeightStrides are those of the sizes' two random walks.
	Strides, HeightStrides []float64
	Moments                []Moments // of each curve in the current window
}

// Reference is the mean of linearisations at Count points, or their sum.
type Reference struct {
	Count        int
	Quadratics   []mixed.Quadratic
	Half         []float64 // X, where X + X′ is the sum of B′S⁻¹B over the curves
	Coefficients []float64
	Sizes        []float64
}

func (p Parameters) clone() Parameters {
	p.Departures = slices.Clone(p.Departures)
	for i, e := range p.Departures {
		p.Departures[i] = slices.Clone(e)
	}
	p.Coefficients = slices.Clone(p.Coefficients)
	p.Sizes = slices.Clone(p.Sizes)
	p.Residuals = slices.Clone(p.Residuals)
	return p
}

func (r Reference) clone() Reference {
	r.Quadratics = slices.Clone(r.Quadratics)
	for i, q := range r.Quadratics {
		r.Quadratics[i] = mixed.Quadratic{Gram: slices.Clone(q.Gram), Coupling: slices.Clone(q.Coupling), Score: slices.Clone(q.Score)}
	}
	r.Half = slices.Clone(r.Half)
	r.Coefficients = slices.Clone(r.Coefficients)
	r.Sizes = slices.Clone(r.Sizes)
	return r
}

// clone returns a state that shares with s only its reference, which is replaced but never changed.
func (s State) clone() State {
	t := &s.Tuning
	s.Parameters = s.Parameters.clone()
	s.Stream = slices.Clone(s.Stream)
	s.Tallies = slices.Clone(s.Tallies)
	t.Sums = t.Sums.clone()
	t.StepSizes = slices.Clone(t.StepSizes)
	t.Times = slices.Clone(t.Times)
	t.Repeats = slices.Clone(t.Repeats)
	t.Strides = slices.Clone(t.Strides)
	t.HeightStrides = slices.Clone(t.HeightStrides)
	t.Moments = slices.Clone(t.Moments)
	for i := range t.Moments {
		t.Moments[i].Sum = slices.Clone(t.Moments[i].Sum)
		t.Moments[i].Last = slices.Clone(t.Moments[i].Last)
	}
	return s
}
