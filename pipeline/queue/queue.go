// Package queue carries tasks from coordinators to workers through NATS
// JetStream, embedded in the process or remote.
//
// Nothing in it has to last. A task's subject holds at most one message, so a
// coordinator may publish its unfinished tasks again whenever it is in doubt.
// That one rule makes up for lost tasks, lost reports and erased servers alike.
package queue

import (
	"cmp"
	"context"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// DefaultHeartbeat is how often workers say that they are alive.
	DefaultHeartbeat = time.Second
	// leaseBeats is the number of missed heartbeats after which a task is taken
	// from its worker.
	leaseBeats = 10

	streamName = "WARPLINE"
	// forgetAfter clears away the tasks and consumers of abandoned stores.
	forgetAfter = 24 * time.Hour
)

// Config says which NATS to use, and how.
type Config struct {
	// URL lists servers with commas between them, and may hold a password or a
	// token. If it is empty, a server runs in this process with no open port.
	URL         string
	Credentials string // a .creds file
	NKey        string // a file with an NKey seed
	CA          string // a PEM file of authorities to trust
	Cert, Key   string // PEM files that identify this client
	Replicas    int    // copies of the stream; 0 keeps what it has, and gives a new one 1
	Heartbeat   time.Duration
	// Notify, if set, is told of outages in a sentence.
	Notify func(string)
}

// Queue is a connection to JetStream.
type Queue struct {
	config   Config
	conn     *nats.Conn
	js       jetstream.JetStream
	inbox    string // below which JetStream answers publications
	shutdown func() // stops the embedded server, if there is one
}

// Open connects to NATS, or starts the embedded server. Once it has connected,
// the queue reconnects for as long as it takes.
func Open(config Config) (*Queue, error) {
	config.Heartbeat = cmp.Or(config.Heartbeat, DefaultHeartbeat)
	q := &Queue{config: config, inbox: nats.NewInbox(), shutdown: func() {}}
	var err error
	if config.URL == "" {
		q.conn, q.shutdown, err = embed()
	} else {
		q.conn, err = dial(config)
	}
	if err != nil {
		return nil, err
	}
	if q.js, err = jetstream.New(q.conn); err != nil {
		q.Close()
		return nil, err
	}
	return q, nil
}

// Close sends what is still buffered, and disconnects.
func (q *Queue) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	switch {
	case !q.Connected():
	case q.config.URL == "":
		// A server that still has a consumer sleeps for 50 ms as it stops.
		_ = q.js.DeleteStream(ctx, streamName)
	default:
		_ = q.conn.FlushWithContext(ctx)
	}
	q.conn.Close()
	q.shutdown()
}

// Heartbeat returns the interval that paces workers and coordinators.
func (q *Queue) Heartbeat() time.Duration { return q.config.Heartbeat }

// Connected reports whether NATS can be reached now.
func (q *Queue) Connected() bool { return q.conn.IsConnected() }

// Outages counts the times that the connection has been lost and regained.
func (q *Queue) Outages() uint64 { return q.conn.Stats().Reconnects }

// Withdraw removes a run's tasks from the queue.
func (q *Queue) Withdraw(ctx context.Context, pool Pool, run string) error {
	if !q.Connected() {
		return nats.ErrDisconnected
	}
	stream, err := q.js.Stream(ctx, streamName)
	if err != nil {
		return err
	}
	return stream.Purge(ctx, jetstream.WithPurgeSubject(tasksSubject+pool.String()+"."+run+".>"))
}
