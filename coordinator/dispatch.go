package coordinator

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline/queue"
)

const (
	// maxFailures bounds the tries of a task that gives an error or panics.
	maxFailures = 3
	// maxLosses bounds the tries of a task whose workers die. It is higher, since
	// machines also die for reasons of their own.
	maxLosses = 5
	// attemptsPerRound keeps the reports of an abandoned pass from being taken
	// for those of the next.
	attemptsPerRound = 1000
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
			err = c.receive(s, report)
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
	for !c.declared {
		if err := c.checkQueue(ctx); err != nil || c.declared {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(c.Queue.Heartbeat()):
		}
	}
	return nil
}

// checkQueue rebuilds what NATS may have lost, and calls the workers. It fails
// only for what waiting cannot mend.
func (c *coordinator) checkQueue(ctx context.Context) error {
	err := c.Queue.Declare(ctx, c.pool)
	switch {
	case err == nil:
		c.declared, c.lastHeard = true, time.Now()
		c.call()
	case errors.Is(err, queue.ErrRefused), errors.Is(err, queue.ErrNoJetStream) && !c.declared:
		return err
	case c.Queue.Connected() && ctx.Err() == nil:
		c.notify("waiting for the queue: %v", err)
	}
	return nil
}

func (c *coordinator) call() {
	c.Queue.Calls().Send(queue.Call{Run: c.run.ID, Pool: c.pool, Location: c.run.Store.Location("")})
}

// fill keeps two tasks in flight for each slot: one running and one at hand.
// Holding the rest back is what lets a small run pass a huge one.
func (c *coordinator) fill(s *schedule) {
	for len(s.flights) < 2*max(c.crew.slots, 1) {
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

func (c *coordinator) receive(s *schedule, r queue.Report) error {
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
		return c.retry(f, r)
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

// retry queues a new attempt at a task, or returns the reason to give up.
func (c *coordinator) retry(f *flight, r queue.Report) error {
	_, running := c.crew.running()[f.TaskID]
	switch {
	case r.Outcome == queue.Invalid:
		return fda.Invalidf("%s", r.Cause)
	case r.Outcome == queue.Blocked && r.Needs != nil:
		return r.Needs
	case r.Outcome == queue.Failed:
		if f.failures++; f.failures == maxFailures {
			return fmt.Errorf("task %d of stage %s failed %d times, last on worker %s: %s", f.Index, f.Stage, f.failures, r.Worker, r.Cause)
		}
		headline, _, _ := strings.Cut(r.Cause, "\n")
		c.notify("task %d of stage %s failed and is tried again: %s", f.Index, f.Stage, headline)
	case r.Outcome == queue.Lost && !running && f.outages == c.Queue.Outages():
		if f.losses++; f.losses == maxLosses {
			return fmt.Errorf("task %d of stage %s lost its worker %d times; it may be killing them, as by using all their memory", f.Index, f.Stage, f.losses)
		}
		c.notify("task %d of stage %s lost its worker and is tried again", f.Index, f.Stage)
	}
	f.Attempt++
	f.doubled, f.outages = true, c.Queue.Outages()
	if !running {
		c.publish(f)
	}
	return nil
}

func (c *coordinator) greet(p queue.Presence) {
	switch {
	case p.Pool == c.pool:
		c.crew.hear(p)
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
		if err := c.checkQueue(ctx); err != nil {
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
	running := c.crew.running()
	spareSlots := len(s.ready) == 0 && len(c.crew.members) > 1 && len(running) < c.crew.slots
	for _, f := range s.flights {
		elapsed, ok := running[f.TaskID]
		switch {
		case !ok && time.Since(f.published) > patience:
			c.publish(f)
		case ok && spareSlots && elapsed > s.stragglesAfter(c.Queue.Heartbeat()):
			f.doubled = true
			c.Queue.Publish(c.pool, queue.Task{TaskID: f.TaskID, Attempt: f.Attempt, Spare: true})
		}
	}
	return nil
}
