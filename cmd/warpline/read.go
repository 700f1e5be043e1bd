package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

// runOnCurves is [app.runJob] for a job that starts from the curves of one input.
func (a *app) runOnCurves(cmd *cobra.Command, in *inputFlags, path string, plan func(context.Context, *pipeline.Draft, *codec.Dataset) (*pipeline.Run, error)) error {
	return a.runJob(cmd, func(ctx context.Context, draft *pipeline.Draft) (*pipeline.Run, error) {
		dataset, err := a.readInput(ctx, draft, in, path)
		if err != nil {
			return nil, err
		}
		return plan(ctx, draft, dataset)
	})
}

// readInput returns the curves of a job's main input, and gives the draft its notes.
func (a *app) readInput(ctx context.Context, draft *pipeline.Draft, in *inputFlags, path string) (dataset *codec.Dataset, err error) {
	if dataset, draft.Notes, err = a.readDataset(ctx, in, path); err != nil {
		return nil, err
	}
	if a.input = path; path == "-" {
		a.input = standardInput
	}
	return dataset, nil
}

// standardInput is the name of "-" in messages.
const standardInput = "standard input"

// openFile reads a path, an s3:// URL or, for "-", standard input.
func (a *app) openFile(ctx context.Context, f *inputFlags, path string) (*input.File, error) {
	if err := f.cutOptions().Validate(); err != nil {
		return nil, fmt.Errorf("--cycles, --smooth, --start-above or --start-below: %w", err)
	}
	options := f.read
	options.Dated = f.cut.Rule != ""
	switch {
	case path == "-":
		return input.Read(a.stdin, standardInput, options)
	case store.IsS3(path):
		body, err := a.openInput(ctx, path)
		if err != nil {
			return nil, err
		}
		defer body.Close()
		return input.Read(body, path, options)
	}
	return input.Open(path, options)
}

// readDataset returns the curves of an input, and the reader's notes to the user.
func (a *app) readDataset(ctx context.Context, f *inputFlags, path string) (*codec.Dataset, []string, error) {
	file, err := a.openFile(ctx, f, path)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	dataset, err := file.Dataset(f.cutOptions())
	return dataset, file.Notes, err
}
