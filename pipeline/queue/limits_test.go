package queue

import (
	"errors"
	"strings"
	"testing"

	"github.com/warpline/warpline/internal/servers"
)

func TestAccountsWithLimits(t *testing.T) {
	workable := map[string]string{
		"sized": "max_bytes_required: true", "small": "max_bytes_required: true, max_file: 2M, max_mem: 0",
		"memory": "max_mem: 10M, max_file: 0", "cramped": "max_file: 200", "acks": "max_ack_pending: 50",
	}
	others := map[string]string{"nothing": "max_mem: 0, max_file: 0", "one": "max_consumers: 1", "tight": "max_file: 600, max_mem: 0"}
	server := servers.StartNATSWithAccounts(t, workable, others)
	as := func(user string) Config { return Config{URL: "nats://" + user + ":p@" + server.Address} }

	for user := range workable {
		t.Run(user, func(t *testing.T) {
			q := open(t, as(user))
			if refusals := publishAll(t, q, 0, 1, 2, 2); refusals != "" {
				t.Error(refusals)
			}
			wantNext(t, q, task(runA, 0), task(runA, 1), task(runA, 2))
		})
	}
	wantRefusal(t, as("nothing"), "NATS refused")
	if refusals := publishAll(t, open(t, as("tight")), 0, 1, 2, 3, 4, 5, 6, 7); !strings.Contains(refusals, "limits exceeded") {
		t.Errorf("a full account answered %q", refusals)
	}

	q, other := open(t, as("one")), Pool{Store: "2233", Algorithm: 1}
	must(t, q.Declare(t.Context(), other)) // in the place of the idle one
	must(t, q.Declare(t.Context(), pool))
	publishAll(t, q, 0)
	servers.Until(t, "the consumer has the task", func() bool {
		consumer, err := q.js.Consumer(t.Context(), streamName, pool.String())
		return err == nil && consumer.CachedInfo().NumPending == 1
	})
	if err := q.Declare(t.Context(), other); !errors.Is(err, ErrRefused) || !strings.Contains(err.Error(), "consumers") {
		t.Errorf("a second consumer in use gave %v", err)
	}
}

// publishAll returns the refusals among the receipts of some tasks.
func publishAll(t *testing.T, q *Queue, indices ...int) (refusals string) {
	t.Helper()
	receipts := make(chan Receipt, 1)
	stop, err := q.Receipts(pool, runA, func(r Receipt) { receipts <- r })
	must(t, err)
	defer stop()
	for _, i := range indices {
		q.Publish(pool, task(runA, i))
		receipt := <-receipts
		if refusals += receipt.Refusal; receipt.TaskID != task(runA, i).TaskID {
			t.Errorf("task %d got the receipt %+v", i, receipt)
		}
	}
	return refusals
}
