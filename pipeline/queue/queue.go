// Package queue carries tasks from coordinators to workers through NATS
// JetStream, embedded in the process or remote.
//
// Nothing in it has to last. A task's subject holds at most one message, so a
// coordinator may publish its unfinished tasks again whenever it is in doubt.
// That one rule mends lost tasks, lost reports and erased servers alike.
package queue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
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
	shutdown func() // stops the embedded server, if there is one
}

// Open connects to NATS, or starts the embedded server. Once it has connected,
// the queue reconnects for as long as it takes.
func Open(config Config) (*Queue, error) {
	config.Heartbeat = cmp.Or(config.Heartbeat, DefaultHeartbeat)
	q := &Queue{config: config, shutdown: func() {}}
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

// The errors of [Queue.Declare] that callers tell apart.
var (
	// ErrRefused matches an answer that waiting will not change.
	ErrRefused = errors.New("NATS refused")
	// ErrNoJetStream comes from a server without JetStream, and for a moment from
	// one that is shutting down.
	ErrNoJetStream = errors.New("this NATS server has no JetStream; start nats-server with --jetstream")
)

// Declare makes the stream and the pool's consumer, where they are missing or
// differ from the configuration.
func (q *Queue) Declare(ctx context.Context, pool Pool) error {
	if !q.Connected() {
		return nats.ErrDisconnected
	}
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	stream, err := q.declareStream(ctx)
	if err == nil {
		err = q.declareConsumer(ctx, stream, pool)
	}
	if denied := q.conn.LastError(); errors.Is(denied, nats.ErrPermissionViolation) {
		return fmt.Errorf("%w this user: %w", ErrRefused, denied)
	}
	return explain(err)
}

func (q *Queue) declareStream(ctx context.Context) (jetstream.Stream, error) {
	config := jetstream.StreamConfig{
		Name: streamName, Subjects: []string{tasksSubject + ">"}, Replicas: q.config.Replicas,
		Retention: jetstream.WorkQueuePolicy, MaxAge: forgetAfter,
		MaxMsgsPerSubject: 1, Discard: jetstream.DiscardNew, DiscardNewPerSubject: true,
	}
	if q.config.URL == "" {
		config.Storage = jetstream.MemoryStorage
	}
	stream, err := q.js.Stream(ctx, streamName)
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		return q.js.CreateStream(ctx, config)
	case err == nil && config.Replicas > 0 && config.Replicas != stream.CachedInfo().Config.Replicas:
		return q.js.UpdateStream(ctx, config)
	}
	return stream, err
}

// declareConsumer sets no limit on deliveries: when that runs out, JetStream
// keeps the message and tells nobody. The coordinator counts the tries instead.
func (q *Queue) declareConsumer(ctx context.Context, stream jetstream.Stream, pool Pool) error {
	config := jetstream.ConsumerConfig{
		Durable: pool.String(), FilterSubject: tasksSubject + pool.String() + ".>",
		AckPolicy: jetstream.AckExplicitPolicy, AckWait: leaseBeats * q.Heartbeat(),
		MaxAckPending: -1, MaxWaiting: 1 << 16, InactiveThreshold: forgetAfter,
	}
	consumer, err := stream.Consumer(ctx, config.Durable)
	if errors.Is(err, jetstream.ErrConsumerNotFound) || err == nil && consumer.CachedInfo().Config.AckWait != config.AckWait {
		_, err = stream.CreateOrUpdateConsumer(ctx, config)
	}
	return err
}

// errNoReplicas is JetStream's code for replicas asked of a single server.
const errNoReplicas jetstream.ErrorCode = 10074

func explain(err error) error {
	if errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) {
		return ErrNoJetStream
	}
	if api, ok := errors.AsType[*jetstream.APIError](err); ok &&
		(api.ErrorCode == errNoReplicas || api.ErrorCode == jetstream.JSErrCodeJetStreamNotEnabledForAccount) {
		return fmt.Errorf("%w the task stream: %s", ErrRefused, api.Description)
	}
	return err
}

// Publish queues a task unless it is queued already. It does not wait to hear
// that the task arrived: the caller publishes it again if nothing comes of it.
func (q *Queue) Publish(pool Pool, task Task) {
	Topic[Task]{q.conn, task.subject(pool)}.Send(task)
}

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
