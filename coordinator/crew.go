package coordinator

import (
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
type crew struct {
	patience time.Duration
	members  map[string]member
	slots    int
	lastSeen time.Time // of any member, or else when the coordinator began to look
}

type member struct {
	queue.Presence
	heard time.Time
}

func newCrew(heartbeat time.Duration) crew {
	return crew{patience: silentBeats * heartbeat, members: map[string]member{}, lastSeen: time.Now()}
}

func (c *crew) hear(p queue.Presence) {
	c.slots += p.Slots - c.members[p.Worker].Slots
	c.lastSeen = time.Now()
	c.members[p.Worker] = member{p, c.lastSeen}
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

func (c *crew) forgetSilent() {
	maps.DeleteFunc(c.members, func(_ string, m member) bool {
		silent := time.Since(m.heard) > c.patience
		if silent {
			c.slots -= m.Slots
		}
		return silent
	})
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
