package pipeline

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"iter"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/pipeline/store"
)

// BadResultError reports a task whose result is missing or fails its checksum.
// The fix is to delete the object and compute the task again.
type BadResultError struct {
	Stage string
	Index int
}

func (e *BadResultError) Error() string {
	return fmt.Sprintf("the result of task %d of stage %s is missing or damaged", e.Index, e.Stage)
}

// seal is the SHA-256 that ends a result object. It covers the key too, so a
// result that was copied to another task's place is noticed. Arrow readers stop
// at the end of the stream, and never see it.
func seal(key string, payload []byte) []byte {
	hash := sha256.New()
	hash.Write([]byte(key))
	hash.Write(payload)
	return hash.Sum(nil)
}

// Compute runs a task and stores its result.
func (r *Run) Compute(ctx context.Context, stage Stage, index int) error {
	payload, err := stage.Compute(ctx, index)
	if err != nil {
		return err
	}
	// A computation that was cut short must not pass for a result.
	if err := ctx.Err(); err != nil {
		return err
	}
	return r.PutResult(ctx, stage.Name, index, payload)
}

// PutResult stores a task's result, unless another worker was first.
func (r *Run) PutResult(ctx context.Context, stage string, index int, payload []byte) error {
	key := r.ResultKey(stage, index)
	err := r.Store.Create(ctx, key, bytes.NewReader(append(payload, seal(key, payload)...)))
	if errors.Is(err, store.ErrExists) {
		return nil
	}
	return err
}

// TaskResult returns the verified payload of a task, or a [*BadResultError].
func (r *Run) TaskResult(ctx context.Context, stage string, index int) ([]byte, error) {
	key := r.ResultKey(stage, index)
	data, err := store.Read(ctx, r.Store, key)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	end := len(data) - sha256.Size
	if end < 0 || !bytes.Equal(data[end:], seal(key, data[:end])) {
		return nil, &BadResultError{Stage: stage, Index: index}
	}
	return data[:end], nil
}

// Load returns the result of a task of a stage that [NewStage] made.
func Load[T any](ctx context.Context, r *Run, stage string, index int) (T, error) {
	payload, err := r.TaskResult(ctx, stage, index)
	if err != nil {
		var none T
		return none, err
	}
	return codec.Unmarshal[T](payload)
}

// smallRequests is how many requests for small objects go to a store at once.
const smallRequests = 32

// Results are read ahead to hide a distant store's latency: as many as fit in
// readAheadBytes, which bounds a merge's memory. At 30 ms a request, that allows
// 350 MB or 8,000 results a second, which is more than a merge takes.
const (
	minReadAhead   = 4
	maxReadAhead   = 256
	readAheadBytes = 10 << 20
)

// Each yields the results of a stage's tasks in order, and stops after an error.
func Each[T any](ctx context.Context, r *Run, stage string, tasks int) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for payload, err := range r.TaskResults(ctx, stage, tasks, func(k int) int { return k }) {
			var value T
			if err == nil {
				value, err = codec.Unmarshal[T](payload)
			}
			if !yield(value, err) || err != nil {
				return
			}
		}
	}
}

// TaskResults yields what [Run.TaskResult] gives for the tasks index(0) to
// index(count − 1), in that order. It goes on after an error.
func (r *Run) TaskResults(ctx context.Context, stage string, count int, index func(k int) int) iter.Seq2[[]byte, error] {
	type loaded struct {
		payload []byte
		err     error
	}
	return func(yield func([]byte, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		var pending []chan loaded
		ahead, largest := minReadAhead, 0
		for next := 0; next < count || len(pending) > 0; {
			for ; next < count && len(pending) < ahead; next++ {
				result := make(chan loaded, 1)
				pending = append(pending, result)
				go func(task int) {
					payload, err := r.TaskResult(ctx, stage, task)
					result <- loaded{payload, err}
				}(index(next))
			}
			first := <-pending[0]
			pending = pending[1:]
			if !yield(first.payload, first.err) {
				return
			}
			if largest = max(largest, len(first.payload)); largest > 0 {
				ahead = min(max(readAheadBytes/largest, minReadAhead), maxReadAhead)
			}
		}
	}
}
