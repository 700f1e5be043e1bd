package coordinator

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

// State is where a run stands.
type State string

// The states of a run. All but the first two can be resumed.
const (
	Finished    State = "finished"
	Running     State = "running"
	Interrupted State = "interrupted" // its coordinator was stopped or died
	Failed      State = "failed"
	Cancelled   State = "cancelled"
)

// ErrCancelled is the error of [Run] after [Cancel].
var ErrCancelled = errors.New("the run was cancelled")

// These objects only describe a run. No result depends on them, so one that
// cannot be decoded counts as absent.
const (
	stopName  = "stopped.json" // why the run stopped
	aliveName = "alive.json"   // until when its coordinator may be taken to be alive
)

// aliveBeats is the number of heartbeats between writes of aliveName.
const aliveBeats = 5

type stop struct {
	State State  `json:"state"`
	Cause string `json:"cause,omitempty"`
}

// Cancel stops a run. It needs only the store, where the coordinator looks at
// every heartbeat. Finished tasks are kept, and the run can be resumed.
func Cancel(ctx context.Context, run *pipeline.Run) error {
	if run.Result != nil {
		return fda.Invalidf("run %s has finished, so there is nothing to cancel", run.ID)
	}
	return markStopped(ctx, run, stop{State: Cancelled})
}

func markStarted(ctx context.Context, run *pipeline.Run) error {
	var writes errgroup.Group
	writes.Go(func() error { return run.Store.Delete(ctx, run.Key(stopName)) })
	writes.Go(func() error { return markLast(ctx, run) })
	return writes.Wait()
}

func markStopped(ctx context.Context, run *pipeline.Run, why stop) error {
	return writeNote(ctx, run.Store, run.Key(stopName), why)
}

// stallWarning is how long a directory may take over a small file before the user is told.
const stallWarning = 10 * time.Second

// watch shows that the coordinator is alive, and calls cancel if the run is
// cancelled. It also notices a directory that hangs, as S3's client does by itself.
func (c *coordinator) watch(ctx context.Context, cancel context.CancelCauseFunc) {
	run, heartbeat := c.run, c.Queue.Heartbeat()
	stalled := time.AfterFunc(stallWarning, func() {
		if _, ok := run.Store.(store.Dir); ok {
			c.notify("the store %s has stalled: its file system has given no answer for %s; waiting for it", run.Store.Location(""), stallWarning)
		}
	})
	defer stalled.Stop()
	ticker := time.NewTicker(heartbeat)
	defer ticker.Stop()
	for beat := 0; ; beat++ {
		if beat%aliveBeats == 0 {
			_ = writeNote(ctx, run.Store, run.Key(aliveName), time.Now().Add(3*aliveBeats*heartbeat).UTC())
		}
		stalled.Stop()
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		stalled.Reset(stallWarning)
		if why, _ := readNote[stop](ctx, run.Store, run.Key(stopName)); why.State == Cancelled {
			cancel(ErrCancelled)
		}
	}
}

func stateOf(ctx context.Context, run *pipeline.Run) (stop, error) {
	if run.Result != nil {
		return stop{State: Finished}, nil
	}
	if why, err := readNote[stop](ctx, run.Store, run.Key(stopName)); why.State != "" || err != nil {
		return why, err
	}
	alive, err := isAlive(ctx, run)
	if alive {
		return stop{State: Running}, err
	}
	return stop{State: Interrupted}, err
}

func isAlive(ctx context.Context, run *pipeline.Run) (bool, error) {
	until, err := readNote[time.Time](ctx, run.Store, run.Key(aliveName))
	return time.Now().Before(until), err
}

func writeNote[T any](ctx context.Context, s store.Store, key string, note T) error {
	data, err := json.Marshal(note)
	if err != nil {
		return err
	}
	return s.Replace(ctx, key, bytes.NewReader(append(data, '\n')))
}

func readNote[T any](ctx context.Context, s store.Store, key string) (T, error) {
	var note T
	data, err := store.Read(ctx, s, key)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return note, err
	}
	_ = json.Unmarshal(data, &note)
	return note, nil
}
