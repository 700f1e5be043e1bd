package mixedchain

import (
	"context"
	"errors"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/mixed"
)

// Model is what all chains hold fixed. They share it, and never change it.
type Model struct {
	Joint *mixed.Joint
	// base is the point that chains start about, and baseSDs follow from its sizes.
	base      Parameters
	baseSDs   []float64
	modes     [][]mode  // of each curve there, the heaviest first
	reference Reference // at those heaviest modes
	anchor    anchor
}

// NewModel prepares for chains, given each curve's effects in the fit.
func NewModel(ctx context.Context, joint *mixed.Joint, effects [][]float64) (*Model, error) {
	fitted := Parameters{Coefficients: joint.Coefficients}
	for i, u := range effects {
		fitted.Departures = append(fitted.Departures, joint.Departures(i, u))
	}
	for _, size := range joint.Sizes {
		fitted.Sizes = append(fitted.Sizes, size.Estimate)
	}
	m, err := newModelAt(ctx, joint, fitted, false)
	if err != nil || !m.isAmbiguous() {
		return m, err
	}
	// Where many curves have several modes, the posterior of the target lies some way
	// from the fit, which linearises. The curves' modes differ there.
	typical, err := m.pilot(ctx)
	if err != nil {
		return nil, err
	}
	return newModelAt(ctx, joint, typical, true)
}

func newModelAt(ctx context.Context, joint *mixed.Joint, base Parameters, thorough bool) (*Model, error) {
	m := &Model{Joint: joint, base: base}
	m.baseSDs = m.sds(base.Sizes)
	if err := m.findModes(ctx, thorough); err != nil {
		return nil, err
	}
	p := len(base.Coefficients)
	m.reference = Reference{Count: 1, Half: make([]float64, p*p), Coefficients: base.Coefficients, Sizes: base.Sizes}
	evaluator := m.newEvaluator(base.Coefficients)
	for i, modes := range m.modes {
		m.reference.Quadratics = append(m.reference.Quadratics, evaluator.Linearise(i, modes[0].departures, base.Coefficients, m.reference.Half))
	}
	if p > 0 {
		m.anchor = m.newAnchor()
	}
	return m, nil
}

func (m *Model) newEvaluator(coefficients []float64) *mixed.Evaluator {
	evaluator := m.Joint.NewEvaluator()
	evaluator.SetTargets(coefficients)
	return evaluator
}

// pilot returns the mean targets and sizes of a short chain, with its last effects.
// Like the search for modes, it is the same for every seed.
func (m *Model) pilot(ctx context.Context) (Parameters, error) {
	const warmup, iterations = 700, 420 // which end the last window that gives a reference
	c := Start(m, warmup, fda.Stream(0, "pilot", 0))
	for range iterations {
		if err := errors.Join(ctx.Err(), c.Step()); err != nil {
			return Parameters{}, err
		}
	}
	mean := c.state.Tuning.Reference
	return Parameters{Departures: c.state.Parameters.Departures, Coefficients: mean.Coefficients, Sizes: mean.Sizes}, nil
}
