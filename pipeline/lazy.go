package pipeline

import (
	"context"
	"sync"
)

// Lazy returns a function that calls load until it has succeeded once, and from
// then on returns that value. A stage uses it to decode its inputs once per
// worker. Unlike sync.OnceValues it forgets errors, since outages pass.
func Lazy[T any](load func(context.Context) (T, error)) func(context.Context) (T, error) {
	var (
		mu     sync.Mutex
		value  T
		loaded bool
	)
	return func(ctx context.Context) (T, error) {
		mu.Lock()
		defer mu.Unlock()
		if loaded {
			return value, nil
		}
		var err error
		value, err = load(ctx)
		loaded = err == nil
		return value, err
	}
}
