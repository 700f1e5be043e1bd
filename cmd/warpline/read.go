package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/internal/archive"
	"github.com/warpline/warpline/pipeline"
)

// inputHelp ends the help of each command that takes INPUT...
const inputHelp = `An INPUT is a file, a folder, a glob, a zip, an s3:// URL, or - for standard input.
Pieces of a series are joined along time, and files of curves are put together.`

// planner turns the curves of a job's input into its run.
type planner = func(context.Context, *pipeline.Draft, *codec.Dataset) (*pipeline.Run, error)

// runOnInputs is [app.runJob] for a job that starts from the curves of its arguments.
func (a *app) runOnInputs(cmd *cobra.Command, in *inputFlags, args []string, plan planner) error {
	return a.runJob(cmd, func(ctx context.Context, draft *pipeline.Draft) (*pipeline.Run, error) {
		dataset, err := a.readInput(ctx, draft, in, args...)
		if err != nil {
			return nil, err
		}
		return plan(ctx, draft, dataset)
	})
}

// readInput returns the curves of a job's main input, gives the draft its notes,
// and says what was read.
func (a *app) readInput(ctx context.Context, draft *pipeline.Draft, flags *inputFlags, args ...string) (*codec.Dataset, error) {
	in, err := a.gather(ctx, flags, args)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	dataset, err := in.Dataset(flags.cutOptions())
	if err != nil {
		// The notes may hold the cause, such as files that were not joined.
		if in.Files > 1 {
			for _, note := range in.Notes {
				a.warn(note)
			}
		}
		return nil, err
	}
	draft.Notes, a.input = in.Notes, in.Name
	a.tellRead(describeDataset(dataset, in))
	return dataset, nil
}

// tellRead prints the line on what a job has read. It counts as progress.
func (a *app) tellRead(line string) {
	if !a.quiet {
		a.console.println(printable(line))
	}
}

func describeDataset(dataset *codec.Dataset, in *archive.Input) string {
	var line strings.Builder
	line.WriteString("Read " + countOf(len(dataset.Curves), "curve"))
	if lengths := codec.Map(dataset.Curves, func(c fda.Curve) int { return len(c.T) }); len(lengths) > 0 {
		line.WriteString(" of ")
		if fewest := slices.Min(lengths); fewest < slices.Max(lengths) {
			fmt.Fprintf(&line, "%d to ", fewest)
		}
		line.WriteString(countOf(slices.Max(lengths), "point"))
	}
	if dataset.Unfinished != nil {
		line.WriteString(", and an unfinished one,")
	}
	if in.Files > 1 {
		fmt.Fprintf(&line, " from %d files", in.Files)
	} else {
		line.WriteString(" from " + in.Name)
	}
	switch {
	case in.TimeColumn != "":
		fmt.Fprintf(&line, ", with times from %q", in.TimeColumn)
	case in.Series == nil:
		line.WriteString(", with no column of times")
	}
	return line.String() + "."
}

func countOf(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// system is where this process finds users' files.
func (a *app) system() archive.System { return archive.System{Stdin: a.stdin, S3: a.inputClient} }

// readOptions returns the checked options for reading.
func (f *inputFlags) readOptions() (input.Options, error) {
	if err := f.cutOptions().Validate(); err != nil {
		return f.read, fmt.Errorf("--cycles, --year-starts, --max-gap, --smooth, --start-above or --start-below: %w", err)
	}
	options := f.read
	options.Dated = f.cut.Rule != "" || f.cut.YearStarts != 0
	return options, options.Validate()
}

func (f *inputFlags) joinOption() archive.Join { return archive.Join(strings.ToLower(f.join)) }

// gather reads all that some arguments stand for as one input.
func (a *app) gather(ctx context.Context, f *inputFlags, args []string) (*archive.Input, error) {
	options, err := f.readOptions()
	if err != nil {
		return nil, err
	}
	return a.system().Gather(ctx, args, a.storeLocation, options, f.joinOption())
}

// readDataset returns the curves of a further input, and the reader's notes to the user.
func (a *app) readDataset(ctx context.Context, f *inputFlags, path string) (*codec.Dataset, []string, error) {
	in, err := a.gather(ctx, f, []string{path})
	if err != nil {
		return nil, nil, err
	}
	defer in.Close()
	dataset, err := in.Dataset(f.cutOptions())
	return dataset, in.Notes, err
}
