package register

import (
	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda/internal/elastic"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/parallel"
	"github.com/warpline/warpline/fda/internal/spline"
)

// stifferLambdas are the values of λ_w that are tried where the default is unsafe.
// Package tune's grid holds them all.
var stifferLambdas = [...]float64{1, 1e-2}

// fitSafely fits the paper's model, and marks a fit that ends worse than it began.
//
// The misfit is measured on slopes, so widening a peak lowers it. Between narrow
// peaks of unequal heights nothing but the penalty opposes that, and the default
// lets warps carry peaks far from where they belong. There, and after any fit that
// ends worse, stiffer penalties are tried too, unless the user has set λ_w.
func fitSafely(loop *parallel.Loop, s *model.Sample, options Options, fit func(Options) (*Result, error)) (*Result, error) {
	judge := newShapeJudge(loop, s)
	try := func(lambdaW float64) (judged, error) {
		o := options
		o.LambdaW = lambdaW
		r, err := fit(o)
		if err != nil {
			return judged{}, err
		}
		return judge.judge(r), loop.Err()
	}
	if options.LambdaW != 0 {
		only, err := try(options.LambdaW)
		return only.Result, err
	}
	const unset = 0 // stands for the default
	if s.Narrow() {
		return stiffestGoodFit(append(stifferLambdas[:], unset), try)
	}
	usual, err := try(unset)
	if err != nil || usual.Stop != Worse {
		return usual.Result, err
	}
	return stiffestGoodFit(stifferLambdas[:], try)
}

// stiffestGoodFit loosens the penalty until that wrecks the fit, and returns the
// last fit that was clearly better than the stiffer ones.
func stiffestGoodFit(lambdas []float64, try func(lambdaW float64) (judged, error)) (*Result, error) {
	const clearly = 0.9 // loose warps gain a few per cent on noise alone
	var best judged
	for _, lambdaW := range lambdas {
		next, err := try(lambdaW)
		switch {
		case err != nil:
			return nil, err
		case best.Result == nil || next.disagreement < clearly*best.disagreement:
			best = next
		case next.Stop == Worse:
			return best.Result, nil
		}
	}
	return best.Result, nil
}

// judged is a fit with the disagreement of its registered curves.
type judged struct {
	*Result
	disagreement float64
}

// shapeJudge measures how far curves disagree in shape, as 1 − |q̄|², where q̄ is
// the mean of their square-root velocities at unit norm. Unlike the sls, that gains
// nothing from widening a peak, and is least when peaks of any heights coincide
// (Srivastava, Wu, Kurtek, Klassen and Marron, arXiv 1103.3817).
type shapeJudge struct {
	loop   *parallel.Loop
	sample *model.Sample
	nodes  []float64 // coarser than a dense grid, so that noise averages out
	before float64   // the disagreement of the unregistered curves
}

func newShapeJudge(loop *parallel.Loop, s *model.Sample) *shapeJudge {
	j := &shapeJudge{loop: loop, sample: s, nodes: s.Grid}
	if len(s.Grid) > 2*s.Cells() {
		j.nodes = spline.Uniform(s.Cells() + 1)
	}
	j.before = j.disagreement(func(i int) (t, y []float64) { return s.Curves[i].T, s.Curves[i].Y })
	return j
}

// judge measures a fit, and marks it if it is clearly worse than no registration.
func (j *shapeJudge) judge(r *Result) judged {
	// On curves that were aligned already, a sound fit loses up to 2% of their
	// agreement, and a wrecked one over 20%.
	const tolerated = 0.05
	after := j.disagreement(func(i int) (t, y []float64) {
		return j.sample.Grid, j.sample.Units.StandardAll(r.Curves[i].Registered)
	})
	lostAgreement := 1-after < (1-tolerated)*(1-j.before)
	// Curves that are moved to a given target need not agree better for it.
	if r.Model.Options.Target == nil && (lostAgreement || r.SLS > 1+tolerated) {
		r.setStop(Worse)
	}
	return judged{r, after}
}

func (j *shapeJudge) disagreement(curve func(i int) (t, y []float64)) float64 {
	sum := make([]float64, len(j.nodes)-1)
	j.loop.Sum(sum, func(_, i int, sum []float64) {
		t, y := curve(i)
		if onNodes := &t[0] == &j.nodes[0]; !onNodes {
			y = spline.Coarsen(t, y, j.nodes)
		}
		floats.Add(sum, elastic.Velocity(y))
	})
	n := float64(len(j.sample.Curves))
	return 1 - floats.Dot(sum, sum)/(n*n)
}
