package coordinator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/warpline/warpline/pipeline/queue"
)

const (
	// attemptsPerRound keeps the reports of an abandoned pass from being taken
	// for those of the next.
	attemptsPerRound = 1_000_000
	// declareLimit bounds the wait for a NATS that answers, but makes no queue. It
	// allows for the election of a leader.
	declareLimit = 20 * time.Second
)

// dispatch has a stage's missing tasks computed.
func (c *coordinator) dispatch(ctx context.Context, s *schedule) error {
	if s.Done == s.Tasks {
		return nil
	}
	if err := c.declare(ctx); err != nil {
		return err
	}
	ticker := time.NewTicker(c.Queue.Heartbeat())
	defer ticker.Stop()
	for {
		c.show(Progress{StageStatus: s.StageStatus, Workers: len(c.crew.members)})
		if s.Done == s.Tasks {
			return nil
		}
		c.fill(s)
		var err error
		select {
		case <-ctx.Done():
			err = ctx.Err()
		case report := <-c.reports:
			err = c.receive(ctx, s, report)
		case receipt := <-c.receipts:
			c.noteReceipt(s, receipt)
		case presence := <-c.presences:
			c.greet(presence)
		case <-ticker.C:
			err = c.sweep(ctx, s)
		}
		if err != nil {
			return err
		}
	}
}

// declare sets the queue up before the first task.
func (c *coordinator) declare(ctx context.Context) error {
	for deadline := time.Now().Add(declareLimit); !c.declared; {
		err := c.checkQueue(ctx)
		switch {
		case err == nil, errors.Is(err, queue.ErrRefused), errors.Is(err, queue.ErrNoJetStream):
			return err
		case !c.Queue.Connected():
			deadline = time.Now().Add(declareLimit)
		case time.Now().After(deadline):
			return fmt.Errorf("NATS has made no task queue in %s: %w", declareLimit, err)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(c.Queue.Heartbeat()):
		}
	}
	return nil
}

// checkQueue builds the queue, or what NATS has lost of it, and calls the workers.
func (c *coordinator) checkQueue(ctx context.Context) error {
	err := c.Queue.Declare(ctx, c.pool)
	switch {
	case err == nil:
		c.declared, c.lastHeard = true, time.Now()
		c.call()
	case errors.Is(err, queue.ErrRefused), errors.Is(err, queue.ErrNoJetStream) && !c.declared:
	case c.Queue.Connected() && ctx.Err() == nil:
		c.notify("waiting for the queue: %v", err)
	}
	return err
}

func (c *coordinator) call() {
	c.Queue.Calls().Send(queue.Call{Run: c.run.ID, Pool: c.pool, Location: c.run.Store.Location("")})
}

// fill keeps two tasks in flight for each slot: one running and one at hand.
// Holding the rest back is what lets a small run pass a huge one.
func (c *coordinator) fill(s *schedule) {
	for len(s.flights) < 2*max(c.crew.slots, 1)+min(s.local, cap(c.localSlots)) {
		index, ok := s.next()
		if !ok {
			return
		}
		id := queue.TaskID{Run: c.run.ID, Stage: s.Name, Index: index}
		s.flights[index] = &flight{Task: queue.Task{TaskID: id, Attempt: c.round * attemptsPerRound}, outages: c.Queue.Outages()}
		c.publish(s.flights[index])
	}
}

func (c *coordinator) publish(f *flight) {
	f.published = time.Now()
	c.Queue.Publish(c.pool, f.Task)
}

func (c *coordinator) receive(ctx context.Context, s *schedule, r queue.Report) error {
	c.lastHeard = time.Now()
	c.crew.ended(r.Worker, r.Task.TaskID)
	index := r.Task.Index
	if r.Task.Stage != s.Name || index < 0 || index >= s.Tasks || s.done[index] {
		return nil
	}
	f := s.flights[index]
	if r.Outcome != queue.Computed && r.Outcome != queue.Found {
		if f == nil || f.Attempt != r.Task.Attempt {
			return nil
		}
		s.setLocal(f, r.Outcome == queue.Declined)
		if !f.local {
			return c.retry(f, r)
		}
		f.Attempt++
		c.notify("%s", r.Cause)
		c.computeHere(ctx, s.stage, f.Task)
		return nil
	}
	if r.Outcome == queue.Computed {
		s.computed, s.spent = s.computed+1, s.spent+r.Elapsed
	}
	if f != nil && f.doubled {
		c.Queue.Aborts().Send(queue.Abort{Pool: c.pool, TaskID: f.TaskID})
	}
	s.finish(index)
	return nil
}

func (c *coordinator) greet(p queue.Presence) {
	switch {
	case p.Pool == c.pool:
		c.crew.hear(p)
		if p.Fault != "" && !c.unhealthy[p.Worker] {
			c.unhealthy[p.Worker] = true
			c.notify("worker %s is unhealthy, and takes no tasks until it is well: %s", p.Worker, headline(p.Fault))
		}
	case !c.strangers[p.Worker]:
		// A call lets it say what is wrong, or join if its store has only been emptied.
		c.strangers[p.Worker] = true
		c.call()
	case p.Pool.Store != c.pool.Store:
		c.notify("workers that use another store, %s, cannot serve this run in %s; check --store", p.Location, c.run.Store.Location(""))
	default:
		c.notify("workers with algorithm version %d cannot serve this run, which has version %d", p.Pool.Algorithm, c.pool.Algorithm)
	}
}

// sweep runs at every heartbeat. It publishes again each task that nobody seems
// to have, which does nothing if the task is still queued, and doubles stragglers
// when there are slots to spare.
func (c *coordinator) sweep(ctx context.Context, s *schedule) error {
	c.crew.age()
	patience := silentBeats * c.Queue.Heartbeat()
	if time.Since(c.lastHeard) > patience {
		if err := c.checkQueue(ctx); errors.Is(err, queue.ErrRefused) {
			return err
		}
	}
	if !c.Queue.Connected() {
		c.crew.vacant = 0
		return nil
	}
	if c.crew.vacant >= silentBeats {
		c.notify("no workers serve this run, so it waits; start `warpline worker` with the same --nats and --store, or add --workers N")
	}
	if err := cmp.Or(c.checkWorkers(s), c.checkReceipts(s)); err != nil {
		return err
	}
	running := c.crew.running()
	spareSlots := len(s.ready) == 0 && len(c.crew.members) > 1 && len(running) < c.crew.slots
	for _, f := range s.flights {
		elapsed, ok := running[f.TaskID]
		switch {
		case f.local:
		case !ok && time.Since(f.published) > patience:
			c.publish(f)
		case ok && spareSlots && elapsed > s.stragglesAfter(c.Queue.Heartbeat()):
			f.doubled = true
			c.Queue.Publish(c.pool, queue.Task{TaskID: f.TaskID, Attempt: f.Attempt, Spare: true, Avoid: f.Avoid})
		}
	}
	return nil
}
