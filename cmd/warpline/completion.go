package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/coordinator"
)

// completeRun offers the ids in the store as a command's first argument.
func (a *app) completeRun(cmd *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
	ctx, cancel := a.completionContext(cmd)
	defer cancel()
	s, err := a.openStore(ctx)
	if len(args) > 0 || err != nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	ids, _ := coordinator.RunIDs(ctx, s)
	return append(ids, "last"), cobra.ShellCompDirectiveNoFileComp
}

// completeRunAndTable offers a run, and then the tables of that run.
func (a *app) completeRunAndTable(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	if len(args) != 1 {
		return a.completeRun(cmd, args, typed)
	}
	ctx, cancel := a.completionContext(cmd)
	defer cancel()
	run, err := a.openRun(ctx, args[0])
	if err != nil || run.Result == nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	return tableNames(run.Result), cobra.ShellCompDirectiveNoFileComp
}

// completionContext keeps a slow store from freezing the user's shell.
func (a *app) completionContext(cmd *cobra.Command) (context.Context, func()) {
	_ = a.readEnvironment(cmd.Flags())
	return context.WithTimeout(cmd.Context(), 2*time.Second)
}
