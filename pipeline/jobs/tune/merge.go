package tune

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/fda/tune"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/internal/fitted"
	"github.com/warpline/warpline/pipeline/jobs/internal/phrase"
)

type summary struct {
	Recommended    tune.Setting            `json:"recommended"`
	CurvePenalties []register.CurvePenalty `json:"curve_penalties"`
	SLS            float64                 `json:"sls"`
	Warping        float64                 `json:"warping"`
	fitted.Quality
}

// Merge implements [pipeline.Job]. Beside the trials it writes the tables of the
// recommended fit.
func (Job) Merge(ctx context.Context, run *pipeline.Run, out *pipeline.Output) error {
	trials, err := loadTrials(ctx, run)
	if err != nil {
		return err
	}
	fit, dataset, err := fitted.LoadWithData(ctx, run)
	if err != nil {
		return err
	}
	best := tune.Best(trials).Setting
	s := summary{
		Recommended: best, CurvePenalties: append([]register.CurvePenalty{}, fit.Model.Options.CurvePenalties...),
		SLS: fit.SLS, Warping: fit.Warping,
	}
	advise(out, trials, s)
	out.Preview = preview(trials, best)
	if err := errors.Join(out.Write("tune", table(trials, best)), fitted.WriteCurves(out, fit)); err != nil {
		return err
	}
	if s.Quality, err = fitted.Describe(out, fit, dataset); err != nil {
		return err
	}
	return pipeline.Summarise(out, s)
}

func advise(out *pipeline.Output, trials []tune.Trial, s summary) {
	best := s.Recommended
	out.Find("Of %d settings, --gamma-w %g --lambda-w %g aligns the shapes best, with an sls of %.3g at a warping of %.2f.",
		len(trials), best.GammaW, best.LambdaW, s.SLS, s.Warping)
	if penalties := s.CurvePenalties; len(penalties) > 0 {
		names := codec.Map(penalties, func(p register.CurvePenalty) string { return p.Curve })
		out.Find("That setting pinches %s (%s), so hold each back as in --curve-penalty %q; --json lists them all.",
			phrase.Count(len(names), "curve"), phrase.Names(names), fmt.Sprintf("%s=%g", names[0], penalties[0].Factor))
	}
	switch best.LambdaW {
	case trials[0].Setting.LambdaW:
		out.Warn("The best roughness penalty is the weakest one tried. Where curves have few peaks, height and timing are hard to tell apart: look at the warps before you rely on them.")
	case trials[len(trials)-1].Setting.LambdaW:
		out.Warn("The best roughness penalty is the strongest one tried, so these curves differ in timing only broadly, if at all.")
	}
}

func table(trials []tune.Trial, best tune.Setting) codec.Table {
	column := func(name string, field func(tune.Trial) float64) codec.Column {
		return codec.Floats(name, codec.Map(trials, field))
	}
	return codec.Table{
		column("gamma_r", func(t tune.Trial) float64 { return t.Setting.GammaR }),
		column("gamma_w", func(t tune.Trial) float64 { return t.Setting.GammaW }),
		column("lambda_w", func(t tune.Trial) float64 { return t.Setting.LambdaW }),
		column("sls", func(t tune.Trial) float64 { return t.SLS }),
		column("warping", func(t tune.Trial) float64 { return t.Warping }),
		column("shape_error", func(t tune.Trial) float64 { return t.ShapeError }),
		codec.Ints("pinched", codec.Map(trials, func(t tune.Trial) int64 { return int64(t.Pinched) })),
		codec.Bools("recommended", codec.Map(trials, func(t tune.Trial) bool { return t.Setting == best })),
	}
}

// preview shows the trials at the best γ_w, since λ_w matters far more.
func preview(trials []tune.Trial, best tune.Setting) [][]string {
	rows := [][]string{{"gamma_w", "lambda_w", "sls", "warping", "shape error", "pinched", ""}}
	for _, t := range trials {
		if t.Setting.GammaW != best.GammaW {
			continue
		}
		mark := ""
		if t.Setting == best {
			mark = "recommended"
		}
		rows = append(rows, []string{
			fmt.Sprint(t.Setting.GammaW), fmt.Sprint(t.Setting.LambdaW), fmt.Sprintf("%.4f", t.SLS),
			fmt.Sprintf("%.3f", t.Warping), fmt.Sprintf("%.4f", t.ShapeError), strconv.Itoa(t.Pinched), mark,
		})
	}
	return rows
}
