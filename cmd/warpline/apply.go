package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/apply"
)

func (a *app) applyCommand() *cobra.Command {
	var (
		in        inputFlags
		sameWarps bool
	)
	cmd := &cobra.Command{
		Use:   "apply RUN INPUT...",
		Short: "Register new curves to the fit of an earlier run",
		Long: `Register the curves of INPUT to the target of RUN, with that run's penalties or
variances. The target does not move, and no new curve's result depends on
another's. With --same-warps, INPUT holds other values of the run's own curves.
RUN is a run's id, a unique start of it, or "last".
` + inputHelp,
		Example: `  warpline apply last new-curves.csv
  warpline apply 3fa9 nino3.csv --cycles trough
  warpline apply last muscle-activity.csv --same-warps`,
		Args: cobra.MinimumNArgs(2),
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
				if err := in.readLike(ctx, source, sameWarps); err != nil {
					return nil, err
				}
				dataset, err := a.readInput(ctx, draft, &in, args[1:]...)
				if err != nil {
					return nil, err
				}
				draft.Command[slices.Index(draft.Command[1:], args[0])+1] = source.ID // "last" will mean another run
				if sameWarps {
					return apply.PlanSameWarps(ctx, draft, source, dataset)
				}
				return apply.Plan(ctx, draft, source, dataset)
			})
		},
	}
	cmd.Flags().BoolVar(&sameWarps, "same-warps", false, "give each curve the warp that the curve of its name has in RUN")
	in.registerChannels(cmd.Flags())
	addFlags(cmd, inputTopic, in.register)
	return cmd
}

// readLike makes the input be cut as a run's own was and, unless it holds other
// values, gives it that run's channels.
func (f *inputFlags) readLike(ctx context.Context, source *pipeline.Run, otherValues bool) error {
	const curves = "curves"
	if !slices.ContainsFunc(source.Inputs, func(o pipeline.Object) bool { return o.Name == curves }) {
		return nil
	}
	stored, err := source.Dataset(ctx, curves)
	if err != nil {
		return err
	}
	f.cut.Like = stored.Cycles
	if !otherValues && f.read.Channels == nil && f.read.Var == "" {
		for _, channel := range stored.Study.Channels {
			f.read.Channels = append(f.read.Channels, channel.Name)
		}
	}
	return nil
}
