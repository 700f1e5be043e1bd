package mcmc

import (
	"math"
	"slices"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/mcmc/internal/diagnose"
)

// The limits within which chains count as converged, as Stan recommends.
const (
	MaxRHat        = 1.01
	MinESSPerChain = 100
)

// Summary describes the draws of one variable, as R's posterior package does.
// NaN stands for no value: a constant variable has no diagnostics.
type Summary struct {
	Variable                  string
	Mean, Median, SD, Q5, Q95 float64
	// MCSE is the Monte Carlo standard error of the mean.
	MCSE float64
	Mixing
}

// Mixing holds the rank-normalised split R-hat and the effective sample sizes of
// a variable, or the worst of each among several.
type Mixing struct{ RHat, ESSBulk, ESSTail float64 }

// Converged reports whether that many chains agree, and hold enough effective
// draws. A diagnostic without a value never passes.
func (m Mixing) Converged(chains int) bool {
	least := float64(MinESSPerChain * chains)
	return m.RHat <= MaxRHat && m.ESSBulk >= least && m.ESSTail >= least
}

// bestMixing is that of no variables.
func bestMixing() Mixing { return Mixing{ESSBulk: math.Inf(1), ESSTail: math.Inf(1)} }

// worse returns the worse of each diagnostic: NaN, if one lacks a value.
func (m Mixing) worse(other Mixing) Mixing {
	return Mixing{max(m.RHat, other.RHat), min(m.ESSBulk, other.ESSBulk), min(m.ESSTail, other.ESSTail)}
}

// Summarise describes any quantity from its draws in chains of equal length.
func Summarise(variable string, chains [][]float64) (Summary, error) {
	if len(chains) == 0 || slices.ContainsFunc(chains, func(c []float64) bool { return len(c) == 0 || len(c) != len(chains[0]) }) {
		return Summary{}, fda.Invalidf("%s needs one or more chains with the same number of draws", variable)
	}
	return newSummary(variable, diagnose.NewWorkspace(len(chains), len(chains[0])).Diagnose(slices.Concat(chains...))), nil
}

func newSummary(variable string, s diagnose.Summary) Summary {
	return Summary{
		Variable: variable, Mean: s.Mean, Median: s.Median, SD: s.SD, Q5: s.Q5, Q95: s.Q95,
		MCSE: s.MCSE, Mixing: Mixing{s.RHat, s.ESSBulk, s.ESSTail},
	}
}
