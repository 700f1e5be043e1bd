package pipeline

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/warpline/warpline/pipeline/store"
)

// A lease is an object that says that a process is planning a run, or pruning. It
// holds the time at which it lapses, so a killed process blocks nobody for long.
//
// Whoever is about to rely on an input first makes that known, by a lease or by a
// list in its run, and then waits until nobody prunes. A prune first takes its
// lease, and then looks for those leases and lists. So at least one sees the other.
type lease struct {
	store store.Store
	key   string

	mu      sync.Mutex
	renewal *time.Timer // nil once the lease is released
	lapses  time.Time
}

const (
	planningPrefix = "planning-"
	pruningPrefix  = "pruning-"

	// leaseTime is far above the differences between clocks that are kept by NTP.
	leaseTime  = time.Minute
	renewAfter = leaseTime / 6
)

// takeLease renews the lease until it is released or ctx ends.
func takeLease(ctx context.Context, s store.Store, prefix string) (*lease, error) {
	l := &lease{store: s, key: uniqueKey(prefix)}
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.write(ctx); err != nil {
		return nil, err
	}
	l.renewal = time.AfterFunc(renewAfter, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.renewal != nil && ctx.Err() == nil {
			ctx, cancel := context.WithTimeout(ctx, renewAfter)
			defer cancel()
			_ = l.write(ctx)
			l.renewal.Reset(renewAfter)
		}
	})
	return l, nil
}

func (l *lease) write(ctx context.Context) error {
	lapses := time.Now().UTC().Add(leaseTime) // UTC drops the monotonic clock, which stops while a laptop sleeps
	err := l.store.Replace(ctx, l.key, strings.NewReader(lapses.Format(time.RFC3339)+"\n"))
	if err == nil && (l.lapses.IsZero() || time.Now().Before(l.lapses)) {
		l.lapses = lapses
	}
	return err
}

// isHeld reports whether the lease has never lapsed, and has time to spare.
func (l *lease) isHeld() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return time.Until(l.lapses) > renewAfter
}

// release gives up quickly, since the lease lapses anyway.
func (l *lease) release() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.renewal.Stop()
	l.renewal = nil
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	_ = l.store.Delete(ctx, l.key)
}

// findLeases returns the keys of the leases of one kind.
func findLeases(ctx context.Context, s store.Store, prefix string) (live, lapsed []string, err error) {
	for key, err := range s.List(ctx, "") {
		if err != nil {
			return nil, nil, err
		}
		if !isUniqueKey(key, prefix) {
			continue
		}
		text, err := store.Read(ctx, s, key)
		if errors.Is(err, store.ErrNotFound) {
			continue
		}
		if err != nil {
			return nil, nil, err
		}
		if lapses, _ := time.Parse(time.RFC3339, strings.TrimSpace(string(text))); time.Now().Before(lapses) {
			live = append(live, key)
		} else {
			lapsed = append(lapsed, key)
		}
	}
	return live, lapsed, nil
}

// awaitPrunes returns once nobody prunes the store.
func awaitPrunes(ctx context.Context, s store.Store) error {
	for wait := 10 * time.Millisecond; ; wait = min(2*wait, time.Second) {
		if live, _, err := findLeases(ctx, s, pruningPrefix); len(live) == 0 {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(wait):
		}
	}
}

// inputClaim keeps prunes away from the inputs that a draft stores or finds.
type inputClaim struct{ planning *lease }

// take does nothing while the claim is held.
func (c *inputClaim) take(ctx context.Context, s store.Store) (err error) {
	if c.planning != nil {
		return nil
	}
	if c.planning, err = takeLease(ctx, s, planningPrefix); err != nil {
		return err
	}
	return awaitPrunes(ctx, s)
}

func (c *inputClaim) release() {
	if c.planning != nil {
		c.planning.release()
		c.planning = nil
	}
}
