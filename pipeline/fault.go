package pipeline

import "errors"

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
