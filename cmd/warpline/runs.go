package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/coordinator"
	"github.com/warpline/warpline/internal/shell"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

// runEntry is how `runs` and `status` describe a run.
type runEntry struct {
	Run string `json:"run"`
	Job string `json:"job"`
	coordinator.Status
	Started  time.Time `json:"started,omitzero"`
	Finished time.Time `json:"finished,omitzero"`
	Command  []string  `json:"command"`
	Location string    `json:"location"`
	Tables   []string  `json:"tables,omitempty"`
}

// unreadable is the state of a run whose manifest is damaged or too new.
const unreadable coordinator.State = "unreadable"

func describeRun(ctx context.Context, run *pipeline.Run, jobs []pipeline.Job) (runEntry, error) {
	entry := runEntry{Run: run.ID, Job: run.Job, Started: run.Started, Command: run.Command, Location: run.Store.Location(run.Key(""))}
	if run.Result != nil {
		entry.Finished, entry.Tables = run.Result.Finished, tableNames(run.Result)
	}
	var err error
	entry.Status, err = coordinator.Inspect(ctx, run, jobs)
	return entry, err
}

func (a *app) runsCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "runs",
		Short:   "List the runs in the store, the latest last",
		Example: "  warpline runs\n  warpline runs --store s3://climate/runs --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			entries, err := a.listRuns(cmd.Context())
			if err != nil {
				return err
			}
			if a.json {
				return printJSON(a.stdout, map[string][]runEntry{"runs": entries})
			}
			if len(entries) == 0 {
				a.console.println("There are no runs in " + printable(a.storeLocation) + ".")
				return nil
			}
			rows := [][]string{{"run", "job", "state", "started", "command"}}
			for _, e := range entries {
				row := []string{e.Run, e.Job, string(e.State) + stageAtHand(e.Stages), localTime(e.Started), shell.Line(e.Command)}
				if e.State == unreadable {
					row = append(row[:3], "", e.Cause)
				}
				rows = append(rows, row)
			}
			_, err = io.WriteString(a.stdout, alignedTable(rows))
			return err
		},
	}
}

// stageAtHand returns the progress of the first stage that is not done, if there is one.
func stageAtHand(stages []coordinator.StageStatus) string {
	for _, stage := range stages {
		if stage.Done < stage.Tasks {
			return fmt.Sprintf(" (%s %d/%d)", stage.Name, stage.Done, stage.Tasks)
		}
	}
	return ""
}

func (a *app) listRuns(ctx context.Context) ([]runEntry, error) {
	s, err := a.openStore(ctx)
	if err != nil {
		return nil, err
	}
	ids, err := coordinator.RunIDs(ctx, s)
	if err != nil {
		return nil, err
	}
	entries := []runEntry{}
	for _, id := range ids {
		var entry runEntry
		run, err := pipeline.OpenRun(ctx, s, id)
		if errors.Is(err, store.ErrNotFound) {
			continue
		}
		if err == nil && run.Result != nil {
			entry, err = describeRun(ctx, run, nil) // with no jobs, tasks are not counted
		} else if err == nil {
			entry, err = describeRun(ctx, run, a.jobs)
		}
		if err != nil {
			entry = runEntry{Run: id, Status: coordinator.Status{State: unreadable, Cause: err.Error()}}
		}
		entries = append(entries, entry)
	}
	slices.SortStableFunc(entries, func(a, b runEntry) int { return a.Started.Compare(b.Started) })
	return entries, nil
}

func localTime(t time.Time) string { return t.Local().Format(time.DateTime) }

// runCommand gives cmd one argument, a run, and act as its body. Where the
// argument may be left out, it is the last run.
func (a *app) runCommand(cmd *cobra.Command, act func(context.Context, *pipeline.Run) error) *cobra.Command {
	cmd.ValidArgsFunction = a.completeRun
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		run, err := a.openRun(cmd.Context(), append(args, "last")[0])
		if err != nil {
			return err
		}
		return act(cmd.Context(), run)
	}
	return cmd
}

func (a *app) statusCommand() *cobra.Command {
	return a.runCommand(&cobra.Command{
		Use:     "status [RUN]",
		Short:   "Show how far a run has come, and why it stopped",
		Example: "  warpline status\n  warpline status 3fa9 --json",
		Args:    cobra.MaximumNArgs(1),
	}, a.printStatus)
}

func (a *app) printStatus(ctx context.Context, run *pipeline.Run) error {
	entry, err := describeRun(ctx, run, a.jobs)
	if err != nil {
		return err
	}
	if a.json {
		return printJSON(a.stdout, entry)
	}
	rows := [][]string{{"Run:", entry.Run}, {"State:", string(entry.State)}, {"Command:", shell.Line(entry.Command)}, {"Started:", localTime(entry.Started)}}
	switch entry.State {
	case coordinator.Finished:
		rows = append(rows, []string{"Finished:", localTime(entry.Finished)}, []string{"Results:", entry.Location},
			[]string{"Tables:", strings.Join(entry.Tables, ", ")})
	case coordinator.Running:
		rows = append(rows, []string{"To stop:", a.commandFor("cancel", run.ID)})
	default:
		rows = append(rows, []string{"To continue:", a.commandFor("resume", run.ID)})
	}
	text := alignedTable(rows)
	if len(entry.Stages) > 0 {
		text += "\n" + stageTable(entry.Stages)
	}
	if entry.Cause != "" {
		text += "\nCause: " + printableLines(entry.Cause) + "\n"
	}
	_, err = io.WriteString(a.stdout, text)
	return err
}

func (a *app) resumeCommand() *cobra.Command {
	return a.runCommand(&cobra.Command{
		Use:   "resume [RUN]",
		Short: "Finish a run, or verify and repair a finished one",
		Long: `Compute what a run lacks and print its result. The run's data and settings are in
the store, so its input files are not needed, unless it is a batch that has not
finished reading them. For a finished run, verify every result and table, and
compute the damaged ones again.`,
		Example: "  warpline resume last\n  warpline resume 3fa9 --nats nats://queue:4222 --store s3://climate/runs",
		Args:    cobra.MaximumNArgs(1),
	}, func(ctx context.Context, run *pipeline.Run) error { return a.complete(ctx, run, run.Notes) })
}

func (a *app) cancelCommand() *cobra.Command {
	var name string
	return a.runCommand(&cobra.Command{
		Use:     "cancel RUN",
		Short:   "Stop a run from anywhere, and keep its finished tasks",
		Example: "  warpline cancel 3fa9 --store s3://climate/runs",
		Args:    cobra.ExactArgs(1),
		PreRun:  func(_ *cobra.Command, args []string) { name = args[0] },
	}, func(ctx context.Context, run *pipeline.Run) error {
		if name == "last" {
			if own, err := coordinator.OwnLast(ctx, run.Store); err == nil && own != run.ID {
				a.warn("you have no run from this machine in the store, so last is the latest of anyone's: " + shell.Line(run.Command))
			}
		}
		if a.dryRun {
			return a.printStatus(ctx, run)
		}
		if err := coordinator.Cancel(ctx, run); err != nil {
			return err
		}
		if a.json {
			return a.printStatus(ctx, run)
		}
		_, err := fmt.Fprintf(a.stdout, "Run %s is cancelled. To continue it:  %s\n", run.ID, printable(a.commandFor("resume", run.ID)))
		return err
	})
}
