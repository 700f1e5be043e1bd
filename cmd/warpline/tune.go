package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/tune"
)

func (a *app) tuneCommand() *cobra.Command {
	var (
		in    inputFlags
		model modelFlags
	)
	cmd := &cobra.Command{
		Use:   "tune INPUT...",
		Short: "Try warp penalties over powers of ten, and recommend a setting",
		Long: `Make a short fit for each of 21 settings of --gamma-w and --lambda-w, and
recommend the one whose warps align the curves' shapes best. Curves that it would
pinch get a stronger penalty of their own. The run also holds the recommended
fit, with the tables of register.
` + inputHelp,
		Example: `  warpline tune examples/nino12_monthly.csv --cycles trough
  warpline tune measurements.csv --noisy --json`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.runOnInputs(cmd, &in, args, func(ctx context.Context, draft *pipeline.Draft, dataset *codec.Dataset) (*pipeline.Run, error) {
				return tune.Plan(ctx, draft, dataset, model.chosen)
			})
		},
	}
	addFlags(cmd, modelTopic, model.registerOthers)
	addFlags(cmd, inputTopic, in.register)
	return cmd
}
