package mixed

import (
	"context"
	"math"

	"github.com/warpline/warpline/fda/internal/parallel"
)

// population is a model with what follows from it, ready to be evaluated.
type population struct {
	*Model
	basis   *warpBasis
	targets []splineCurve
	sds     []float64 // of the effects
}

func newPopulation(m *Model) *population {
	p := &population{Model: m, basis: newWarpBasis(m), targets: make([]splineCurve, len(m.Channels))}
	for c, channel := range m.Channels {
		if channel.Knots != nil {
			p.targets[c] = newBSpline(channel.Knots, channel.Periodic).curve(channel.Coefficients)
		}
	}
	p.refreshVariances()
	return p
}

// refreshVariances follows a change of the parameters.
func (p *population) refreshVariances() {
	p.sds = p.logVariances(p.Parameters)
	for k, log := range p.sds {
		p.sds[k] = math.Exp(log / 2)
	}
}

// firstCoefficient returns where a channel's coefficients begin among those of all.
func (p *population) firstCoefficient(channel int) int {
	first := 0
	for _, target := range p.targets[:channel] {
		first += target.size()
	}
	return first
}

func (p *population) coefficients() int { return p.firstCoefficient(len(p.targets)) }

// priorMean returns the mean of a curve's effects, in the memory of out.
func (p *population) priorMean(curve *observed, out []float64) []float64 {
	out = zeros(out, len(p.sds))
	for j, slopes := range p.Slopes[:min(len(p.Slopes), len(curve.covariates))] {
		addScaled(out, curve.covariates[j], slopes)
	}
	return out
}

// sample is a population with curves and their effects, and shares work on them
// among threads.
type sample struct {
	*population
	curves  []observed
	effects [][]float64
	// loop runs over groups of curves. The sums of a group are large, so there are few.
	loop    *parallel.Loop
	groups  int
	solvers []*solver
}

func newSample(ctx context.Context, m *Model, curves []observed, threads int) *sample {
	const mostGroups, leastValues = 32, 500
	values := 0
	for i := range curves {
		values += curves[i].values()
	}
	s := &sample{population: newPopulation(m), curves: curves, groups: min(len(curves), mostGroups, 1+values/leastValues)}
	// A value costs about ten times what it does in the paper's model.
	s.loop = parallel.NewLoop(ctx, s.groups, 10*values/s.groups, threads)
	for range s.loop.Threads() {
		s.solvers = append(s.solvers, newSolver(s.population))
	}
	s.effects = make([][]float64, len(curves))
	for i := range s.effects {
		s.effects[i] = make([]float64, m.Effects())
	}
	return s
}

func (s *sample) inGroup(thread, group int, do func(w *solver, curve int)) {
	n := len(s.curves)
	for i := group * n / s.groups; i < (group+1)*n/s.groups && s.loop.Err() == nil; i++ {
		s.solvers[thread].take(&s.curves[i])
		do(s.solvers[thread], i)
	}
}

// each calls do for every curve, with a solver that has taken it.
func (s *sample) each(do func(w *solver, curve int)) {
	s.loop.Each(func(thread, group int) { s.inGroup(thread, group, do) })
}

// sum returns the sum of the n numbers that add adds for each curve.
func (s *sample) sum(n int, add func(w *solver, curve int, sum []float64)) []float64 {
	total := make([]float64, n)
	s.loop.Sum(total, func(thread, group int, sum []float64) {
		s.inGroup(thread, group, func(w *solver, i int) { add(w, i, sum) })
	})
	return total
}
