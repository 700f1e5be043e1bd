package queue

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Publish queues a task unless it is queued already. It does not wait: JetStream's
// answer goes to [Queue.Receipts], and the caller publishes again if nothing comes
// of the task.
func (q *Queue) Publish(pool Pool, task Task) {
	if data, err := json.Marshal(task); err == nil {
		reply := fmt.Sprintf("%s%s.%d", q.receiptsOf(pool, task.Run), task.Stage, task.Index)
		_ = q.conn.PublishRequest(task.subject(pool), reply, data)
	}
}

func (q *Queue) receiptsOf(pool Pool, run string) string {
	return q.inbox + "." + pool.String() + "." + run + "."
}

// Receipt is JetStream's answer to the publication of a task.
type Receipt struct {
	TaskID
	Refusal string // why the task is not in the queue, or "" if it is
}

// Receipts hands receive the answers to this queue's publications for a run, one
// at a time, until stop is called. A server that has lost the stream gives none.
func (q *Queue) Receipts(pool Pool, run string, receive func(Receipt)) (stop func(), err error) {
	prefix := q.receiptsOf(pool, run)
	subscription, err := q.conn.Subscribe(prefix+">", func(m *nats.Msg) {
		var answer struct{ Error *jetstream.APIError }
		stage, digits, _ := strings.Cut(strings.TrimPrefix(m.Subject, prefix), ".")
		index, err := strconv.Atoi(digits)
		if err != nil || json.Unmarshal(m.Data, &answer) != nil {
			return
		}
		receipt := Receipt{TaskID: TaskID{Run: run, Stage: stage, Index: index}}
		// A task that is queued already shares its code with a stream that is full.
		if answer.Error != nil && !strings.Contains(answer.Error.Description, "per subject") {
			receipt.Refusal = answer.Error.Description
		}
		receive(receipt)
	})
	return func() { _ = subscription.Unsubscribe() }, err
}
