package main

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/sample"
)

func (a *app) sampleCommand() *cobra.Command {
	var (
		in      inputFlags
		guides  guideFiles
		sampler samplerFlags
	)
	model := modelFlags{noisyServesBoth: true}
	cmd := &cobra.Command{
		Use:   "sample INPUT...",
		Short: "Draw from the full posterior, for bands on warps and curves",
		Long: `Run Markov chains of the mixed model, for 95% bands on the target, the warps and
the curves. The chains run in parallel and save their progress, and are checked
by R-hat and effective sample sizes. A run with more --draws or --chains goes on
from the stored chains. --noisy draws the curves without their noise too.

--model paper, or any flag of that model, samples it instead. Its bands are too
narrow unless the curves differ only in timing, level and size.

` + inputHelp,
		Example: `  warpline sample examples/nino12_monthly.csv --cycles trough
  warpline sample measurements.csv --noisy --until-converged
  warpline sample gait.csv --channels hip,knee --chains 8 --draws 2000
  warpline sample growth.csv --model paper --dirichlet 1 --uniform-sd`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.runJob(cmd, func(ctx context.Context, draft *pipeline.Draft) (*pipeline.Run, error) {
				if err := a.readGuides(ctx, in.forCurves(), guides, &model.chosen); err != nil {
					return nil, err
				}
				options, err := sampler.options(&model, in.studyFlags())
				if err != nil {
					return nil, err
				}
				// Smoothing or interpolation would hide the noise from the model.
				unsmoothed := in.cut.Reach != nil && *in.cut.Reach == 0
				in.cut.Observed = options.Model.Noisy && unsmoothed || options.Model.Model == register.MixedModel && (unsmoothed || in.cut.Reach == nil)
				dataset, err := a.readInput(ctx, draft, &in, args...)
				if err != nil {
					return nil, err
				}
				return sample.Plan(ctx, draft, dataset, options)
			})
		},
	}
	sampler.register(cmd.Flags())
	guides.register(cmd.Flags(), &model)
	in.registerStudy(cmd.Flags())
	addFlags(cmd, modelTopic, model.register)
	addFlags(cmd, inputTopic, in.register)
	return cmd
}

// samplerFlags are the settings of the chains.
type samplerFlags struct{ chosen sample.Options }

func (f *samplerFlags) register(flags *pflag.FlagSet) {
	f.chosen = sample.Options{Sampler: mcmc.Options{}.WithDefaults(), MaxGB: sample.DefaultMaxGB}
	o := &f.chosen.Sampler
	flags.Var(atLeast{1, &o.Chains}, "chains", "number of chains")
	flags.Var(atLeast{1, &o.Draws}, "draws", "draws that each chain keeps")
	flags.Var(atLeast{0, &o.Warmup}, "warmup", "iterations that tune each chain before it keeps any")
	flags.Var(atLeast{1, &o.Thin}, "thin", "iterations for each draw that is kept")
	flags.BoolVar(&f.chosen.UntilConverged, "until-converged", false, "double the draws for as long as the diagnostics fail")
	flags.Var(atLeast{1, &f.chosen.MaxDraws}, "max-draws", "most draws a chain for --until-converged (default: 16 times --draws, within --max-gb)")
	flags.Var((*positive)(&o.Dirichlet), "dirichlet", "in the paper's model, put a Dirichlet prior of this concentration on the amplitudes; 1 is flat")
	flags.BoolVar(&o.UniformSD, "uniform-sd", false, "in the paper's model, put flat priors on the standard deviations of shifts, amplitudes and noise")
	flags.BoolVar(&f.chosen.AllDraws, "all-draws", false, "keep every variable in the table draws, however large it gets")
	flags.Var((*positive)(&f.chosen.MaxGB), "max-gb", "refuse a run whose draws would take more gigabytes than this")
}

// options settles the model, given the other flags that only one model has.
func (f *samplerFlags) options(model *modelFlags, others []modelFlag) (o sample.Options, err error) {
	o = f.chosen
	if o.Sampler.Warmup == 0 {
		o.Sampler.Warmup = mcmc.NoWarmup
	}
	o.Model, err = model.resolve(register.MixedModel, append(others,
		modelFlag{"dirichlet", register.PaperModel, o.Sampler.Dirichlet > 0},
		modelFlag{"uniform-sd", register.PaperModel, o.Sampler.UniformSD},
		modelFlag{"target", register.MixedModel, model.chosen.Target != nil},
	)...)
	o.Sampler.Smooth = model.chosen.Noisy && o.Model.Model == register.MixedModel
	return o, err
}
