package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline/queue"
	"github.com/warpline/warpline/pipeline/store"
	"github.com/warpline/warpline/worker"
)

type workerFlags struct {
	idleExit, drain, startWait time.Duration
	listen                     string
	inputRoots                 []string
	verbose                    bool
}

func (a *app) workerCommand() *cobra.Command {
	var f workerFlags
	cmd := &cobra.Command{
		Use:   "worker",
		Short: "Serve the tasks of any run until stopped",
		Long: `Pull tasks from NATS, compute them, and write their results to the store, which
must be the one that the runs use. SIGTERM or Ctrl-C lets running tasks finish
and then exits. The log goes to standard error, as JSON with --json.`,
		Example: `  warpline worker --nats nats://queue:4222 --store s3://climate/runs
  warpline worker --nats nats://queue:4222 --store /scratch/runs --idle-exit 5m --listen :9090`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return a.serve(cmd.Context(), f) },
	}
	flags := cmd.Flags()
	flags.DurationVar(&f.idleExit, "idle-exit", 0, "exit after so long without a task, such as 5m (default: never)")
	flags.DurationVar(&f.drain, "drain", 25*time.Second, "how long running tasks may take after SIGTERM before they are handed back")
	flags.DurationVar(&f.startWait, "start-wait", 10*time.Second, "how long to wait at the start for NATS and S3 to come up")
	flags.StringVar(&f.listen, "listen", "", "serve /healthz and /metrics at this `address`, such as 127.0.0.1:9090")
	flags.StringSliceVar(&f.inputRoots, "input-root", nil, "`folder` or s3://bucket/prefix under which this worker may read batches' input; may be repeated (default: none)")
	flags.BoolVarP(&f.verbose, "verbose", "v", false, "log the start of each task too")
	return cmd
}

func (a *app) serve(ctx context.Context, f workerFlags) error {
	if a.nats.URL == "" {
		return fda.Invalidf("a worker needs a queue to serve; try:  warpline worker --nats nats://localhost:4222")
	}
	if err := a.reach.Allow(f.inputRoots); err != nil {
		return err
	}
	log := a.workerLog(f.verbose)
	a.notify = func(message string) { log.Warn(message) }
	ctx, stop := interruptible(ctx)
	defer stop()
	config := worker.Config{Jobs: a.jobs, Slots: a.workers, Drain: f.drain, IdleExit: f.idleExit, Listen: f.listen, Log: log, CheckStore: true}
	err := whenUp(ctx, log, f.startWait, func() (err error) {
		if config.Store, err = a.openStore(ctx); err == nil {
			config.Queue, err = a.openQueue()
		}
		return err
	})
	if err != nil {
		return err
	}
	defer config.Queue.Close()
	if a.dryRun {
		a.console.println(fmt.Sprintf("NATS answers, and the store is %s. This worker would run %d tasks at a time.", printable(a.storeLocation), a.workers))
		return nil
	}
	return worker.Serve(ctx, config)
}

func (a *app) workerLog(verbose bool) *slog.Logger {
	options := &slog.HandlerOptions{}
	if verbose {
		options.Level = slog.LevelDebug
	} else if a.quiet {
		options.Level = slog.LevelWarn
	}
	if a.json {
		return slog.New(slog.NewJSONHandler(a.stderr, options))
	}
	return slog.New(slog.NewTextHandler(a.stderr, options))
}

// whenUp repeats connect while a server is out of reach, since a scheduler may
// start workers and servers in any order.
func whenUp(ctx context.Context, log *slog.Logger, limit time.Duration, connect func() error) error {
	for deadline := time.Now().Add(limit); ; {
		err := connect()
		if !errors.Is(err, queue.ErrUnreachable) && !errors.Is(err, store.ErrUnreachable) || time.Now().After(deadline) {
			return err
		}
		log.Warn("waiting to start", "cause", err)
		select {
		case <-ctx.Done():
			return err
		case <-time.After(time.Second):
		}
	}
}
