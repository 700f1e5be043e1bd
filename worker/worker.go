// Package worker pulls tasks, keeps their leases alive, computes them and
// commits their results to the store.
package worker

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/queue"
	"github.com/warpline/warpline/pipeline/store"
)

// Config is what a worker needs.
type Config struct {
	Queue *queue.Queue
	Store store.Store
	Jobs  []pipeline.Job
	Slots int // tasks at a time
	// Drain is how long running tasks may take to finish once the worker is told
	// to stop. Those that need longer are handed back.
	Drain time.Duration
	// IdleExit, if positive, stops the worker after so long without a task.
	IdleExit time.Duration
	Log      *slog.Logger // nil logs nothing
	Listen   string       // if set, the address of /healthz and /metrics
	// CheckStore tries the store at the start, and not only after a fault.
	CheckStore bool
}

type worker struct {
	Config
	name    string
	runs    runCache
	observe func(queue.Report)
	faulted chan struct{} // has a value from the start of a fault until its recovery begins

	mu        sync.Mutex
	pool      queue.Pool
	running   map[queue.TaskID]lease
	lastBusy  time.Time
	called    chan struct{} // closed, and replaced, when a coordinator of the pool calls
	fault     string        // why the worker takes no tasks for now
	restBeats int           // the length of the last rest since a task was computed
}

// Serve works until ctx ends or the worker has been idle long enough, and then
// drains. It waits out outages, so it fails only if it cannot start.
func Serve(ctx context.Context, config Config) error {
	if config.Log == nil {
		config.Log = slog.New(slog.DiscardHandler)
	}
	w := &worker{
		Config: config, name: newName(), lastBusy: time.Now(), observe: func(queue.Report) {},
		running: map[queue.TaskID]lease{}, called: make(chan struct{}), faulted: make(chan struct{}, 1),
	}
	if err := w.joinPool(ctx); err != nil {
		return err
	}
	if w.CheckStore {
		if err := pipeline.CheckStore(ctx, w.Store); err != nil {
			w.setFault(err.Error())
		}
	}
	if w.Listen != "" {
		stopMonitor, err := w.monitor()
		if err != nil {
			return err
		}
		defer stopMonitor()
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	stopCalls, err := w.Queue.Calls().Listen(w.answerer(ctx))
	if err != nil {
		return err
	}
	defer stopCalls()
	stopAborts, err := w.Queue.Aborts().Listen(w.abort)
	if err != nil {
		return err
	}
	defer stopAborts()

	w.Log.Info("worker started", "worker", w.name, "slots", w.Slots, "store", w.Store.Location(""), "algorithm", pipeline.AlgorithmVersion)
	w.supervise(ctx, stop)
	w.Log.Info("worker stopped")
	return nil
}

// supervise runs the slots, and beats for them until the last has ended.
func (w *worker) supervise(ctx context.Context, stop func()) {
	tasks, dropTasks := context.WithCancel(context.WithoutCancel(ctx))
	defer dropTasks()
	var slots sync.WaitGroup
	slots.Go(func() { w.recoverFromFaults(ctx) })
	for range w.Slots {
		slots.Go(func() { w.serveSlot(ctx, tasks) })
	}
	drained := make(chan struct{})
	go func() {
		slots.Wait()
		close(drained)
	}()

	ticker := time.NewTicker(w.Queue.Heartbeat())
	defer ticker.Stop()
	stopping := ctx.Done()
	var overdue <-chan time.Time
	for w.beat(w.Slots); ; {
		select {
		case <-ticker.C:
			w.beat(w.Slots)
			if w.IdleExit > 0 && w.idleFor() >= w.IdleExit {
				w.Log.Info("idle for long enough", "limit", w.IdleExit)
				stop()
			}
		case <-stopping:
			w.Log.Info("draining", "limit", w.Drain)
			stopping, overdue = nil, time.After(w.Drain)
		case <-overdue:
			dropTasks()
		case <-drained:
			w.beat(0)
			return
		}
	}
}

// serveSlot pulls while ctx lasts. What it has pulled runs while tasks lasts.
func (w *worker) serveSlot(ctx, tasks context.Context) {
	puller := w.Queue.Puller()
	for ctx.Err() == nil {
		w.mu.Lock()
		pool, called, fault := w.pool, w.called, w.fault
		w.mu.Unlock()
		if fault != "" {
			pause(ctx, w.Queue.Heartbeat(), called)
			continue
		}
		delivery, err := puller.Next(ctx, pool)
		switch {
		case errors.Is(err, queue.ErrMalformed):
			w.Log.Warn("refused a malformed task", "cause", err)
		case err != nil:
			w.Log.Debug("no queue to pull from", "cause", err)
			pause(ctx, w.Queue.Heartbeat(), called)
		case delivery == nil:
		case w.shuns(delivery.Task):
			w.handBack(pool, delivery)
			pause(ctx, w.Queue.Heartbeat()/4, nil)
		case w.handle(tasks, pool, delivery) == queue.Failed:
			// If the fault is this machine's, let another worker get the retry.
			pause(ctx, w.Queue.Heartbeat()/4, nil)
		}
	}
}

func pause(ctx context.Context, limit time.Duration, wake <-chan struct{}) {
	select {
	case <-ctx.Done():
	case <-wake:
	case <-time.After(limit):
	}
}

// newName is unique even among containers that share a host name and process id.
func newName() string {
	host, _ := os.Hostname()
	return fmt.Sprintf("%s-%d-%s", host, os.Getpid(), strings.ToLower(rand.Text()[:4]))
}
