package main

import (
	"context"
	"reflect"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/forecast"
)

// forecastArguments are the flags of the forecast command.
type forecastArguments struct {
	in                    inputFlags
	model                 modelFlags
	forecast              forecastFlags
	holdout, newFile, fit string
	observed              timeFlag
	taskSize              int
}

func (a *app) forecastCommand() *cobra.Command {
	f := &forecastArguments{in: inputFlags{forecasting: true}}
	cmd := &cobra.Command{
		Use:   "forecast INPUT...",
		Short: "Complete a partly seen curve, with bands",
		Long: `Forecast the rest of a curve from the whole curves in INPUT. The curve is the one
in --new FILE, or one of INPUT's with its end hidden (--holdout and --observed),
or else the unfinished last cycle of a series.

Bands are calibrated by forecasting each training curve from the others.
--method paper --bands bootstrap follows Earls and Hooker, with three departures:
ridges on the covariances, a range of cut points from the warps, and a start that
joins the last observation.

` + inputHelp,
		Example: `  warpline forecast examples/nino12_monthly.csv --cycles trough --holdout last --observed 7
  warpline forecast examples/nino12_monthly.csv --cycles trough --level 0.8
  warpline forecast curves.csv --new partial.csv --replicates 10000 --draws 100
  warpline forecast --fit last --new partial.csv`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 && f.fit != "" {
				return nil
			}
			return cobra.MinimumNArgs(1)(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.runJob(cmd, func(ctx context.Context, d *pipeline.Draft) (*pipeline.Run, error) {
				return a.planForecast(ctx, d, f, args)
			})
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.newFile, "new", "", "`file` that holds the partial curve")
	flags.StringVar(&f.holdout, "holdout", "", "`name` of the curve to forecast from the others, or last")
	flags.Var(&f.observed, "observed", "last time that the forecast may see; for cycles, months or days since the start")
	flags.StringVar(&f.fit, "fit", "", "start from the fit of a stored register or sample `run`; INPUT may then be left out")
	f.forecast.register(flags)
	flags.Var(atLeast{1, &f.taskSize}, "task-size", "replicates in a task; it has no effect on the results (default: 50 to 2000)")
	addFlags(cmd, modelTopic, f.model.register)
	addFlags(cmd, inputTopic, f.in.register)
	return cmd
}

func (a *app) planForecast(ctx context.Context, d *pipeline.Draft, f *forecastArguments, args []string) (*pipeline.Run, error) {
	model, err := f.forecast.model(&f.model)
	if err != nil {
		return nil, err
	}
	request := forecast.Request{
		Subject: forecast.Subject{Holdout: f.holdout, Observed: f.observed.value},
		Model:   model, Forecast: f.forecast.options(), TaskSize: f.taskSize,
	}
	var dataset *codec.Dataset
	if len(args) > 0 {
		if dataset, err = a.readInput(ctx, d, &f.in, args...); err != nil {
			return nil, err
		}
	}
	if f.newFile != "" {
		partial, notes, err := a.readDataset(ctx, f.in.forCurves(), f.newFile)
		if err != nil {
			return nil, err
		}
		request.Subject.New, d.Notes = partial.Curves, append(d.Notes, notes...)
	}
	if f.fit != "" {
		if !reflect.ValueOf(f.model.chosen).IsZero() {
			return nil, fda.Invalidf("--fit takes the model from the stored run; leave out --noisy, the penalties and the other model flags")
		}
		if request.Source, err = a.openRun(ctx, f.fit); err != nil {
			return nil, err
		}
	}
	return forecast.Plan(ctx, d, dataset, request)
}
