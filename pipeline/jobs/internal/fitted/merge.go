package fitted

import (
	"context"

	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

type summary struct {
	Curves        int      `json:"curves"`
	Points        int      `json:"points"`
	SLS           float64  `json:"sls"`
	Warping       float64  `json:"warping"`
	Iterations    int      `json:"iterations"`
	Converged     bool     `json:"converged"`
	NoiseVariance *float64 `json:"noise_variance"` // null unless the model is noisy
	Quality
}

// Merge is the whole merge of a job whose only result is its fit.
func Merge(ctx context.Context, run *pipeline.Run, out *pipeline.Output) error {
	fit, dataset, err := LoadWithData(ctx, run)
	if err != nil {
		return err
	}
	if err := WriteCurves(out, fit); err != nil {
		return err
	}
	s := summary{
		Curves: len(fit.Curves), Points: len(fit.T), SLS: fit.SLS, Warping: fit.Warping,
		Iterations: fit.Iterations, Converged: fit.Converged,
	}
	out.Find("Registered %s of %d points in %s.", phrase.Count(s.Curves, "curve"), s.Points, phrase.Count(s.Iterations, "iteration"))
	if s.Curves > 1 {
		out.Find("The curves' slopes differ %.1f%% as much as before (sls %.3g), at a warping of %.2f.", 100*s.SLS, s.SLS, s.Warping)
	}
	if fit.Model.Options.Noisy {
		s.NoiseVariance = &fit.NoiseVariance
		out.Find("The noise has a variance of %.3g.", fit.NoiseVariance)
	}
	if s.Quality, err = Describe(out, fit, dataset); err != nil {
		return err
	}
	return pipeline.Summarise(out, s)
}
