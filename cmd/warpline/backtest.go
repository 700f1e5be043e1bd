package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/backtest"
)

func (a *app) backtestCommand() *cobra.Command {
	in := inputFlags{forecasting: true}
	var (
		model           modelFlags
		method          forecastFlags
		observed, until timeFlag
		request         backtest.Request
	)
	cmd := &cobra.Command{
		Use:   "backtest INPUT... --observed T",
		Short: "Score forecasts of every curve against simple baselines",
		Long: `Forecast each curve of INPUT from the others, as "forecast --holdout" would, and
score its values after --observed. The curve takes no part in its own fit or in
the calibration of its bands.

The baselines are the mean curve, the mean plus the last departure from it
(persistence), a normal conditional on the unregistered curves and, for a dated
series, a seasonal autoregression.

` + inputHelp,
		Example: `  warpline backtest examples/nino12_monthly.csv --cycles trough --observed 7 --until 10
  warpline backtest curves.csv --observed 0.6 --rolling
  warpline backtest curves.csv --observed 0.6 --method paper --bands bootstrap`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if observed.value == nil {
				return fda.Invalidf("a backtest needs --observed T, the last time of each curve that its forecast may see, such as --observed 7")
			}
			var err error
			if request.Model, err = method.model(&model); err != nil {
				return err
			}
			request.Forecast = method.options()
			request.Observed, request.Until = *observed.value, until.value
			return a.runOnInputs(cmd, &in, args, func(ctx context.Context, d *pipeline.Draft, dataset *codec.Dataset) (*pipeline.Run, error) {
				return backtest.Plan(ctx, d, dataset, request)
			})
		},
	}
	flags := cmd.Flags()
	flags.Var(&observed, "observed", "last time that a forecast may see; for cycles, months or days since the start")
	flags.Var(&until, "until", "last time to score (default: each curve's end)")
	flags.BoolVar(&request.Rolling, "rolling", false, "forecast each curve from the earlier ones only")
	flags.Var(atLeast{1, &request.MinTraining}, "min-training", "curves before the first rolling forecast (default 10, or half of them)")
	method.register(flags)
	flags.Var(atLeast{1, &request.TaskSize}, "task-size", "curves in a task; it has no effect on the results (default 2)")
	addFlags(cmd, modelTopic, model.register)
	addFlags(cmd, inputTopic, in.register)
	return cmd
}
