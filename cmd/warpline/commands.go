package main

import "github.com/spf13/cobra"

// commands lists the subcommands that analyse data, in the order of the help.
func (a *app) commands() []*cobra.Command {
	return []*cobra.Command{
		a.registerCommand(),
		a.forecastCommand(),
		a.sampleCommand(),
		a.backtestCommand(),
		a.tuneCommand(),
		a.applyCommand(),
		a.batchCommand(),
		a.inspectCommand(),
	}
}
