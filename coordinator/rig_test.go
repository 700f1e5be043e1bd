package coordinator_test

import (
	"context"
	"encoding/json"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/warpline/warpline/coordinator"
	"github.com/warpline/warpline/internal/servers"
	"github.com/warpline/warpline/internal/toyjob"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/queue"
	"github.com/warpline/warpline/pipeline/store"
	"github.com/warpline/warpline/worker"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	// fast suits tests of what heartbeats bring about.
	fast = 20 * time.Millisecond
	// never shows that a run needs no heartbeat, and so no polling, to go on.
	never = time.Hour
)

var small = toyjob.Settings{Squares: 10, Lanes: 2, Links: 3}

// rig is an embedded queue and a fresh store.
type rig struct {
	*testing.T
	queue   *queue.Queue
	store   store.Store
	job     *toyjob.Job
	notices servers.Log
}

func newRig(t *testing.T, heartbeat time.Duration) *rig {
	t.Helper()
	t.Parallel()
	q, err := queue.Open(queue.Config{Heartbeat: heartbeat})
	must(t, err)
	t.Cleanup(q.Close)
	return &rig{T: t, queue: q, store: store.Dir(t.TempDir()), job: &toyjob.Job{}}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// serve starts a worker. Fields of config that are not set are the rig's.
func (r *rig) serve(config worker.Config) (stop func()) {
	config.Queue, config.Jobs = r.queue, []pipeline.Job{r.job}
	if config.Store == nil {
		config.Store = r.store
	}
	ctx, cancel := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	serving.Go(func() {
		if err := worker.Serve(ctx, config); err != nil && ctx.Err() == nil {
			r.Error(err)
		}
	})
	stop = func() {
		cancel()
		serving.Wait()
	}
	r.Cleanup(stop)
	return stop
}

func (r *rig) commit(settings toyjob.Settings) *pipeline.Run {
	r.Helper()
	run, err := toyjob.Commit(r.Context(), &pipeline.Draft{Store: r.store}, settings)
	must(r.T, err)
	return run
}

// start coordinates a run in the background. If the run finishes, wait also
// checks its sum against the closed form.
func (r *rig) start(ctx context.Context, settings toyjob.Settings) (wait func() error) {
	run := r.commit(settings)
	var result pipeline.Result
	ended := make(chan error, 1)
	go func() {
		ctx, cancel := context.WithTimeout(ctx, servers.Patience)
		defer cancel()
		var err error
		result, err = coordinator.Run(ctx, coordinator.Config{Queue: r.queue, Jobs: []pipeline.Job{r.job}, Notify: r.notices.Println}, run)
		ended <- err
	}()
	return func() error {
		if err := <-ended; err != nil {
			return err
		}
		var got struct{ Sum int }
		must(r.T, json.Unmarshal(result.Summary, &got))
		n, k, l := settings.Squares, settings.Lanes, settings.Links
		want := n*toyjob.Base + (n-1)*n*(2*n-1)/6 + k*(k-1)/2*l*(l+1)/2 + k*k*(l-1)*l*(l+1)/6
		if got.Sum != want {
			r.Errorf("the sum is %d, want %d", got.Sum, want)
		}
		return nil
	}
}

func (r *rig) run(settings toyjob.Settings) error { return r.start(r.Context(), settings)() }

// hold makes the first try of a task wait for release, or for its context to end.
func (r *rig) hold(stage string, index int) (held <-chan struct{}, release func()) {
	reached, released := make(chan struct{}), make(chan struct{})
	r.job.Before = func(ctx context.Context, s string, i, try int) error {
		if s != stage || i != index || try > 1 {
			return nil
		}
		close(reached)
		select {
		case <-released:
		case <-ctx.Done():
		}
		return ctx.Err()
	}
	return reached, func() { close(released) }
}

func (r *rig) wantTries(stage string, index, want int) {
	r.Helper()
	if got := r.job.Tries(stage, index); got != want {
		r.Errorf("task %d of %s was tried %d times, want %d", index, stage, got, want)
	}
}

func (r *rig) wantState(settings toyjob.Settings, want coordinator.State) coordinator.Status {
	r.Helper()
	status, err := coordinator.Inspect(r.Context(), r.commit(settings), []pipeline.Job{r.job})
	if err != nil || status.State != want {
		r.Errorf("the run is %s (%v), want %s", status.State, err, want)
	}
	return status
}

func (r *rig) wantError(err error, parts ...string) {
	r.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			r.Errorf("got the error %v, want one with %q", err, part)
		}
	}
}

// flipBit damages an object in place.
func (r *rig) flipBit(key string) {
	r.Helper()
	data, err := os.ReadFile(r.store.Location(key))
	must(r.T, err)
	data[len(data)/2] ^= 1
	must(r.T, os.WriteFile(r.store.Location(key), data, 0o600))
}
