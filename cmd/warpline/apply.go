package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/apply"
)

func (a *app) applyCommand() *cobra.Command {
	var in inputFlags
	cmd := &cobra.Command{
		Use:   "apply RUN INPUT",
		Short: "Register new curves to the fit of an earlier run",
		Long: `Register the curves of INPUT to the target of RUN, with that run's penalties.
The target does not move, and no new curve's result depends on another's.
RUN is a run's id, a unique start of it, or "last".`,
		Example: `  warpline apply last new-curves.csv
  warpline apply 3fa9 nino3.csv --cycles trough`,
		Args: cobra.ExactArgs(2),
		ValidArgsFunction: func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
			if len(args) > 0 {
				return nil, cobra.ShellCompDirectiveDefault
			}
			return a.completeRun(cmd, args, typed)
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.runJob(cmd, func(ctx context.Context, draft *pipeline.Draft) (*pipeline.Run, error) {
				source, err := a.openRun(ctx, args[0])
				if err != nil {
					return nil, err
				}
				dataset, err := a.readInput(ctx, draft, &in, args[1])
				if err != nil {
					return nil, err
				}
				draft.Command[slices.Index(draft.Command[1:], args[0])+1] = source.ID // "last" will mean another run
				return apply.Plan(ctx, draft, source, dataset)
			})
		},
	}
	addFlags(cmd, inputTopic, in.register)
	return cmd
}
