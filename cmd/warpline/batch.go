package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/fda/forecast"
	"github.com/warpline/warpline/internal/archive"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/batch"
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
An INPUT is a file, a folder, a glob, a zip, a Zarr store or an s3:// prefix. Files
that are pieces of one record, such as a file for each year, are joined along time.

One bad series never stops the rest: it is listed, and the exit code is 3.
Series that an earlier batch in the store has analysed are not computed again.`,
		Example: `  warpline batch sst.nc --cycles trough
  warpline batch era5_*.nc --var t2m
  warpline batch 'stations/*.dly' --var TMAX
  warpline batch s3://archive/ghcn/ --var TMAX --job forecast
  warpline export last timing > timing.csv`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.runBatch(cmd, f, args) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.job, "job", "register", "register or forecast")
	flags.StringVar(&f.holdout, "holdout", "", "forecast the cycle of this `name`, or the last whole one, in place of the unfinished one")
	flags.Var(&f.observed, "observed", "last time that a forecast may see, in months or days since the cycle began")
	f.model.registerTransform(flags)
	f.forecast.register(flags)
	addFlags(cmd, modelTopic, f.model.register)
	addFlags(cmd, inputTopic, f.in.register)
	return cmd
}

func (f *batchArguments) settings() (batch.Settings, error) {
	model, err := f.model.resolve("")
	if err != nil {
		return batch.Settings{}, err
	}
	f.in.suitModel(model, f.job == "forecast")
	s := batch.Settings{Cut: f.in.cutOptions(), Model: model}
	options := f.forecast.options()
	switch {
	case f.job == "forecast":
		s.Forecast, s.Subject.Holdout, s.Subject.Observed = &options, f.holdout, f.observed.value
	case f.job != "register":
		return s, fda.Invalidf("--job is register or forecast, not %q", f.job)
	case f.holdout != "" || f.observed.value != nil || options != forecast.Options{}:
		return s, fda.Invalidf("--holdout, --observed and the other flags of a forecast need --job forecast")
	}
	return s, nil
}

func (a *app) runBatch(cmd *cobra.Command, f *batchArguments, args []string) error {
	listing := archive.Listing{Join: f.in.joinOption()}
	var run *pipeline.Run
	err := a.runJob(cmd, func(ctx context.Context, d *pipeline.Draft) (*pipeline.Run, error) {
		settings, err := f.settings()
		if err != nil {
			return nil, err
		}
		if listing.Options, err = f.in.readOptions(); err != nil {
			return nil, err
		}
		if listing.Files, err = a.system().List(ctx, args, a.storeLocation); err != nil {
			return nil, err
		}
		run, err = batch.PlanListing(ctx, d, a.system(), listing, settings)
		return run, err
	})
	if a.dryRun || err != nil && !errors.Is(err, errPartial) {
		return err
	}
	if line, err := batch.Describe(cmd.Context(), run); err == nil {
		a.tellRead(line)
	}
	if name := a.system().Changed(cmd.Context(), listing.Files, args, a.storeLocation); name != "" {
		a.warn(name + " changed during the run, after it had been read. The results are those of the earlier version; repeat the command for the new one.")
	}
	return err
}
