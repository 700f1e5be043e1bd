package fitted

import (
	"context"
	"fmt"

	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

type summary struct {
	Curves        int           `json:"curves"`
	Points        int           `json:"points"`
	SLS           float64       `json:"sls"`
	Warping       float64       `json:"warping"`
	Iterations    int           `json:"iterations"`
	Converged     bool          `json:"converged"`
	Stopped       register.Stop `json:"stopped,omitempty"`
	NoiseVariance *float64      `json:"noise_variance"` // null unless the model estimates it
	// ShowsTiming is null unless the mixed model was fitted to these curves.
	ShowsTiming *bool            `json:"shows_timing"`
	Period      float64          `json:"period,omitempty"`
	Channels    []channelSummary `json:"channels,omitempty"`
	Effects     []effectRow      `json:"effects,omitempty"`
	Quality
}

type channelSummary struct {
	Name          string   `json:"name"`
	SLS           float64  `json:"sls"`
	NoiseVariance *float64 `json:"noise_variance"`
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
		Iterations: fit.Iterations, Converged: fit.Converged, Stopped: fit.Stop,
		NoiseVariance: noiseVariance(fit), Period: fit.Model.Period, Effects: effectRows(fit),
	}
	if fit.Model.Mixed != nil && fit.Iterations > 0 {
		s.ShowsTiming = new(!fit.NoTiming)
	}
	describeWork(out, fit)
	for _, channel := range fit.ByChannel() {
		describeChannel(out, channel)
		if channel.Channel != "" {
			s.Channels = append(s.Channels, channelSummary{Name: channel.Channel, SLS: channel.SLS, NoiseVariance: noiseVariance(channel)})
		}
	}
	if s.Quality, err = Describe(out, fit, dataset); err != nil {
		return err
	}
	return pipeline.Summarise(out, s)
}

func noiseVariance(fit *register.Result) *float64 {
	if fit.Model.Options.Noisy || fit.Model.Mixed != nil {
		return &fit.NoiseVariance
	}
	return nil
}

// describeWork says what was registered, and how.
func describeWork(out *pipeline.Output, fit *register.Result) {
	curves, iterations := phrase.Count(len(fit.Curves), "curve"), phrase.Count(fit.Iterations, "iteration")
	switch {
	case fit.Model.WarpsOnly:
		out.Find("Registered %s of %d points by the warps that they had.", curves, len(fit.T))
	case fit.Model.Mixed == nil:
		out.Find("Registered %s of %d points in %s.", curves, len(fit.T), iterations)
	case fit.Iterations == 0:
		out.Find("Registered %s under the mixed model, with results at %d times.", curves, len(fit.T))
	default:
		out.Find("Registered %s under the mixed model in %s, with results at %d times.", curves, iterations, len(fit.T))
	}
	if period := fit.Model.Period; period > 0 && fit.Model.Options.Period == 0 {
		out.Find("Time wraps around with a period of %s; --period sets another.", phrase.Time(period))
	}
}

// describeChannel gives a channel's sls and noise.
func describeChannel(out *pipeline.Output, fit *register.Result) {
	the := "The"
	if fit.Channel != "" {
		the = fmt.Sprintf("In %q, the", fit.Channel)
	}
	// The mixed model does not aim at a low sls, so for it that is no finding.
	if len(fit.Curves) > 1 && fit.Model.Mixed == nil {
		out.Find("%s curves' slopes differ %.1f%% as much as before (sls %.3g), at a warping of %.2f.", the, 100*fit.SLS, fit.SLS, fit.Warping)
	}
	// In seasons, the weather takes up what other curves count as noise.
	if variance := noiseVariance(fit); variance != nil && fit.Model.Seasons == nil {
		out.Find("%s noise has a variance of %.3g.", the, *variance)
	}
}
