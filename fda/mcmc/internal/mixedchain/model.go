package mixedchain

import (
	"context"

	"github.com/warpline/warpline/fda/internal/mixed"
)

// Model is what all chains hold fixed. They share it, and never change it.
type Model struct {
	Joint     *mixed.Joint
	modes     [][]mode  // of each curve, the heaviest first
	reference Reference // at those heaviest modes
	anchor    anchor
}

// NewModel prepares for chains, given each curve's effects in the fit.
func NewModel(ctx context.Context, joint *mixed.Joint, effects [][]float64) (*Model, error) {
	m := &Model{Joint: joint}
	if err := m.findModes(ctx, effects); err != nil {
		return nil, err
	}
	p := len(joint.Coefficients)
	m.reference = Reference{Count: 1, Half: make([]float64, p*p), Coefficients: joint.Coefficients}
	for _, size := range joint.Sizes {
		m.reference.Sizes = append(m.reference.Sizes, size.Estimate)
	}
	evaluator := joint.NewEvaluator()
	for i, modes := range m.modes {
		m.reference.Quadratics = append(m.reference.Quadratics, evaluator.Linearise(i, modes[0].departures, joint.Coefficients, m.reference.Half))
	}
	if p > 0 {
		m.anchor = m.newAnchor()
	}
	return m, nil
}
