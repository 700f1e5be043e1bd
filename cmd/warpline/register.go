package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/fda/register"
	"github.com/warpline/warpline/pipeline"
	registerjob "github.com/warpline/warpline/pipeline/jobs/register"
)

func (a *app) registerCommand() *cobra.Command {
	var (
		in     inputFlags
		model  modelFlags
		guides guideFiles
	)
	cmd := &cobra.Command{
		Use:   "register INPUT...",
		Short: "Align curves, separating their height from their timing",
		Long: `Align curves to a common target. Each curve gets a warp, which says when it
reached each point of the target, and a shift and an amplitude. A dated series
is first cut into yearly cycles.

The paper's model lines features up. The mixed model measures timing, with
standard errors, and is the default for dated series and for sparse curves.
` + inputHelp,
		Example: `  warpline register examples/nino12_monthly.csv --cycles trough
  warpline register measurements.csv --model mixed
  warpline register gait.csv --channels hip,knee --group sex --subject person
  warpline register growth.csv --lambda-w 1e-3 --curve-penalty boy7=100
  warpline register growth.csv --landmarks spurts.csv`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.runJob(cmd, func(ctx context.Context, draft *pipeline.Draft) (*pipeline.Run, error) {
				if err := a.readGuides(ctx, in.forCurves(), guides, &model.chosen); err != nil {
					return nil, err
				}
				options, err := model.resolve("", in.studyFlags()...)
				if err != nil {
					return nil, err
				}
				in.suitModel(options, false)
				dataset, err := a.readInput(ctx, draft, &in, args...)
				if err != nil {
					return nil, err
				}
				if options.Model == "" && dataset.Cycles == nil && register.Sparse(dataset.Curves) {
					options.Model = register.MixedModel
				}
				return registerjob.Plan(ctx, draft, dataset, options)
			})
		},
	}
	flags := cmd.Flags()
	guides.register(flags, &model)
	in.registerStudy(flags)
	model.registerTransform(flags)
	addFlags(cmd, modelTopic, model.register)
	addFlags(cmd, inputTopic, in.register)
	return cmd
}
