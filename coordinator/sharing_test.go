package coordinator_test

import (
	"context"
	"log/slog"
	"testing"
	"time"

	"github.com/warpline/warpline/coordinator"
	"github.com/warpline/warpline/internal/servers"
	"github.com/warpline/warpline/internal/toyjob"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/queue"
	"github.com/warpline/warpline/pipeline/store"
	"github.com/warpline/warpline/worker"
)

func TestSmallRunPassesAHugeOne(t *testing.T) {
	r := newRig(t, never)
	huge := toyjob.Settings{Squares: 1_000_000}
	held, release := r.hold("square", 20)
	r.serve(worker.Config{Slots: 1})
	ctx, interrupt := context.WithCancel(t.Context())
	waitForHuge := r.start(ctx, huge)
	<-held
	waitForSmall := r.start(t.Context(), small)
	release()
	must(t, waitForSmall())
	r.wantTries("square", 100_000, 0)
	interrupt()
	r.wantError(waitForHuge(), "canceled")
}

func TestTwoCoordinatorsShareOneRun(t *testing.T) {
	r := newRig(t, 5*fast)
	r.serve(worker.Config{Slots: 3})
	settings := toyjob.Settings{Squares: 40, Lanes: 2, Links: 10}
	first, second := r.start(t.Context(), settings), r.start(t.Context(), settings)
	must(t, first())
	must(t, second())
	for i := range 20 {
		r.wantTries("square", i, 1)
		r.wantTries("chain", i, 1)
	}
}

func TestStragglerIsRunTwice(t *testing.T) {
	for stage, index := range map[string]int{"square": 9, "base": 0} {
		t.Run(stage, func(t *testing.T) {
			r := newRig(t, fast)
			r.hold(stage, index) // for good: only a second copy can finish the run
			r.serve(worker.Config{Slots: 2})
			r.serve(worker.Config{Slots: 1})
			must(t, r.run(small))
			r.wantTries(stage, index, 2)
		})
	}
}

func TestLongTaskKeepsItsWorker(t *testing.T) {
	r := newRig(t, 5*fast)
	held, release := r.hold("base", 0)
	r.serve(worker.Config{Slots: 2})
	r.serve(worker.Config{Slots: 2})
	wait := r.start(t.Context(), small)
	<-held
	beats := make(chan struct{}, 1000)
	stop, err := r.queue.Presences().Listen(func(queue.Presence) { beats <- struct{}{} })
	must(t, err)
	for range 50 { // of two workers: longer than a lease
		<-beats
	}
	stop()
	r.wantState(small, coordinator.Running)
	release()
	must(t, wait())
	r.wantTries("base", 0, 1)
}

func TestWorkersLeaveAndJoinInMidRun(t *testing.T) {
	for name, c := range map[string]struct {
		drain time.Duration
		tries int
	}{"finishing its task": {time.Hour, 1}, "handing its task back": {0, 2}} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, never)
			var log servers.Log
			held, release := r.hold("square", 4)
			stop := r.serve(worker.Config{Slots: 1, Drain: c.drain, Log: slog.New(slog.NewTextHandler(&log, nil))})
			wait := r.start(t.Context(), small)
			<-held
			go stop()
			log.Await(t, "draining")
			if c.drain > 0 {
				release()
			}
			log.Await(t, "worker stopped")
			r.wantTries("square", 5, 0)
			r.serve(worker.Config{Slots: 1})
			must(t, wait())
			r.wantTries("square", 4, c.tries)
		})
	}
}

func TestRunSaysWhyNobodyServesIt(t *testing.T) {
	r := newRig(t, fast)
	wait := r.start(t.Context(), small)
	r.notices.Await(t, "no workers")

	var log servers.Log
	elsewhere := store.Dir(t.TempDir())
	r.serve(worker.Config{Slots: 1, Store: elsewhere, Log: slog.New(slog.NewTextHandler(&log, nil))})
	r.notices.Await(t, "another store, "+string(elsewhere))
	log.Await(t, "another store")

	pool := r.pool()
	pool.Algorithm++
	for range 2 {
		r.queue.Presences().Send(queue.Presence{Worker: "newer", Pool: pool, Slots: 1})
	}
	r.notices.Await(t, "algorithm version")
	r.wantTries("base", 0, 0)

	r.serve(worker.Config{Slots: 1})
	must(t, wait())
}

func (r *rig) pool() queue.Pool {
	identity, err := store.Identity(r.Context(), r.store)
	must(r.T, err)
	return queue.Pool{Store: identity, Algorithm: pipeline.AlgorithmVersion}
}

func TestWorkerFollowsAStoreThatWasEmptied(t *testing.T) {
	r := newRig(t, fast)
	r.serve(worker.Config{Slots: 1})
	must(t, r.run(small))
	must(t, r.store.Delete(t.Context(), "store-id"))
	must(t, r.run(toyjob.Settings{Squares: 2}))
}

// The workers here take the task and die, as far as the queue can tell.
func TestTaskThatKeepsKillingItsWorkerFails(t *testing.T) {
	r := newRig(t, fast)
	ctx, stop := context.WithCancel(t.Context())
	pool, deaths := r.pool(), make(chan int)
	go func() {
		attempts := map[int]bool{}
		for puller := r.queue.Puller(); ctx.Err() == nil; {
			switch d, _ := puller.Next(ctx, pool); {
			case d != nil && d.Orphaned:
				r.queue.Reports(pool, d.Run).Send(queue.Report{Task: d.Task, Outcome: queue.Lost})
				d.Ack()
			case d != nil:
				attempts[d.Attempt] = true
			}
		}
		deaths <- len(attempts)
	}()
	r.wantError(r.run(small), "task 0 of stage base lost its worker 5 times")
	stop()
	if n := <-deaths; n != 5 {
		t.Errorf("%d workers died", n)
	}
	r.wantState(small, coordinator.Failed)
}
