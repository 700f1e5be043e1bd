package queue

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
)

const tasksSubject = "warpline.tasks."

// Pool is the set of processes that can share tasks: those with one store and
// one version of the algorithm. Each pool has its own consumer, so a worker is
// never handed a task that it would put in the wrong place or get wrong.
type Pool struct {
	Store     string `json:"store"` // from store.Identity
	Algorithm int    `json:"algorithm"`
}

func (p Pool) String() string { return fmt.Sprintf("v%d-%s", p.Algorithm, p.Store) }

// TaskID names a task of a run.
type TaskID struct {
	Run   string `json:"run"`
	Stage string `json:"stage"`
	Index int    `json:"index"`
}

// Task asks for one attempt at a task. It holds only ids.
type Task struct {
	TaskID
	Attempt int  `json:"attempt"`
	Spare   bool `json:"spare,omitempty"` // a second copy of a straggler
	// Avoid names, with spaces between them, the workers on which the task went
	// wrong. They hand it back, so that another gets it.
	Avoid string `json:"avoid,omitempty"`
}

func (t Task) subject(pool Pool) string {
	return fmt.Sprintf("%s%s.%s.%s.%d.%d.%t", tasksSubject, pool, t.Run, t.Stage, t.Index, t.Attempt, t.Spare)
}

func decodeTask(data []byte) (Task, error) {
	var t Task
	if err := json.Unmarshal(data, &t); err != nil {
		return t, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	if !pipeline.IsRunID(t.Run) || t.Stage == "" || t.Index < 0 {
		return t, fmt.Errorf("%w: it names no run, stage and index", ErrMalformed)
	}
	return t, nil
}

// Outcome is how an attempt ended.
type Outcome string

// The outcomes of an attempt.
const (
	Computed Outcome = "computed" // the result is stored
	Found    Outcome = "found"    // the result was in the store already
	Failed   Outcome = "failed"   // an error or a panic, which may not recur
	Invalid  Outcome = "invalid"  // the data or the settings are at fault
	Blocked  Outcome = "blocked"  // a result that the task needs is missing or damaged
	Lost     Outcome = "lost"     // the worker that had the task fell silent
	Returned Outcome = "returned" // the worker was told to stop or to avoid the task
	Unfit    Outcome = "unfit"    // the worker has a fault of its own, and the task is not at fault
	Declined Outcome = "declined" // the task's input is out of the worker's reach
)

// Report tells a run's coordinators how an attempt ended.
type Report struct {
	Task    Task                     `json:"task"`
	Outcome Outcome                  `json:"outcome"`
	Worker  string                   `json:"worker"`
	Elapsed time.Duration            `json:"elapsed"`
	Cause   string                   `json:"cause,omitempty"`
	Needs   *pipeline.BadResultError `json:"needs,omitempty"` // for Blocked
}

// maxCause keeps a report far below NATS's limit on a message.
const maxCause = 8 << 10

// Fail sets the outcome and the cause of an attempt that ended with an error.
func (r *Report) Fail(err error) {
	r.Cause = err.Error()[:min(len(err.Error()), maxCause)]
	_, ofFiles := errors.AsType[*fs.PathError](err) // as of a full or missing TMPDIR
	switch {
	case errors.Is(err, pipeline.ErrOutOfReach):
		r.Outcome = Declined
	case errors.Is(err, pipeline.ErrWorkerFault):
		r.Outcome = Unfit
	case errors.As(err, &r.Needs):
		r.Outcome = Blocked
	case errors.Is(err, fda.ErrInvalid):
		r.Outcome = Invalid
	case ofFiles:
		r.Outcome = Unfit
	default:
		r.Outcome = Failed
	}
}

// Presence is a worker's heartbeat.
type Presence struct {
	Worker   string    `json:"worker"`
	Pool     Pool      `json:"pool"`
	Location string    `json:"location"` // of its store, for messages
	Slots    int       `json:"slots"`
	Running  []Running `json:"running"`
	Fault    string    `json:"fault,omitempty"` // why it takes no tasks for now
}

// Running is a task that a worker is computing.
type Running struct {
	TaskID
	Elapsed time.Duration `json:"elapsed"`
}

// Call is a coordinator's request that workers show themselves.
type Call struct {
	Run      string `json:"run"`
	Pool     Pool   `json:"pool"`
	Location string `json:"location"` // of its store, for messages
}

// Abort tells a pool's workers to drop a task, or with no Stage, all of a run's.
type Abort struct {
	TaskID
	Pool Pool `json:"pool"`
}

// Topic is a broadcast of plain NATS messages. Any of them may be lost.
type Topic[T any] struct {
	conn    *nats.Conn
	subject string
}

// Reports is the topic of one run's reports.
func (q *Queue) Reports(pool Pool, run string) Topic[Report] {
	return Topic[Report]{q.conn, "warpline.reports." + pool.String() + "." + run}
}

// Presences is the topic of all workers' heartbeats.
func (q *Queue) Presences() Topic[Presence] { return Topic[Presence]{q.conn, "warpline.presences"} }

// Calls is the topic of all coordinators' calls.
func (q *Queue) Calls() Topic[Call] { return Topic[Call]{q.conn, "warpline.calls"} }

// Aborts is the topic of tasks that are no longer wanted.
func (q *Queue) Aborts() Topic[Abort] { return Topic[Abort]{q.conn, "warpline.aborts"} }

// Send broadcasts a message, unless NATS is out of reach.
func (t Topic[T]) Send(message T) {
	if data, err := json.Marshal(message); err == nil {
		_ = t.conn.Publish(t.subject, data)
	}
}

// Listen hands well-formed messages to receive, one at a time, until stop is called.
func (t Topic[T]) Listen(receive func(T)) (stop func(), err error) {
	subscription, err := t.conn.Subscribe(t.subject, func(m *nats.Msg) {
		var message T
		if json.Unmarshal(m.Data, &message) == nil {
			receive(message)
		}
	})
	return func() { _ = subscription.Unsubscribe() }, err
}
