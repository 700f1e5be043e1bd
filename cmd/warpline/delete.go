package main

import (
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/warpline/warpline/coordinator"
	"github.com/warpline/warpline/pipeline"
)

func (a *app) deleteCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "delete RUN...",
		Short: "Remove runs from the store",
		Long: `Remove runs with their tables, reports and tasks' results. Their inputs, which
runs share, stay until "warpline prune". A run that is running is refused, as is
one whose fit an unfinished run needs.`,
		Example:           "  warpline delete last --dry-run\n  warpline delete 3fa9 c21e --store s3://climate/runs",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: a.completeRun,
		RunE: func(cmd *cobra.Command, names []string) error {
			s, err := a.openStore(cmd.Context())
			if err != nil {
				return err
			}
			deleted, err := coordinator.Delete(cmd.Context(), s, names, a.dryRun)
			if a.json && err == nil {
				return printJSON(a.stdout, struct {
					Deleted []coordinator.Deleted `json:"deleted"`
					DryRun  bool                  `json:"dry_run"`
				}{deleted, a.dryRun})
			}
			if a.json {
				return err
			}
			for _, d := range deleted {
				fmt.Fprintf(a.stdout, "%s run %s: %s.\n", a.removed(), d.Run, describeRemoval(d.Removal))
			}
			if err == nil && !a.dryRun {
				fmt.Fprintf(a.stdout, "To remove the inputs that no run needs now:  %s\n", printable(a.commandFor("prune")))
			}
			return err
		},
	}
}

func (a *app) pruneCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "prune",
		Short: "Remove what no run needs from the store",
		Long: `Remove the inputs of deleted runs, and what killed processes have left behind.
No run loses anything, finished or not, and it is safe while jobs are running.`,
		Example: "  warpline prune --dry-run\n  warpline prune --store s3://climate/runs",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, stop := interruptible(cmd.Context())
			defer stop()
			s, err := a.openStore(ctx)
			if err != nil {
				return err
			}
			removal, err := coordinator.Prune(ctx, s, a.dryRun)
			if err != nil {
				return err
			}
			for _, warning := range removal.Warnings {
				a.warn(warning)
			}
			if a.json {
				return printJSON(a.stdout, struct {
					pipeline.Removal
					DryRun bool `json:"dry_run"`
				}{removal, a.dryRun})
			}
			_, err = fmt.Fprintf(a.stdout, "%s what no run needs: %s.\n", a.removed(), describeRemoval(removal))
			return err
		},
	}
}

func (a *app) removed() string {
	if a.dryRun {
		return "Would remove"
	}
	return "Removed"
}

func describeRemoval(r pipeline.Removal) string {
	return english.Plural(r.Objects, "object", "") + ", " + humanize.Bytes(uint64(r.Bytes))
}
