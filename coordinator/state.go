package coordinator

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"strings"
	"time"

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
	lastKey   = "last-run"     // the id of the run that was started last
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
	if err := run.Store.Delete(ctx, run.Key(stopName)); err != nil {
		return err
	}
	return run.Store.Replace(ctx, lastKey, strings.NewReader(run.ID+"\n"))
}

func markStopped(ctx context.Context, run *pipeline.Run, why stop) error {
	return writeNote(ctx, run.Store, run.Key(stopName), why)
}

// watch shows that the coordinator is alive, and calls cancel if the run is
// cancelled.
func watch(ctx context.Context, run *pipeline.Run, heartbeat time.Duration, cancel context.CancelCauseFunc) {
	ticker := time.NewTicker(heartbeat)
	defer ticker.Stop()
	for beat := 0; ; beat++ {
		if beat%aliveBeats == 0 {
			_ = writeNote(ctx, run.Store, run.Key(aliveName), time.Now().Add(3*aliveBeats*heartbeat).UTC())
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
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
	until, err := readNote[time.Time](ctx, run.Store, run.Key(aliveName))
	if time.Now().Before(until) {
		return stop{State: Running}, err
	}
	return stop{State: Interrupted}, err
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
