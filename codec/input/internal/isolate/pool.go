package isolate

import (
	"slices"
	"sync"
	"time"
)

const (
	// idleTime is how long a child waits for another file. Starting one takes longer
	// than reading a day of a grid, and an archive may have thousands of those.
	idleTime = 2 * time.Second
	// maxUses bounds what a library can leak, file after file.
	maxUses = 500
)

// pool holds the children that wait for another file.
type pool struct {
	mutex   sync.Mutex
	waiting map[*process]*time.Timer
}

var idle = pool{waiting: map[*process]*time.Timer{}}

// Release is Close for a child that holds nothing of its file any more, and so may
// serve the next caller of Start.
func (p *process) Release() {
	if p.uses++; p.failed || p.uses == maxUses {
		p.Close()
		return
	}
	idle.mutex.Lock()
	defer idle.mutex.Unlock()
	idle.waiting[p] = time.AfterFunc(idleTime, func() {
		idle.mutex.Lock()
		delete(idle.waiting, p)
		idle.mutex.Unlock()
		p.Close()
	})
}

// take returns a waiting child that was started in this environment, or nil.
func (l *pool) take(environment []string) *process {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for p, timer := range l.waiting {
		if slices.Equal(p.cmd.Env, environment) && timer.Stop() {
			delete(l.waiting, p)
			return p
		}
	}
	return nil
}
