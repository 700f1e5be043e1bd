// Package mcmctest compares a sampler's draws with a known distribution.
package mcmctest

import (
	"math"
	"testing"

	"github.com/warpline/warpline/fda/mcmc/internal/diagnose"
)

// A right sampler stays within RightZ standard errors of the truth in every
// statistic, and a wrong one must exceed WrongZ in some.
const (
	RightZ = 4.5
	WrongZ = 8
)

// Series holds the draws of named statistics.
type Series map[string][]float64

// Add records a value and its square, so that spreads are tested too.
func (s Series) Add(name string, value float64) {
	s[name] = append(s[name], value)
	s[name+"²"] = append(s[name+"²"], value*value)
}

// Estimate returns a statistic's mean, with an error that allows for autocorrelation.
func (s Series) Estimate(name string) (mean, standardError float64) {
	summary := diagnose.NewWorkspace(1, len(s[name])).Diagnose(s[name])
	return summary.Mean, summary.MCSE
}

// WorstZ returns the statistic whose mean lies the most standard errors from the truth's.
func (s Series) WorstZ(truth func(name string) (mean, standardError float64)) (name string, z float64) {
	for statistic := range s {
		got, gotError := s.Estimate(statistic)
		want, wantError := truth(statistic)
		score := math.Abs(got-want) / math.Hypot(gotError, wantError)
		if got != want && math.IsNaN(score) {
			return statistic, score
		}
		if score > z {
			name, z = statistic, score
		}
	}
	return name, z
}

// Judge fails a test unless the worst statistic is as a right sampler's, or a wrong one's, should be.
func Judge(t *testing.T, right bool, name string, z float64) {
	t.Helper()
	t.Logf("the worst statistic, %s, is %.1f standard errors off", name, z)
	if right && !(z < RightZ) {
		t.Error("the sampler is biased")
	}
	if !right && !(z > WrongZ) {
		t.Error("the test passed a wrong sampler")
	}
}
