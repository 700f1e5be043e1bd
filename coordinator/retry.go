package coordinator

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline/queue"
)

const (
	// maxFailures bounds the tries of a task that gives an error or panics, and
	// the times that one worker may hand one task back for a fault of its own.
	maxFailures = 3
	// maxLosses bounds the tries of a task whose workers die. It is higher, since
	// machines also die for reasons of their own.
	maxLosses = 5
	// refusedBeats is how long NATS may refuse all of a run's tasks. It lets them be
	// published three times, in case other runs have filled the stream for a moment.
	refusedBeats = 3 * silentBeats
)

// retry queues a new attempt at a task, or returns the reason to give up.
func (c *coordinator) retry(f *flight, r queue.Report) error {
	_, running := c.crew.running()[f.TaskID]
	switch {
	case r.Outcome == queue.Invalid:
		return fda.Invalidf("%s", r.Cause)
	case r.Outcome == queue.Blocked && r.Needs != nil:
		return r.Needs
	case r.Outcome == queue.Unfit:
		f.noteSetback(r)
	case r.Outcome == queue.Failed:
		if f.failures++; f.failures == maxFailures {
			return fmt.Errorf("task %d of stage %s failed %d times, last on worker %s: %s", f.Index, f.Stage, f.failures, r.Worker, r.Cause)
		}
		f.noteSetback(r)
		c.notify("task %d of stage %s failed and is tried again: %s", f.Index, f.Stage, headline(r.Cause))
	case r.Outcome == queue.Lost && !running && f.outages == c.Queue.Outages():
		if f.losses++; f.losses == maxLosses {
			return fmt.Errorf("task %d of stage %s lost its worker %d times; it may be killing them, as by using all their memory", f.Index, f.Stage, f.losses)
		}
		c.notify("task %d of stage %s lost its worker and is tried again", f.Index, f.Stage)
	}
	f.Attempt++
	f.doubled, f.outages = true, c.Queue.Outages()
	f.Avoid = ""
	if c.crew.hasSound(func(worker string) bool { return f.setbacks[worker] == 0 }) {
		f.Avoid = strings.Join(slices.Sorted(maps.Keys(f.setbacks)), " ")
	}
	if !running {
		c.publish(f)
	}
	return nil
}

func (f *flight) noteSetback(r queue.Report) {
	if f.setbacks == nil {
		f.setbacks = map[string]int{}
	}
	f.setbacks[r.Worker]++
	f.lastSetback = fmt.Sprintf("worker %s: %s", r.Worker, r.Cause)
}

func headline(cause string) string {
	line, _, _ := strings.Cut(cause, "\n")
	return line
}

// checkWorkers runs at every heartbeat. It fails once there have been workers, but
// none that can do some task, for longer than a sound one would stay silent.
func (c *coordinator) checkWorkers(s *schedule) error {
	cause := c.crew.commonFault()
	for _, f := range s.flights {
		mayTry := func(worker string) bool { return f.setbacks[worker] < maxFailures }
		if cause == "" && len(c.crew.members) > 0 && !c.crew.hasSound(mayTry) {
			cause = f.lastSetback
		}
	}
	if cause == "" {
		s.unsoundBeats = 0
		return nil
	}
	if s.unsoundBeats++; s.unsoundBeats > silentBeats {
		return fmt.Errorf("no sound worker is left; %s", cause)
	}
	return nil
}

// noteReceipt remembers whether NATS took a task.
func (c *coordinator) noteReceipt(s *schedule, r queue.Receipt) {
	if f := s.flights[r.Index]; f != nil && f.TaskID == r.TaskID {
		f.refusal = r.Refusal
	}
	if r.Refusal != "" {
		c.notify("NATS refused a task, which is offered again: %s", r.Refusal)
	}
}

// checkReceipts runs at every heartbeat. It fails once NATS has for long refused
// every task. While one is queued or running, its end makes room for the next.
func (c *coordinator) checkReceipts(s *schedule) error {
	running := c.crew.running()
	refusal := ""
	for _, f := range s.flights {
		if _, ok := running[f.TaskID]; ok || f.local || f.refusal == "" {
			s.refusedBeats = 0
			return nil
		}
		refusal = f.refusal
	}
	if s.refusedBeats++; s.refusedBeats > refusedBeats {
		return fmt.Errorf("%w the run's tasks: %s; free or raise the account's JetStream storage", queue.ErrRefused, refusal)
	}
	return nil
}
