package coordinator

import (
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
	slots   int
	vacant  int // beats since any member was heard
}

type member struct {
	queue.Presence
	silent int // beats since it was heard
}

func (c *crew) hear(p queue.Presence) {
	c.slots += p.Slots - c.members[p.Worker].Slots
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
			c.slots -= m.Slots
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
