package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/batch"
	"github.com/warpline/warpline/pipeline/store"
)

// batchArguments are the flags of the batch command.
type batchArguments struct {
	in           inputFlags
	model        modelFlags
	forecast     forecastFlags
	job, holdout string
	observed     timeFlag
}

func (a *app) batchCommand() *cobra.Command {
	f := &batchArguments{}
	cmd := &cobra.Command{
		Use:   "batch INPUT...",
		Short: "Register or forecast every series in many files",
		Long: `Find how early or late, and how strong, each year was at every station or grid
cell. With --job forecast, also complete each series' unfinished cycle.
An INPUT is a file, a directory, a glob, or an s3:// prefix.

One bad series never stops the rest: it is listed, and the exit code is 3.
Series that an earlier batch in the store has analysed are not computed again.`,
		Example: `  warpline batch sst.nc --cycles trough
  warpline batch 'stations/*.dly' --var TMAX
  warpline batch s3://archive/ghcn/ --var TMAX --job forecast
  warpline export last timing > timing.csv`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.runJob(cmd, func(ctx context.Context, d *pipeline.Draft) (*pipeline.Run, error) {
				settings, err := f.settings()
				if err != nil {
					return nil, err
				}
				files, err := a.expandInputs(ctx, args)
				if err != nil {
					return nil, err
				}
				open := func(ctx context.Context, file string) (*input.File, error) { return a.openFile(ctx, &f.in, file) }
				return batch.Plan(ctx, d, files, open, settings)
			})
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.job, "job", "register", "register or forecast")
	flags.StringVar(&f.holdout, "holdout", "", "forecast the cycle of this `name`, or the last whole one, in place of the unfinished one")
	flags.Var(&f.observed, "observed", "last time that a forecast may see, in months or days since the cycle began")
	f.forecast.register(flags)
	addFlags(cmd, modelTopic, f.model.register)
	addFlags(cmd, inputTopic, f.in.register)
	return cmd
}

func (f *batchArguments) settings() (batch.Settings, error) {
	s := batch.Settings{Cut: f.in.cutOptions(), Model: f.model.options()}
	options := f.forecast.options()
	switch {
	case f.job == "forecast":
		s.Forecast, s.Subject.Holdout, s.Subject.Observed = &options, f.holdout, f.observed.value
	case f.job != "register":
		return s, fda.Invalidf("--job is register or forecast, not %q", f.job)
	case f.holdout != "" || f.observed.value != nil || options != forecast.Options{}:
		return s, fda.Invalidf("--holdout, --observed and the other flags of a forecast need --job forecast")
	}
	return s, f.in.read.Validate()
}

// expandInputs returns each file that the arguments stand for, once.
func (a *app) expandInputs(ctx context.Context, args []string) (files []string, err error) {
	seen := map[string]bool{}
	for _, arg := range args {
		found := []string{arg}
		if store.IsS3(arg) {
			found, err = a.listInputs(ctx, arg)
		} else if arg != "-" {
			found, err = input.Expand(arg, a.storeLocation)
		}
		if err != nil {
			return nil, err
		}
		for _, file := range found {
			if !seen[file] {
				files, seen[file] = append(files, file), true
			}
		}
	}
	return files, nil
}
