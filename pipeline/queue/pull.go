package queue

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// ErrMalformed matches the error for a message that is no task. The message has
// been dropped from the queue.
var ErrMalformed = errors.New("malformed task")

// Puller takes tasks from the queue one at a time, so that none waits behind a
// busy worker while another is free. It serves one goroutine.
type Puller struct {
	queue    *Queue
	pool     Pool
	consumer jetstream.Consumer // nil until it is known to exist
}

// Puller returns a new puller.
func (q *Queue) Puller() *Puller { return &Puller{queue: q} }

// Next waits a few heartbeats for one of the pool's tasks, and returns nil if
// none came. An error may mean only that no coordinator has declared the pool yet.
func (p *Puller) Next(ctx context.Context, pool Pool) (*Delivery, error) {
	// A request must expire before a lease does, or a frozen worker could swallow
	// a task a second time.
	ctx, cancel := context.WithTimeout(ctx, leaseBeats/2*p.queue.Heartbeat())
	defer cancel()
	if p.consumer == nil || p.pool != pool {
		consumer, err := p.queue.js.Consumer(ctx, streamName, pool.String())
		if err != nil {
			return nil, err
		}
		p.consumer, p.pool = consumer, pool
	}
	message, err := p.consumer.Next(jetstream.FetchContext(ctx))
	if errors.Is(err, nats.ErrTimeout) || errors.Is(err, context.DeadlineExceeded) {
		return nil, nil
	}
	if err != nil {
		p.consumer = nil
		return nil, err
	}
	task, err := decodeTask(message.Data())
	if err != nil {
		_ = message.Term()
		return nil, err
	}
	about, err := message.Metadata()
	if err != nil {
		return nil, err
	}
	return &Delivery{Task: task, Orphaned: about.NumDelivered > 1, Received: time.Now(), message: message}, nil
}

// Delivery is a task on lease to a worker.
type Delivery struct {
	Task
	Orphaned bool // another worker had it, and let its lease run out
	Received time.Time
	message  jetstream.Msg
}

// Extend renews the lease.
func (d *Delivery) Extend() { _ = d.message.InProgress() }

// Ack removes the task from the queue. If the acknowledgement is lost, the task
// comes round again and its result is found in the store.
func (d *Delivery) Ack() { _ = d.message.Ack() }
