package main

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda/mcmc"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/sample"
)

func (a *app) sampleCommand() *cobra.Command {
	var (
		in      inputFlags
		model   modelFlags
		sampler samplerFlags
	)
	cmd := &cobra.Command{
		Use:   "sample INPUT",
		Short: "Draw from the full posterior, for bands on warps and curves",
		Long: `Run Markov chains from a variational fit, for 95% bands on the target, the warps
and the curves. The chains run in parallel and save their progress, and are
checked by R-hat and effective sample sizes. INPUT is a file, an s3:// URL, or -
for standard input.`,
		Example: `  warpline sample examples/nino12_monthly.csv --cycles trough --noisy
  warpline sample measurements.csv --chains 8 --draws 2000 --thin 5
  warpline sample growth.csv --dirichlet 1 --uniform-sd`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.runOnCurves(cmd, &in, args[0], func(ctx context.Context, draft *pipeline.Draft, dataset *codec.Dataset) (*pipeline.Run, error) {
				options := sampler.options()
				options.Model = model.options()
				return sample.Plan(ctx, draft, dataset, options)
			})
		},
	}
	sampler.register(cmd.Flags())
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
	flags.Var((*positive)(&o.Dirichlet), "dirichlet", "put a Dirichlet prior of this concentration on the amplitudes; 1 is flat")
	flags.BoolVar(&o.UniformSD, "uniform-sd", false, "put flat priors on the standard deviations of shifts, amplitudes and noise")
	flags.BoolVar(&f.chosen.AllDraws, "all-draws", false, "keep every variable in the table draws, however large it gets")
	flags.Var((*positive)(&f.chosen.MaxGB), "max-gb", "refuse a run whose draws would take more gigabytes than this")
}

func (f *samplerFlags) options() sample.Options {
	o := f.chosen
	if o.Sampler.Warmup == 0 {
		o.Sampler.Warmup = mcmc.NoWarmup
	}
	return o
}
