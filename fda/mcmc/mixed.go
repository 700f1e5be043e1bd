package mcmc

import (
	"context"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/internal/mixed"
	"github.com/warpline/warpline/fda/internal/model"
	"github.com/warpline/warpline/fda/internal/spline"
	"github.com/warpline/warpline/fda/mcmc/internal/mixedchain"
	"github.com/warpline/warpline/fda/register"
)

// mixedSource gives the chains of the mixed model.
type mixedSource struct {
	layout
	study        register.Study
	fit          *register.Result
	standard     model.Fitted
	joint        *mixed.Joint
	interpolated [][]fda.Curve // each channel's curves, in standard time

	// The search for modes waits for the first chain, since summaries do not need it.
	searching sync.Mutex
	model     *mixedchain.Model
}

func newMixedSource(ctx context.Context, study register.Study, fit *register.Result, o Options) (*mixedSource, error) {
	if o.Dirichlet > 0 || o.UniformSD {
		return nil, fda.Invalidf("Dirichlet and flat priors belong to the paper's model, but the fit is of the mixed model")
	}
	if len(fit.Model.CurveEffects) != len(fit.Curves) {
		return nil, fda.Invalidf("the fit was made from other curves, and only applied to these")
	}
	curves, interpolated, err := fit.Observed(ctx, study)
	if err != nil {
		return nil, err
	}
	c := contents{
		curves: len(curves), points: len(fit.T), channels: len(study.Channels), scalars: []string{shiftSD, amplitudeSD},
		mixed: true, smooth: o.Smooth, movingEnds: fit.Model.Mixed.Ends != mixed.Fixed, givenTarget: fit.Model.Options.Target != nil,
	}
	if o.Smooth {
		c.scalars = append(c.scalars, noiseVariance, etaX, lambdaX)
	}
	s := &mixedSource{layout: newLayout(c), study: study, fit: fit, standard: fit.Standard(), interpolated: interpolated}
	s.joint, err = mixed.NewJoint(fit.Model.Mixed, curves, c.givenTarget)
	return s, err
}

func (s *mixedSource) chainModel(ctx context.Context) (_ *mixedchain.Model, err error) {
	s.searching.Lock()
	defer s.searching.Unlock()
	if s.model == nil {
		s.model, err = mixedchain.NewModel(ctx, s.joint, s.fit.Model.CurveEffects)
	}
	return s.model, err
}

func (s *mixedSource) open(ctx context.Context, at Checkpoint, o Options) (runner, error) {
	m, err := s.chainModel(ctx)
	if err != nil {
		return nil, err
	}
	r := &mixedRunner{source: s}
	switch {
	case at.State.Stream != nil:
		return nil, errOtherModel()
	case at.Mixed == nil:
		r.Chain = mixedchain.Start(m, o.warmup(), o.stream(at.Chain))
	default:
		if r.Chain, err = mixedchain.Resume(m, *at.Mixed, o.warmup()); err != nil {
			return nil, err
		}
	}
	grid := s.standard.Target.T
	// Weighed by their lengths, the warps average to the identity in the user's time.
	shares := make([]float64, s.curves)
	for i, span := range s.standard.Spans {
		shares[i] = span.Length()
	}
	floats.Scale(1/floats.Sum(shares), shares)
	r.view = r.NewView(grid, shares)
	r.weights = spline.Trapezoid(grid)
	floats.Scale(1/floats.Sum(r.weights), r.weights)
	if s.smooth {
		r.smoothers = r.NewSmoothers(grid)
	}
	return r, nil
}

// registration interpolates the observations, as the fit does.
func (s *mixedSource) registration(channel, curve int) func(draw, out []float64) {
	own := s.interpolated[channel][curve]
	span := s.standard.Spans[curve]
	observed := spline.NewLimited(span.User(own.T), own.Y)
	low, high := floats.Min(own.Y), floats.Max(own.Y)
	return func(draw, out []float64) {
		observed.Eval(of(s.layout, draw, s.warps, curve), out, nil)
		for j, y := range out {
			out[j] = min(max(y, low), high)
		}
	}
}

func (s *mixedSource) rescore(ctx context.Context, mean *register.Result) error {
	return mean.RescoreChannels(ctx, s.study.Channels)
}

// mixedRunner is a chain, with what turns its points into draws.
type mixedRunner struct {
	*mixedchain.Chain
	source    *mixedSource
	view      *mixed.View
	smoothers []*mixed.Smoother
	weights   []float64 // that average over the grid
}

func (r *mixedRunner) checkpoint() Checkpoint { return Checkpoint{Mixed: new(r.State())} }

func (r *mixedRunner) record() []float64 {
	s := r.source
	point := r.Draw(r.view)
	l := s.layout
	draw := make([]float64, s.end)
	draw[l.warping] = point.WarpingSD
	for i, h := range point.Warps {
		warp := s.standard.Spans[i].User(h)
		copy(of(l, draw, l.warps, i), warp)
		draw[l.lags+i] = floats.Dot(r.weights, floats.SubTo(warp, warp, s.fit.T))
	}
	for k, channel := range point.Channels {
		draw[l.scalar(shiftSD, k)] = channel.LevelSD
		draw[l.scalar(amplitudeSD, k)] = channel.AmplitudeSD
		copy(of(l, draw, l.target, k), channel.Target)
		copy(draw[l.shifts+l.series(k, 0):], channel.Levels)
		copy(draw[l.scales+l.series(k, 0):], channel.Amplitudes)
	}
	if l.smooth {
		r.recordSmoothed(draw)
	}
	return draw
}

// recordSmoothed gives η_X and λ_X the meaning nearest to the paper's: the precisions
// of the wiggles and of their slope. A Matérn 5/2 process's slope has rate²/3 times its variance.
func (r *mixedRunner) recordSmoothed(draw []float64) {
	l := r.source.layout
	for k, sds := range r.Smooth(r.smoothers, draw[l.smoothed:]) {
		channel := &r.source.fit.Model.Mixed.Channels[k]
		noise := channel.Spread * sds.Noise
		precision := 1 / (sds.Wiggles * sds.Wiggles)
		draw[l.scalar(noiseVariance, k)] = noise * noise
		draw[l.scalar(etaX, k)] = precision
		draw[l.scalar(lambdaX, k)] = 3 * precision / (channel.Residual.Rate * channel.Residual.Rate)
	}
}
