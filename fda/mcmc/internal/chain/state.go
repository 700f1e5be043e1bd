// Package chain runs one Markov chain of the plain or the noisy model, in
// standard units: Hamiltonian steps for the warps, and Gibbs or Metropolis steps
// for the rest.
package chain

import (
	"slices"

	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/noisy"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/internal/warp"
)

// Model is what all chains hold fixed. They share it, and never change it.
type Model struct {
	Space  *warp.Space
	Bases  []warp.Precision // of each curve's base function
	Priors model.Priors
	// Dirichlet, if positive, is the concentration of a Dirichlet prior on z1/N,
	// which then replaces the normal prior.
	Dirichlet float64

	// The plain model has the curves and γ_R, and the noisy one has Data instead.
	Splines []*spline.Cubic
	GammaR  float64
	Data    *noisy.Data

	anchor anchor
}

// Parameters are a point of the posterior.
type Parameters struct {
	// Warps holds each curve's h or, in the noisy model, its inverse.
	Warps                          [][]float64
	Target, Shifts, Scales         []float64
	ShiftPrecision, ScalePrecision float64
	TargetPrior                    warp.Precision   // η_f and λ_f
	Smoothing                      noisy.Precisions // of the noisy model
}

func (p Parameters) clone() Parameters {
	p.Warps = cloneRows(p.Warps)
	p.Target = slices.Clone(p.Target)
	p.Shifts = slices.Clone(p.Shifts)
	p.Scales = slices.Clone(p.Scales)
	return p
}

func cloneRows(rows [][]float64) [][]float64 {
	rows = slices.Clone(rows)
	for i, row := range rows {
		rows[i] = slices.Clone(row)
	}
	return rows
}

// State is all that decides a chain's future. A chain derives whatever else it
// uses from this alone, so it can stop and go on with the same draws.
type State struct {
	Iteration  int
	Parameters Parameters
	Tuning     Tuning
	Stream     []byte // the random source
	Tallies    []Tally
}

// Tuning is what warm-up adapts.
type Tuning struct {
	// Reference is where the curvatures were taken that serve as mass matrices.
	Reference Parameters
	// WarpSums adds up the warps of the current window.
	WarpSums [][]float64
	// StepSizes are each curve's, and Strides those of the precisions' random walks.
	StepSizes, Strides []float64
}

// Tally adds up one curve's Hamiltonian steps after warm-up.
type Tally struct {
	Acceptance             float64
	Divergences, Leapfrogs int
}

// Clone returns a state that shares no memory with s.
func (s State) Clone() State {
	t := &s.Tuning
	s.Parameters = s.Parameters.clone()
	t.Reference = t.Reference.clone()
	t.WarpSums = cloneRows(t.WarpSums)
	t.StepSizes = slices.Clone(t.StepSizes)
	t.Strides = slices.Clone(t.Strides)
	s.Stream = slices.Clone(s.Stream)
	s.Tallies = slices.Clone(s.Tallies)
	return s
}
