package worker

import (
	"context"
	"time"

	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/queue"
	"github.com/warpline/warpline/pipeline/store"
)

// lease is a task that is running here.
type lease struct {
	*queue.Delivery
	cancel func()
}

// beat renews the leases, and tells the coordinators what is running. No slots
// means that the worker is leaving.
func (w *worker) beat(slots int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	presence := queue.Presence{Worker: w.name, Pool: w.pool, Location: w.Store.Location(""), Slots: slots, Fault: w.fault}
	for id, l := range w.running {
		l.Extend()
		presence.Running = append(presence.Running, queue.Running{TaskID: id, Elapsed: time.Since(l.Received)})
	}
	w.Queue.Presences().Send(presence)
}

// idleFor does not count an outage of NATS as idleness: work may be waiting.
func (w *worker) idleFor() time.Duration {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.running) > 0 || !w.Queue.Connected() {
		w.lastBusy = time.Now()
	}
	return time.Since(w.lastBusy)
}

func (w *worker) joinPool(ctx context.Context) error {
	identity, err := store.Identity(ctx, w.Store)
	if err != nil {
		return err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.pool = queue.Pool{Store: identity, Algorithm: pipeline.AlgorithmVersion}
	return nil
}

func (w *worker) currentPool() queue.Pool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.pool
}

// answerer returns the receiver of coordinators' calls. It wakes the slots for a
// run that this worker can serve, and says once why it cannot serve another.
func (w *worker) answerer(ctx context.Context) func(queue.Call) {
	explained := map[queue.Pool]bool{}
	return func(call queue.Call) {
		if call.Pool.Store != w.currentPool().Store {
			// The store may have been emptied, and so have a new identity.
			if err := w.joinPool(ctx); err != nil && ctx.Err() == nil {
				w.Log.Warn("cannot read the store", "cause", err)
			}
		}
		switch pool := w.currentPool(); {
		case call.Pool == pool:
			w.wakeSlots()
		case explained[call.Pool]:
		case call.Pool.Store != pool.Store:
			explained[call.Pool] = true
			w.Log.Warn("a run uses another store, so this worker cannot serve it; check --store",
				"run", call.Run, "run_store", call.Location, "worker_store", w.Store.Location(""))
		default:
			explained[call.Pool] = true
			w.Log.Warn("a run uses another algorithm version, so this worker cannot serve it",
				"run", call.Run, "run_version", call.Pool.Algorithm, "worker_version", pool.Algorithm)
		}
		if ctx.Err() == nil {
			w.beat(w.Slots)
		}
	}
}

func (w *worker) wakeSlots() {
	w.mu.Lock()
	defer w.mu.Unlock()
	close(w.called)
	w.called = make(chan struct{})
}

func (w *worker) abort(abort queue.Abort) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for id, l := range w.running {
		if abort.Pool == w.pool && (id == abort.TaskID || abort.Stage == "" && id.Run == abort.Run) {
			l.cancel()
		}
	}
}

// claim notes that a task is running here, unless it is already.
func (w *worker) claim(l lease) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if _, taken := w.running[l.TaskID]; taken {
		return false
	}
	w.running[l.TaskID] = l
	return true
}

func (w *worker) release(id queue.TaskID, outcome queue.Outcome) {
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.running, id)
	if outcome == queue.Computed {
		w.restBeats = 0
	}
	w.lastBusy = time.Now()
}
