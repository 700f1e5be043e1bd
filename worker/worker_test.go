package worker_test

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/warpline/warpline/internal/servers"
	"github.com/warpline/warpline/internal/toyjob"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/queue"
	"github.com/warpline/warpline/pipeline/store"
	"github.com/warpline/warpline/worker"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// bench is a worker, with the test in the place of its coordinator.
type bench struct {
	worker.Config
	job     toyjob.Job
	run     *pipeline.Run
	pool    queue.Pool
	log     servers.Log
	reports chan queue.Report
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newBench(t *testing.T) *bench {
	t.Helper()
	q, err := queue.Open(queue.Config{Heartbeat: 50 * time.Millisecond})
	must(t, err)
	t.Cleanup(q.Close)
	b := &bench{reports: make(chan queue.Report, 100)}
	b.Config = worker.Config{Queue: q, Store: store.Dir(t.TempDir()), Jobs: []pipeline.Job{&b.job}, Slots: 1, Log: slog.New(slog.NewTextHandler(&b.log, nil))}
	b.run, err = toyjob.Commit(t.Context(), &pipeline.Draft{Store: b.Store}, toyjob.Settings{Squares: 2})
	must(t, err)
	b.pool.Store, err = store.Identity(t.Context(), b.Store)
	must(t, err)
	b.pool.Algorithm = pipeline.AlgorithmVersion
	must(t, q.Declare(t.Context(), b.pool))
	_, err = q.Reports(b.pool, "*").Listen(func(r queue.Report) { b.reports <- r })
	must(t, err)
	return b
}

func (b *bench) serve(t *testing.T) {
	ended := make(chan error)
	go func() { ended <- worker.Serve(t.Context(), b.Config) }()
	t.Cleanup(func() { must(t, <-ended) })
}

func (b *bench) want(t *testing.T, outcome queue.Outcome, cause string) {
	t.Helper()
	if r := <-b.reports; r.Outcome != outcome || !strings.Contains(r.Cause, cause) {
		t.Errorf("got %+v, want %s with %q", r, outcome, cause)
	}
}

func (b *bench) publish(run, stage string, index, attempt int) {
	b.Queue.Publish(b.pool, queue.Task{TaskID: queue.TaskID{Run: run, Stage: stage, Index: index}, Attempt: attempt})
}

func TestOutcomes(t *testing.T) {
	b := newBench(t)
	b.serve(t)
	b.publish(b.run.ID, "square", 0, 0)
	b.want(t, queue.Blocked, "stage base")
	b.publish(b.run.ID, "base", 0, 0)
	b.want(t, queue.Computed, "")
	b.publish(b.run.ID, "base", 0, 1)
	b.want(t, queue.Found, "")
	if n := b.job.Tries("base", 0); n != 1 {
		t.Errorf("a finished task was computed %d times", n)
	}
}

func TestMalformedTasksAreRefused(t *testing.T) {
	b := newBench(t)
	b.serve(t)
	b.publish("no-id", "base", 0, 0)
	b.publish(b.run.ID, "base", -1, 0)
	b.publish(b.run.ID, "base", 1, 0)
	b.want(t, queue.Failed, "has no task 1")
	b.publish(b.run.ID, "other", 0, 0)
	b.want(t, queue.Failed, "has no task 0")
	b.publish("0123456789abcdef", "base", 0, 0)
	b.want(t, queue.Failed, "not in the worker's store")
	if n := strings.Count(b.log.String(), "refused a malformed task"); n != 2 {
		t.Errorf("%d refusals in:\n%s", n, b.log.String())
	}
}

func TestAnotherAlgorithmVersionIsNeverComputed(t *testing.T) {
	b := newBench(t)
	// Finish stores the manifest as it stands, here with no tasks to merge.
	newer, err := toyjob.Commit(t.Context(), &pipeline.Draft{Store: b.Store}, toyjob.Settings{})
	must(t, err)
	newer.Algorithm++
	must(t, newer.Finish(t.Context(), &b.job))
	b.serve(t)
	b.publish(newer.ID, "base", 0, 0)
	b.want(t, queue.Invalid, "algorithm version")
	b.Queue.Calls().Send(queue.Call{Run: newer.ID, Pool: queue.Pool{Store: b.pool.Store, Algorithm: newer.Algorithm}})
	b.log.Await(t, "another algorithm version")
	if n := b.job.Tries("base", 0); n != 0 {
		t.Errorf("it was computed %d times", n)
	}
}

func TestOrphanedTaskIsReportedLost(t *testing.T) {
	b := newBench(t)
	b.publish(b.run.ID, "base", 0, 0)
	puller := b.Queue.Puller()
	servers.Until(t, "the task is taken", func() bool {
		d, _ := puller.Next(t.Context(), b.pool)
		return d != nil
	})
	b.serve(t)
	b.want(t, queue.Lost, "")
}

func TestIdleExit(t *testing.T) {
	b := newBench(t)
	b.IdleExit = 100 * time.Millisecond
	ctx, cancel := context.WithTimeout(t.Context(), servers.Patience)
	defer cancel()
	must(t, worker.Serve(ctx, b.Config))
	must(t, ctx.Err())
}

func TestHealthAndMetrics(t *testing.T) {
	b := newBench(t)
	b.Listen = servers.FreeAddress(t)
	b.serve(t)
	b.publish(b.run.ID, "base", 0, 0)
	b.want(t, queue.Computed, "")
	check := func(path string, status int, want string) {
		t.Helper()
		response, err := http.Get("http://" + b.Listen + path)
		must(t, err)
		defer response.Body.Close()
		if body, _ := io.ReadAll(response.Body); response.StatusCode != status || !strings.Contains(string(body), want) {
			t.Errorf("%s gave %s:\n%s", path, response.Status, body)
		}
	}
	check("/healthz", http.StatusOK, "ok")
	check("/metrics", http.StatusOK, `warpline_tasks_total{outcome="computed"} 1`)
	b.Queue.Close()
	check("/healthz", http.StatusServiceUnavailable, "NATS")
}
