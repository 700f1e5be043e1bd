package coordinator

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/warpline/warpline/pipeline/queue"
)

// silentBeats is how many heartbeats may pass before a worker is taken to be
// gone, or a task to be lost. It is less than a lease, so that a worker is
// missed before its task comes back.
const silentBeats = 4

// crew is what the coordinator knows of its pool's workers, from their heartbeats.
// It counts silence in the coordinator's own beats and not by the clock, so that
// a coordinator that was busy or suspended does not blame the workers.
type crew struct {
	members map[string]member
	slots   int // of the sound members
	vacant  int // beats since any member was heard
}

type member struct {
	queue.Presence
	silent int // beats since it was heard
}

func soundSlots(p queue.Presence) int {
	if p.Fault != "" {
		return 0
	}
	return p.Slots
}

func (c *crew) hear(p queue.Presence) {
	c.slots += soundSlots(p) - soundSlots(c.members[p.Worker].Presence)
	c.members[p.Worker], c.vacant = member{Presence: p}, 0
	if p.Slots == 0 {
		delete(c.members, p.Worker)
	}
}

// ended notes what the worker's next heartbeat would say: it has let go of a task.
func (c *crew) ended(worker string, id queue.TaskID) {
	if m, ok := c.members[worker]; ok {
		m.Running = slices.DeleteFunc(m.Running, func(r queue.Running) bool { return r.TaskID == id })
		c.members[worker] = m
	}
}

// age lets a beat pass, and forgets the members that have been silent too long.
func (c *crew) age() {
	c.vacant++
	for name, m := range c.members {
		m.silent++
		c.members[name] = m
		if m.silent > silentBeats {
			c.slots -= soundSlots(m.Presence)
			delete(c.members, name)
		}
	}
}

// running returns for how long each task, of any run, has been running.
func (c *crew) running() map[queue.TaskID]time.Duration {
	elapsed := map[queue.TaskID]time.Duration{}
	for _, m := range c.members {
		for _, r := range m.Running {
			elapsed[r.TaskID] = max(elapsed[r.TaskID], r.Elapsed)
		}
	}
	return elapsed
}

// hasSound reports whether a member without a fault passes a test.
func (c *crew) hasSound(passes func(worker string) bool) bool {
	for name, m := range c.members {
		if m.Fault == "" && passes(name) {
			return true
		}
	}
	return false
}

// commonFault describes a member's fault if every member has one, and is "" otherwise.
func (c *crew) commonFault() string {
	if c.slots > 0 || len(c.members) == 0 {
		return ""
	}
	name := slices.Min(slices.Collect(maps.Keys(c.members)))
	return fmt.Sprintf("worker %s: %s", name, c.members[name].Fault)
}
