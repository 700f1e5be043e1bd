package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/coordinator"
	"github.com/warpline/warpline/coordinator/report"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/worker"
)

// runJob has plan turn a draft into a run, completes that run and prints its result.
func (a *app) runJob(cmd *cobra.Command, plan func(ctx context.Context, d *pipeline.Draft) (*pipeline.Run, error)) error {
	ctx := cmd.Context()
	s, err := a.openStore(ctx)
	if err != nil {
		return err
	}
	draft := &pipeline.Draft{Store: s, Seed: a.seed, Command: a.reproducingArguments(cmd), DryRun: a.dryRun}
	run, err := plan(ctx, draft)
	draft.Close()
	if err == nil {
		err = a.complete(ctx, run, draft.Notes)
	}
	// A reader's errors name their file. Those of the core cannot.
	if errors.Is(err, fda.ErrInvalid) && a.input != "" {
		return fmt.Errorf("cannot analyse %s: %w", a.input, err)
	}
	return err
}

// complete coordinates a run and prints its result.
func (a *app) complete(ctx context.Context, run *pipeline.Run, notes []string) error {
	for _, note := range notes {
		a.warn(note)
	}
	if a.dryRun {
		return a.printPlan(ctx, run)
	}
	result, err := a.coordinate(ctx, run)
	if err != nil {
		return err
	}
	if err := a.printResult(run, result, notes, a.writeReport(ctx, run)); err != nil {
		return err
	}
	if result.Failures > 0 {
		return errPartial
	}
	return nil
}

// writeReport returns the key of the run's page, or "". The results stand
// without a page, so failing to make one is only a warning.
func (a *app) writeReport(ctx context.Context, run *pipeline.Run) string {
	if a.noReport {
		return ""
	}
	key, err := report.Write(ctx, run)
	if err != nil {
		a.warn(fmt.Sprintf("the results are stored, but their report is not: %v; to try again:  %s", err, a.commandFor("report", run.ID)))
		return ""
	}
	return key
}

// coordinate runs the coordinator beside this process's own workers, if any.
func (a *app) coordinate(ctx context.Context, run *pipeline.Run) (pipeline.Result, error) {
	a.reach.Own(run.ID)
	q, err := a.openQueue()
	if err != nil {
		return pipeline.Result{}, err
	}
	defer q.Close()
	ctx, stop := interruptible(ctx)
	defer stop()
	if a.workers > 0 {
		var stopWorker func()
		ctx, stopWorker = startWorker(ctx, worker.Config{Queue: q, Store: run.Store, Jobs: a.jobs, Slots: a.workers})
		defer stopWorker()
	}
	config := coordinator.Config{Queue: q, Jobs: a.jobs, Notify: a.notify}
	if !a.quiet {
		config.Progress = newMeter(a.console, run, time.Now).show
		defer a.console.redraw("")
	}
	result, err := coordinator.Run(ctx, config, run)
	if err == nil || errors.Is(err, fda.ErrInvalid) {
		return result, err
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	return result, fmt.Errorf("%w\nFinished tasks are kept. To continue, repeat the command, or run:  %s", err, a.commandFor("resume", run.ID))
}

// startWorker serves in the background. If the worker cannot start, the returned
// context ends with that cause.
func startWorker(ctx context.Context, config worker.Config) (_ context.Context, stop func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		cancel(worker.Serve(ctx, config))
	}()
	return ctx, func() {
		cancel(nil)
		select {
		case <-stopped:
		case <-time.After(time.Second): // a task that is slow to notice must not hold up the exit
		}
	}
}

// interruptible returns a context that the first Ctrl-C or SIGTERM ends. The
// second ends the process, as any does outside this context.
func interruptible(ctx context.Context) (context.Context, func()) {
	signalled, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	ctx, cancel := context.WithCancel(ctx)
	context.AfterFunc(signalled, func() {
		stop()
		cancel()
	})
	return ctx, stop
}
