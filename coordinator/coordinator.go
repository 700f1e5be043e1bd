// Package coordinator drives a run to its end: it finds what the store lacks,
// queues those tasks, waits for them, and merges their results.
package coordinator

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/queue"
	"github.com/warpline/warpline/pipeline/store"
)

// maxRepairs bounds how often one result is computed again for being bad.
const maxRepairs = 3

// Config is what a coordinator needs.
type Config struct {
	Queue *queue.Queue
	Jobs  []pipeline.Job
	// Progress, if set, is called whenever a task ends and at every heartbeat.
	Progress func(Progress)
	// Notify, if set, is told in a sentence of anything that delays the run.
	Notify func(string)
}

// Progress is the state of the stage at hand.
type Progress struct {
	StageStatus
	Merging bool // all stages are done; the other fields are zero
	Workers int
}

type coordinator struct {
	Config
	run    *pipeline.Run
	job    pipeline.Job
	stages []pipeline.Stage
	pool   queue.Pool

	reports   chan queue.Report
	receipts  chan queue.Receipt
	presences chan queue.Presence
	crew      crew
	strangers map[string]bool // workers of other pools that have been called
	unhealthy map[string]bool // workers whose fault has been told
	declared  bool            // whether the queue has been set up for this run
	lastHeard time.Time       // of the last report, or of the last check of the queue
	round     int             // how often the run has gone back for a bad result

	saying sync.Mutex
	said   map[string]bool

	background sync.WaitGroup
	localSlots chan struct{} // has a value for each task that is being computed here
}

// Run computes whatever a run lacks and returns its result. For a finished run
// that means checking its results and tables, and repairing those that are damaged.
// If ctx ends first, all finished tasks are kept for the next call.
func Run(ctx context.Context, config Config, run *pipeline.Run) (pipeline.Result, error) {
	if run.Result != nil && run.Algorithm != pipeline.AlgorithmVersion {
		return storedResult(ctx, run)
	}
	c := &coordinator{
		Config: config, run: run, said: map[string]bool{},
		reports: make(chan queue.Report), presences: make(chan queue.Presence),
		crew: crew{members: map[string]member{}}, strangers: map[string]bool{}, unhealthy: map[string]bool{},
		receipts: make(chan queue.Receipt), localSlots: make(chan struct{}, runtime.GOMAXPROCS(0)),
	}
	var err error
	if c.job, c.stages, err = run.Plan(c.Jobs); err != nil {
		return pipeline.Result{}, err
	}
	c.pool.Algorithm = run.Algorithm
	var start errgroup.Group
	start.Go(func() error { return markStarted(ctx, run) })
	start.Go(func() (err error) {
		c.pool.Store, err = store.Identity(ctx, run.Store)
		return err
	})
	if err := start.Wait(); err != nil {
		return pipeline.Result{}, err
	}

	stored := run.Result
	err = c.attend(ctx)
	c.leave(ctx, err)
	if err != nil {
		return pipeline.Result{}, err
	}
	if repeater, ok := c.job.(pipeline.Repeater); ok && run.Result == stored {
		return repeater.Repeat(*stored)
	}
	return *run.Result, nil
}

// storedResult verifies the tables of a finished run of another algorithm version,
// which this version can read but cannot compute again.
func storedResult(ctx context.Context, run *pipeline.Run) (pipeline.Result, error) {
	name, err := damagedTable(ctx, run)
	if name != "" {
		err = fda.Invalidf("table %s of run %s is missing or damaged, and the run uses algorithm version %d; resume it with Warpline %s, or repeat its command to start afresh",
			name, run.ID, run.Algorithm, run.Product)
	}
	if err != nil {
		return pipeline.Result{}, err
	}
	return *run.Result, markStarted(ctx, run)
}

// attend completes the run while listening to the workers and watching for a
// cancellation.
func (c *coordinator) attend(ctx context.Context) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer c.background.Wait()
	defer cancel(nil)
	c.background.Go(func() { c.watch(ctx, cancel) })

	stopReports, err := c.Queue.Reports(c.pool, c.run.ID).Listen(forward(ctx, c.reports))
	if err != nil {
		return err
	}
	defer stopReports()
	stopReceipts, err := c.Queue.Receipts(c.pool, c.run.ID, forward(ctx, c.receipts))
	if err != nil {
		return err
	}
	defer stopReceipts()
	stopPresences, err := c.Queue.Presences().Listen(forward(ctx, c.presences))
	if err != nil {
		return err
	}
	defer stopPresences()

	if err = c.complete(ctx); err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

func forward[T any](ctx context.Context, to chan<- T) func(T) {
	return func(message T) {
		select {
		case to <- message:
		case <-ctx.Done():
		}
	}
}

// complete starts over whenever a bad result turns up. The scan of each stage
// then deletes that result, along with any other that the same accident spoiled.
func (c *coordinator) complete(ctx context.Context) error {
	repairs := map[pipeline.BadResultError]int{}
	for ; ; c.round++ {
		err := c.pass(ctx)
		bad, ok := errors.AsType[*pipeline.BadResultError](err)
		if !ok {
			return err
		}
		if repairs[*bad]++; repairs[*bad] > maxRepairs {
			return fmt.Errorf("%w, although it was computed %d times; is the store failing, or does a worker use a copy of it?", err, maxRepairs)
		}
	}
}

func (c *coordinator) pass(ctx context.Context) error {
	scanned, err := c.scanFixedStages(ctx)
	if err != nil {
		return err
	}
	for i, stage := range c.stages {
		stage, err := stage.Sized(ctx)
		done := scanned[i]
		if err == nil && done == nil && stage.Tasks > 0 {
			done, err = c.scan(ctx, stage)
		}
		if err != nil {
			return err
		}
		if err := c.dispatch(ctx, newSchedule(stage, done)); err != nil {
			return err
		}
	}
	if c.run.Result != nil && !c.declared {
		name, err := damagedTable(ctx, c.run)
		if name == "" {
			return err
		}
		c.notify("table %s is missing or damaged; building it again", name)
	}
	return c.merge(ctx)
}

func (c *coordinator) merge(ctx context.Context) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the merge failed with a panic: %v\n%s", cause, debug.Stack())
		}
	}()
	c.show(Progress{Merging: true})
	return c.run.Finish(ctx, c.job)
}

// leave takes the run's tasks off the queue and records why it stopped. It is a
// courtesy, so it gives up quickly: the next coordinator relies on none of it.
func (c *coordinator) leave(ctx context.Context, cause error) {
	interrupted := ctx.Err() != nil
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
	defer cancel()
	if cause != nil && !interrupted && !errors.Is(cause, ErrCancelled) {
		_ = markStopped(ctx, c.run, stop{State: Failed, Cause: cause.Error()})
	}
	_ = c.run.Store.Delete(ctx, c.run.Key(aliveName))
	if !c.declared || cause == nil {
		return
	}
	_ = c.Queue.Withdraw(ctx, c.pool, c.run.ID)
	// After an interruption, what is running is left to finish for `resume`.
	if !interrupted {
		c.Queue.Aborts().Send(queue.Abort{Pool: c.pool, TaskID: queue.TaskID{Run: c.run.ID}})
	}
}

func (c *coordinator) show(progress Progress) {
	if c.Progress != nil {
		c.Progress(progress)
	}
}

// notify says each thing once.
func (c *coordinator) notify(format string, args ...any) {
	c.saying.Lock()
	defer c.saying.Unlock()
	if message := fmt.Sprintf(format, args...); c.Notify != nil && !c.said[message] {
		c.said[message] = true
		c.Notify(message)
	}
}
