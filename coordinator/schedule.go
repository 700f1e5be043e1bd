package coordinator

import (
	"time"

	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/queue"
)

// schedule is the state of one stage. Each task is done, in flight, ready, or
// waiting for the one before it in its lane.
type schedule struct {
	StageStatus
	stage   pipeline.Stage
	done    []bool
	ready   []int
	flights map[int]*flight

	computed int           // tasks that were computed while this schedule watched
	spent    time.Duration // and the time that they took

	local        int // flights that the coordinator has taken on
	unsoundBeats int // in a row, with workers but none that can go on
	refusedBeats int // in a row, with every flight refused by NATS
}

// flight is a task that is queued or running.
type flight struct {
	queue.Task
	published time.Time
	outages   uint64 // of NATS, when this attempt began
	failures  int
	losses    int
	doubled   bool   // more than one worker may have it
	local     bool   // the coordinator computes it
	refusal   string // NATS's answer to its last publication, if that was a refusal

	setbacks    map[string]int // errors and faults, by worker
	lastSetback string
}

func newSchedule(stage pipeline.Stage, done []bool) *schedule {
	s := &schedule{StageStatus: stageStatus(stage, done), stage: stage, done: done, flights: map[int]*flight{}}
	for i := range done {
		if !done[i] && (stage.Lanes <= 0 || i < stage.Lanes || done[i-stage.Lanes]) {
			s.ready = append(s.ready, i)
		}
	}
	return s
}

// next takes a task that may start. It passes over those that another
// coordinator of the same run has had done.
func (s *schedule) next() (index int, ok bool) {
	for len(s.ready) > 0 {
		index, s.ready = s.ready[0], s.ready[1:]
		if !s.done[index] {
			return index, true
		}
	}
	return 0, false
}

func (s *schedule) finish(index int) {
	s.done[index] = true
	s.count(index)
	s.refusedBeats = 0
	if f := s.flights[index]; f != nil {
		s.setLocal(f, false)
	}
	delete(s.flights, index)
	if successor := index + len(s.Lanes); successor > index && successor < s.Tasks {
		s.ready = append(s.ready, successor)
	}
}

func (s *schedule) setLocal(f *flight, local bool) {
	switch {
	case local && !f.local:
		s.local++
	case f.local && !local:
		s.local--
	}
	f.local = local
}

// stragglesAfter is three times the mean time of the stage's tasks. While none has
// finished it is a long fixed time, so that even a stage of one task gets past a
// worker that is alive but stuck, as when it alone has lost the store.
func (s *schedule) stragglesAfter(heartbeat time.Duration) time.Duration {
	if s.computed == 0 {
		return 120 * heartbeat
	}
	return max(3*s.spent/time.Duration(s.computed), silentBeats*heartbeat)
}
