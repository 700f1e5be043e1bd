package pipeline

import (
	"context"
	"errors"
	"strings"

	"github.com/warpline/warpline/pipeline/store"
)

// ErrOutOfReach matches the error of a task whose input lies where this worker may
// not or cannot read it. The coordinator then computes that task itself.
var ErrOutOfReach = errors.New("out of the worker's reach")

// ErrWorkerFault matches an error of the machine that runs a task, such as a
// missing right or library, which another machine need not have.
var ErrWorkerFault = errors.New("a fault of the worker")

// WorkerFault makes an error match [ErrWorkerFault], and keeps its text. A task
// that gives such an error goes to another worker, and uses up none of its tries.
func WorkerFault(err error) error {
	if err == nil {
		return nil
	}
	return workerFault{err}
}

type workerFault struct{ error }

func (f workerFault) Unwrap() []error { return []error{f.error, ErrWorkerFault} }

// CheckStore finds out whether this process can write to a store and read from it.
func CheckStore(ctx context.Context, s store.Store) error {
	key := uniqueKey(probePrefix)
	if err := s.Replace(ctx, key, strings.NewReader(key)); err != nil {
		return err
	}
	_, err := store.Read(ctx, s, key)
	_ = s.Delete(ctx, key) // a worker needs no right to delete
	if errors.Is(err, store.ErrNotFound) {
		return nil // it has been pruned
	}
	return err
}
