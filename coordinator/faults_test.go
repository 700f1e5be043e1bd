package coordinator_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/warpline/warpline/coordinator"
	"github.com/warpline/warpline/internal/servers"
	"github.com/warpline/warpline/internal/toyjob"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/queue"
	"github.com/warpline/warpline/pipeline/store"
	"github.com/warpline/warpline/worker"
)

// lockedStore refuses all writes until it is unlocked.
type lockedStore struct {
	store.Store
	unlocked atomic.Bool
}

var errLocked = errors.New("the store is locked")

func (s *lockedStore) Create(ctx context.Context, key string, body io.ReadSeeker) error {
	if !s.unlocked.Load() {
		return errLocked
	}
	return s.Store.Create(ctx, key, body)
}

func (s *lockedStore) Replace(ctx context.Context, key string, body io.ReadSeeker) error {
	if !s.unlocked.Load() {
		return errLocked
	}
	return s.Store.Replace(ctx, key, body)
}

// serveJob starts a worker with a job of its own.
func (r *rig) serveJob(job pipeline.Job, slots int) {
	ended := make(chan error)
	go func() {
		ended <- worker.Serve(r.Context(), worker.Config{Queue: r.queue, Store: r.store, Jobs: []pipeline.Job{job}, Slots: slots})
	}()
	r.Cleanup(func() {
		if err := <-ended; !errors.Is(err, context.Canceled) {
			must(r.T, err)
		}
	})
}

// awaitWorkers returns once so many workers beat.
func (r *rig) awaitWorkers(n int) {
	heard, all := map[string]bool{}, make(chan struct{}, 1)
	stop, err := r.queue.Presences().Listen(func(p queue.Presence) {
		if !heard[p.Worker] && len(heard) == n-1 {
			all <- struct{}{}
		}
		heard[p.Worker] = true
	})
	must(r.T, err)
	defer stop()
	<-all
}

func failingJob(err error) *toyjob.Job {
	return &toyjob.Job{Before: func(context.Context, string, int, int) error { return err }}
}

func TestWorkerThatCannotWriteFailsNoRun(t *testing.T) {
	r := newRig(t, 5*fast)
	r.pool()
	r.serve(worker.Config{Slots: 8, Store: &lockedStore{Store: r.store}})
	r.serve(worker.Config{Slots: 1})
	for n := range 5 {
		must(t, r.run(toyjob.Settings{Squares: 10 + n, Lanes: 2, Links: 3}))
	}
	r.notices.Await(t, "is unhealthy")
}

func TestRunFailsWithoutASoundWorkerAndResumesOnceItIsWell(t *testing.T) {
	r := newRig(t, 2*fast)
	r.pool()
	locked, address := &lockedStore{Store: r.store}, servers.FreeAddress(t)
	r.serve(worker.Config{Slots: 1, Store: locked, Listen: address})
	wantHealth := func(status int) {
		t.Helper()
		response, err := http.Get("http://" + address + "/healthz")
		must(t, err)
		defer response.Body.Close()
		if response.StatusCode != status {
			t.Errorf("/healthz gave %s, want %d", response.Status, status)
		}
	}
	r.wantError(r.run(small), "no sound worker is left", errLocked.Error())
	r.wantState(small, coordinator.Failed)
	r.wantTries("base", 0, 1) // it pulled nothing more
	wantHealth(http.StatusServiceUnavailable)

	locked.unlocked.Store(true)
	servers.Until(t, "the run finishes", func() bool { return r.run(small) == nil })
	wantHealth(http.StatusOK)
}

func TestFaultThatNoCheckSeesStillEndsTheRun(t *testing.T) {
	r := newRig(t, fast)
	for range 2 {
		r.serveJob(failingJob(pipeline.WorkerFault(errors.New("libnetcdf is missing"))), 1)
	}
	r.wantError(r.run(small), "no sound worker is left", "libnetcdf is missing")
}

func TestRetriesPreferAnotherWorker(t *testing.T) {
	r := newRig(t, 10*fast)
	broken := failingJob(errors.New("an illegal instruction"))
	r.serveJob(broken, 8)
	r.serve(worker.Config{Slots: 1})
	r.awaitWorkers(2)
	must(t, r.run(toyjob.Settings{Squares: 6}))
	for i := range 6 {
		if n := broken.Tries("square", i); n > 1 {
			t.Errorf("the broken worker tried task %d %d times", i, n)
		}
	}
}

func TestCoordinatorComputesWhatWorkersCannotReach(t *testing.T) {
	r := newRig(t, never)
	r.serveJob(failingJob(fmt.Errorf("the file is %w", pipeline.ErrOutOfReach)), 1)
	must(t, r.run(small))
	r.wantTries("square", 7, 1)
	r.notices.Await(t, "the file is out of")
}

func TestAccountWithoutRoomFailsWithTheCause(t *testing.T) {
	server := servers.StartNATSWithAccounts(t, map[string]string{"full": "max_file: 50, max_mem: 0"})
	q, err := queue.Open(queue.Config{URL: "nats://full:p@" + server.Address, Heartbeat: fast})
	must(t, err)
	defer q.Close()
	r := &rig{T: t, queue: q, store: store.Dir(t.TempDir()), job: &toyjob.Job{}}
	r.wantError(r.run(small), "NATS refused", "limits exceeded")
}

func TestAbsurdStageIsRefused(t *testing.T) {
	r := newRig(t, never)
	r.wantError(r.run(toyjob.Settings{Squares: 1_000_000_000}), "1000000000 tasks", "the limit is")
}
