// Package parallel shares loops over curves among cores, with results that do
// not depend on how many there are.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
)

const (
	maxBlocks = 128
	// Below this many values, starting goroutines costs more than it saves.
	minValues = 10_000
)

// Loop runs over n items in blocks whose bounds depend on n alone.
type Loop struct {
	ctx                context.Context
	n, blocks, threads int
	partial            [][]float64
}

// NewLoop returns a loop over n items of about size values each, on at most
// threads goroutines; 0 means one per core. Once ctx is done the loop skips its
// items, so callers check Err before they use what it computed.
func NewLoop(ctx context.Context, n, size, threads int) *Loop {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	if n*size < minValues {
		threads = 1
	}
	blocks := min(n, maxBlocks)
	return &Loop{ctx: ctx, n: n, blocks: blocks, threads: max(1, min(threads, blocks))}
}

// Threads returns the number of goroutines, and so of workspaces needed.
func (l *Loop) Threads() int { return l.threads }

// Err returns the context's error, which is not nil once items are skipped.
func (l *Loop) Err() error { return l.ctx.Err() }

// Each calls do for every item. Calls with the same thread never overlap.
func (l *Loop) Each(do func(thread, item int)) {
	l.run(func(thread, _, first, end int) {
		for i := first; i < end; i++ {
			do(thread, i)
		}
	})
}

// Sum sets total to the sum of what add adds for every item. The terms are
// grouped in the same way, and so rounded alike, for any number of threads.
func (l *Loop) Sum(total []float64, add func(thread, item int, sum []float64)) {
	if len(l.partial) == 0 || len(l.partial[0]) < len(total) {
		l.partial = make([][]float64, l.blocks)
		for b := range l.partial {
			l.partial[b] = make([]float64, len(total))
		}
	}
	l.run(func(thread, block, first, end int) {
		sum := l.partial[block][:len(total)]
		clear(sum)
		for i := first; i < end; i++ {
			add(thread, i, sum)
		}
	})
	clear(total)
	for _, sum := range l.partial {
		floats.Add(total, sum[:len(total)])
	}
}

func (l *Loop) run(do func(thread, block, first, end int)) {
	if l.ctx.Err() != nil {
		return
	}
	var next atomic.Int64
	work := func(thread int) {
		for b := int(next.Add(1)) - 1; b < l.blocks; b = int(next.Add(1)) - 1 {
			do(thread, b, b*l.n/l.blocks, (b+1)*l.n/l.blocks)
		}
	}
	// A panic is raised again in the caller's goroutine, where a worker can record it.
	var group sync.WaitGroup
	panics := make([]any, l.threads)
	for thread := 1; thread < l.threads; thread++ {
		group.Go(func() {
			defer func() { panics[thread] = recover() }()
			work(thread)
		})
	}
	work(0)
	group.Wait()
	for _, cause := range panics {
		if cause != nil {
			panic(cause)
		}
	}
}
