package worker

import (
	"context"
	"errors"
	"io"
	"iter"
	"time"

	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

// maxRestBeats bounds the wait between a faulty worker's checks. The wait doubles
// up to it, since a check may start a credential process or call another service.
const maxRestBeats = 16

// setFault stops the slots from pulling, and tells the coordinators why.
func (w *worker) setFault(cause string) {
	w.mu.Lock()
	fresh := w.fault == ""
	w.fault = cause
	w.mu.Unlock()
	if fresh {
		w.Log.Warn("this worker is unhealthy, and takes no tasks until it is well", "cause", cause)
		w.beat(w.Slots)
		w.faulted <- struct{}{}
	}
}

func (w *worker) currentFault() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.fault
}

// recoverFromFaults returns the worker to service after each fault, once it has
// rested and can use the store. A coordinator's call cuts a rest short. A fault that
// the check cannot see, such as a missing library, recurs after ever longer rests.
func (w *worker) recoverFromFaults(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.faulted:
		}
		for w.rest(ctx); ctx.Err() == nil; w.rest(ctx) {
			if err := pipeline.CheckStore(ctx, w.Store); err == nil {
				w.clearFault()
				break
			} else if ctx.Err() == nil {
				w.setFault(err.Error())
			}
		}
	}
}

func (w *worker) rest(ctx context.Context) {
	w.mu.Lock()
	w.restBeats = min(max(2*w.restBeats, 1), maxRestBeats)
	limit, called := time.Duration(w.restBeats)*w.Queue.Heartbeat(), w.called
	w.mu.Unlock()
	pause(ctx, limit, called)
}

func (w *worker) clearFault() {
	w.mu.Lock()
	w.fault = ""
	w.mu.Unlock()
	w.Log.Info("this worker takes tasks again")
	w.beat(w.Slots)
	w.wakeSlots()
}

// ownStore is the store as this worker reaches it, with its own rights, keys and
// mounts. Whatever fails there is the worker's fault and not a task's.
type ownStore struct{ store.Store }

func blameWorker(err error) error {
	if errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrExists) {
		return err
	}
	return pipeline.WorkerFault(err)
}

func (s ownStore) Create(ctx context.Context, key string, body io.ReadSeeker) error {
	return blameWorker(s.Store.Create(ctx, key, body))
}

func (s ownStore) Replace(ctx context.Context, key string, body io.ReadSeeker) error {
	return blameWorker(s.Store.Replace(ctx, key, body))
}

func (s ownStore) Open(ctx context.Context, key string) (io.ReadCloser, error) {
	body, err := s.Store.Open(ctx, key)
	return body, blameWorker(err)
}

func (s ownStore) Delete(ctx context.Context, key string) error {
	return blameWorker(s.Store.Delete(ctx, key))
}

func (s ownStore) List(ctx context.Context, prefix string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for key, err := range s.Store.List(ctx, prefix) {
			if !yield(key, blameWorker(err)) {
				return
			}
		}
	}
}
