package queue

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// The errors of [Queue.Declare] that callers tell apart.
var (
	// ErrRefused matches an answer that waiting will not change.
	ErrRefused = errors.New("NATS refused")
	// ErrNoJetStream comes from a server without JetStream, and for a moment from
	// one that is shutting down.
	ErrNoJetStream = errors.New("this NATS server has no JetStream; start nats-server with --jetstream")
)

// JetStream's codes for what an account or a server does not allow.
const (
	codeAccountResources jetstream.ErrorCode = 10002
	codeNoPeers          jetstream.ErrorCode = 10005 // also when no server has the room
	codeMaxConsumers     jetstream.ErrorCode = 10026
	codeMaxStreams       jetstream.ErrorCode = 10027
	codeNoMemory         jetstream.ErrorCode = 10028
	codeNoStorage        jetstream.ErrorCode = 10047
	codeSubjectsOverlap  jetstream.ErrorCode = 10065
	codeNoReplicas       jetstream.ErrorCode = 10074
	codeSizeRequired     jetstream.ErrorCode = 10113
	codeNoLimits         jetstream.ErrorCode = 10120 // none for that number of replicas
	codeMaxAckPending    jetstream.ErrorCode = 10121
	codeSizeTooLarge     jetstream.ErrorCode = 10122
)

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	api, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, api.ErrorCode)
}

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
	stream, err := q.js.Stream(ctx, streamName)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return q.createStream(ctx)
	}
	if err != nil {
		return nil, err
	}
	config := stream.CachedInfo().Config
	if q.config.Replicas == 0 || q.config.Replicas == config.Replicas {
		return stream, nil
	}
	config.Replicas = q.config.Replicas
	return q.js.UpdateStream(ctx, config)
}

// streamSizes are tried in turn where an account makes a stream state its size. A
// task takes about 250 bytes and a slot has two, so they serve from 30,000 slots
// for each run down to 100.
var streamSizes = []int64{16 << 20, 1 << 20, 64 << 10}

// createStream makes the first kind of stream that the account allows. Memory
// serves as well as files, since nothing in the stream has to last.
func (q *Queue) createStream(ctx context.Context) (stream jetstream.Stream, err error) {
	config := jetstream.StreamConfig{
		Name: streamName, Subjects: []string{tasksSubject + ">"}, Replicas: q.config.Replicas,
		Retention: jetstream.WorkQueuePolicy, MaxAge: forgetAfter,
		MaxMsgsPerSubject: 1, Discard: jetstream.DiscardNew, DiscardNewPerSubject: true,
	}
	for _, config.Storage = range q.storageKinds(ctx) {
		for _, config.MaxBytes = range append([]int64{-1}, streamSizes...) {
			stream, err = q.js.CreateStream(ctx, config)
			if !hasCode(err, codeSizeRequired, codeSizeTooLarge, codeNoStorage, codeNoMemory, codeAccountResources, codeNoPeers) {
				return stream, err
			}
		}
	}
	return nil, err
}

// storageKinds puts memory first if the account has too little room in files.
// JetStream would make such a stream, and then refuse its messages.
func (q *Queue) storageKinds(ctx context.Context) []jetstream.StorageType {
	if q.config.URL == "" {
		return []jetstream.StorageType{jetstream.MemoryStorage}
	}
	account, err := q.js.AccountInfo(ctx)
	if err == nil && len(account.Tiers) == 0 {
		limit := account.Limits.MaxStore
		if limit >= 0 && limit-int64(account.Store) < slices.Min(streamSizes) {
			return []jetstream.StorageType{jetstream.MemoryStorage, jetstream.FileStorage}
		}
	}
	return []jetstream.StorageType{jetstream.FileStorage, jetstream.MemoryStorage}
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
	if err == nil && consumer.CachedInfo().Config.AckWait == config.AckWait {
		return nil
	}
	if err != nil && !errors.Is(err, jetstream.ErrConsumerNotFound) {
		return err
	}
	_, err = stream.CreateOrUpdateConsumer(ctx, config)
	if hasCode(err, codeMaxAckPending) {
		config.MaxAckPending = 0 // as many as the account allows
		_, err = stream.CreateOrUpdateConsumer(ctx, config)
	}
	if hasCode(err, codeMaxConsumers) && dropIdleConsumer(ctx, stream) {
		_, err = stream.CreateOrUpdateConsumer(ctx, config)
	}
	return err
}

// dropIdleConsumer deletes the consumer of a pool that has neither tasks nor
// workers. That pool's next coordinator makes it again.
func dropIdleConsumer(ctx context.Context, stream jetstream.Stream) bool {
	idle := ""
	for c := range stream.ListConsumers(ctx).Info() {
		ours := c.Config.FilterSubject == tasksSubject+c.Name+".>"
		if ours && c.NumPending == 0 && c.NumAckPending == 0 && c.NumWaiting == 0 {
			idle = c.Name
		}
	}
	return idle != "" && stream.DeleteConsumer(ctx, idle) == nil
}

func explain(err error) error {
	if errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) {
		return ErrNoJetStream
	}
	api, ok := errors.AsType[*jetstream.APIError](err)
	if !ok {
		return err
	}
	switch api.ErrorCode {
	case codeNoReplicas, codeSubjectsOverlap, jetstream.JSErrCodeJetStreamNotEnabledForAccount:
		return fmt.Errorf("%w the task stream: %s", ErrRefused, api.Description)
	case codeNoLimits:
		return fmt.Errorf("%w the task stream: %s; try another --nats-replicas", ErrRefused, api.Description)
	case codeMaxConsumers:
		return fmt.Errorf("%w a consumer: %s; the account needs one for each store in use", ErrRefused, api.Description)
	case codeMaxStreams, codeSizeTooLarge, codeNoStorage, codeNoMemory, codeAccountResources:
		return fmt.Errorf("%w the task stream: %s; the account needs one stream of 64 KiB, in files or memory", ErrRefused, api.Description)
	}
	return err
}
