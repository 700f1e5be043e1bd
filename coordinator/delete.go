package coordinator

import (
	"bytes"
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/queue"
	"github.com/warpline/warpline/pipeline/store"
)

// Deleted is a run that was deleted, or in a dry run would be.
type Deleted struct {
	Run string `json:"run"`
	pipeline.Removal
}

// Delete removes runs, named as for [Find], but leaves their inputs to [Prune]. It
// removes none if one is running, or is the source of an unfinished run. As it cannot
// be undone, "last" means only a run of this user on this machine.
func Delete(ctx context.Context, s store.Store, names []string, dryRun bool) ([]Deleted, error) {
	var ids []string
	for _, name := range names {
		id, err := resolveToDelete(ctx, s, name)
		if err == nil {
			err = checkStopped(ctx, &pipeline.Run{Store: s, Manifest: pipeline.Manifest{ID: id}})
		}
		if err != nil {
			return nil, err
		}
		if !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	if err := checkUnused(ctx, s, ids); err != nil {
		return nil, err
	}
	var deleted []Deleted
	for _, id := range ids {
		removal, err := pipeline.DeleteRun(ctx, s, id, dryRun)
		if err != nil {
			return deleted, err
		}
		deleted = append(deleted, Deleted{Run: id, Removal: removal})
	}
	return deleted, nil
}

func resolveToDelete(ctx context.Context, s store.Store, name string) (string, error) {
	id, err := resolve(ctx, s, name)
	stored := false
	if err == nil && pipeline.IsRunID(id) {
		stored, err = isStored(ctx, s, id)
	}
	switch {
	case err != nil:
		return "", err
	case !stored:
		return "", noSuchRun(s, name)
	case name != lastName:
		return id, nil
	}
	own, err := OwnLast(ctx, s)
	if err == nil && own != id {
		err = fda.Invalidf("you have no run from this machine in %s; the last of anyone's is %s, so to delete that one, name it by its id", s.Location(""), id)
	}
	return id, err
}

// cancelWait is how long the coordinator of a cancelled run gets to leave. One that
// takes longer has most likely been killed.
const cancelWait = 3 * aliveBeats * queue.DefaultHeartbeat

// checkStopped refuses a run that has a coordinator, unless that is about to leave.
func checkStopped(ctx context.Context, run *pipeline.Run) error {
	for deadline := time.Now().Add(cancelWait); ; time.Sleep(100 * time.Millisecond) {
		alive, err := isAlive(ctx, run)
		if err != nil || !alive {
			return err
		}
		why, err := readNote[stop](ctx, run.Store, run.Key(stopName))
		switch {
		case err != nil || time.Now().After(deadline):
			return err
		case why.State == "":
			return fda.Invalidf("run %s is running; let it end, or stop it first by `warpline cancel %[1]s`", run.ID)
		}
	}
}

// checkUnused refuses runs that an unfinished run names in its settings.
func checkUnused(ctx context.Context, s store.Store, ids []string) error {
	runs, err := readableRuns(ctx, s)
	for _, other := range runs {
		if other.Result != nil || slices.Contains(ids, other.ID) {
			continue
		}
		for _, id := range ids {
			if bytes.Contains(other.Settings, []byte(strconv.Quote(id))) {
				return fda.Invalidf("run %s has not finished, and needs the fit of run %s; finish or delete it first", other.ID, id)
			}
		}
	}
	return err
}

// Prune does what [pipeline.Prune] does, and forgets the last runs that are deleted.
func Prune(ctx context.Context, s store.Store, dryRun bool) (pipeline.Removal, error) {
	removal, err := pipeline.Prune(ctx, s, dryRun)
	if err != nil {
		return removal, err
	}
	for _, prefix := range []string{"", lastPrefix} {
		entries, err := store.Walk(ctx, s, prefix)
		if err != nil {
			return removal, err
		}
		for _, entry := range slices.DeleteFunc(entries, func(e store.Entry) bool { return !lastPattern.MatchString(e.Key) }) {
			id, err := firstStored(ctx, s, entry.Key)
			if err == nil && id == "" && !dryRun {
				err = s.Delete(ctx, entry.Key)
			}
			if err != nil {
				return removal, err
			}
			if id == "" {
				removal.Objects++
				removal.Bytes += entry.Size
			}
		}
	}
	if !dryRun {
		store.RemoveEmptyFolders(s, lastPrefix)
	}
	return removal, nil
}
