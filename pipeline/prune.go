package pipeline

import (
	"context"
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline/store"
)

// Removal counts what was removed from a store, or in a dry run would be.
type Removal struct {
	Objects int   `json:"objects"`
	Bytes   int64 `json:"bytes"`
	// Warnings say what had to stay, and why.
	Warnings []string `json:"warnings,omitempty"`
}

func (r *Removal) count(entries []store.Entry) {
	r.Objects += len(entries)
	for _, entry := range entries {
		r.Bytes += entry.Size
	}
}

// DeleteRun removes all that lies in a run's folder, whatever state the run is in.
// The manifest goes first, so what an interruption leaves is no run, and is pruned.
func DeleteRun(ctx context.Context, s store.Store, id string, dryRun bool) (Removal, error) {
	var removal Removal
	if !IsRunID(id) {
		return removal, fda.Invalidf("%q is not a run id; `warpline runs` lists them", id)
	}
	run := &Run{Store: s, Manifest: Manifest{ID: id}}
	entries, err := store.Walk(ctx, s, run.Key(""))
	removal.count(entries)
	if err != nil || dryRun {
		return removal, err
	}
	if err := s.Delete(ctx, run.manifestKey()); err != nil {
		return removal, err
	}
	// By now a manifest may be that of the same run, started anew.
	entries = slices.DeleteFunc(entries, func(e store.Entry) bool { return e.Key == run.manifestKey() })
	defer store.RemoveEmptyFolders(s, run.Key(""))
	return removal, deleteAll(ctx, s, entries, nil)
}

// deleteAll stops if the lease, where there is one, is lost.
func deleteAll(ctx context.Context, s store.Store, entries []store.Entry, held *lease) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(smallRequests)
	for _, entry := range entries {
		group.Go(func() error {
			if held != nil && !held.isHeld() {
				return errors.New("the prune was held up for so long that new runs may have started; run it again")
			}
			if err := ctx.Err(); err != nil {
				return err
			}
			return s.Delete(ctx, entry.Key)
		})
	}
	return group.Wait()
}

const (
	// batchesPrefix is where algorithm version 1 kept its recipes.
	batchesPrefix = "batches/"
	// abandonedAfter is the age at which a half-written file is taken to have no writer.
	abandonedAfter = time.Hour
)

// Only keys of these forms are Warpline's. Anything else in a store is left alone.
var (
	inputPattern  = regexp.MustCompile(`^inputs/[0-9a-f]{64}\.parquet$`)
	recipePattern = regexp.MustCompile(`^(recipes|batches)/[0-9a-f]{32}/[0-9a-f]{16}$`)
)

// Prune removes what no run needs: inputs, recipes, the remains of deleted runs, and
// the leavings of killed processes. It is safe beside running jobs, and makes those
// that are about to store an input wait.
func Prune(ctx context.Context, s store.Store, dryRun bool) (Removal, error) {
	if empty, err := isEmpty(ctx, s); empty || err != nil {
		return Removal{}, err // a lease would bring a missing store into being
	}
	top, err := store.Walk(ctx, s, "")
	if err != nil {
		return Removal{}, err
	}
	var held *lease
	if !dryRun {
		if held, err = takeLease(ctx, s, pruningPrefix); err != nil {
			return Removal{}, err
		}
		defer held.release()
	}
	p := &pruning{store: s, runs: map[string]bool{}, needed: map[string]bool{}}
	garbage, err := p.findGarbage(ctx, top)
	p.count(garbage)
	if err != nil || dryRun {
		return p.Removal, err
	}
	if err := deleteAll(ctx, s, garbage, held); err != nil {
		return p.Removal, err
	}
	for _, prefix := range append(p.remains, inputsPrefix, recipesPrefix, batchesPrefix) {
		store.RemoveEmptyFolders(s, prefix)
	}
	return p.Removal, nil
}

func isEmpty(ctx context.Context, s store.Store) (bool, error) {
	for _, err := range s.List(ctx, "") {
		return false, err
	}
	return true, nil
}

// pruning is what one prune has found out about a store.
type pruning struct {
	Removal
	store    store.Store
	planning bool // a job has inputs that no manifest names yet

	mu         sync.Mutex
	runs       map[string]bool
	needed     map[string]bool // inputs, by key
	unreadable bool            // a run needs inputs that cannot be told
	remains    []string        // prefixes of folders without a manifest
}

func (p *pruning) findGarbage(ctx context.Context, top []store.Entry) ([]store.Entry, error) {
	// A job gives up its lease after it has written its manifest, so leases come first.
	planners, lapsedPlans, err := findLeases(ctx, p.store, planningPrefix)
	if err != nil {
		return nil, err
	}
	_, lapsedPrunes, err := findLeases(ctx, p.store, pruningPrefix)
	if err != nil {
		return nil, err
	}
	if p.planning = len(planners) > 0; p.planning {
		p.Warnings = append(p.Warnings, "a job is storing its input, or was killed while doing so, so all inputs were kept; prune again in a minute")
	}
	if err := p.readRuns(ctx); err != nil {
		return nil, err
	}
	garbage := slices.DeleteFunc(top, func(e store.Entry) bool {
		return !p.isGarbage(e) && !slices.Contains(lapsedPlans, e.Key) && !slices.Contains(lapsedPrunes, e.Key)
	})
	prefixes := []string{inputsPrefix, recipesPrefix, batchesPrefix}
	if _, hasPartials := p.store.(store.Dir); hasPartials {
		prefixes = append(prefixes, RunsPrefix)
	} else {
		prefixes = append(prefixes, p.remains...)
	}
	for _, prefix := range prefixes {
		entries, err := store.Walk(ctx, p.store, prefix)
		if err != nil {
			return nil, err
		}
		garbage = append(garbage, slices.DeleteFunc(entries, func(e store.Entry) bool { return !p.isGarbage(e) })...)
	}
	return garbage, nil
}

func (p *pruning) isGarbage(entry store.Entry) bool {
	idle := len(p.runs) == 0 && !p.planning
	switch key := entry.Key; {
	case entry.Partial && (time.Since(entry.Modified) > abandonedAfter || idle && strings.Contains(key, "/")):
		return true
	case isUniqueKey(key, probePrefix):
		return true
	case p.planning:
		return false
	case inputPattern.MatchString(key):
		return !p.needed[key] && !p.unreadable
	case recipePattern.MatchString(key):
		return !p.runs[path.Base(key)]
	default:
		return slices.ContainsFunc(p.remains, func(prefix string) bool { return strings.HasPrefix(key, prefix) })
	}
}

func (p *pruning) readRuns(ctx context.Context) error {
	var ids []string
	for key, err := range p.store.List(ctx, RunsPrefix) {
		if err != nil {
			return err
		}
		if id := path.Base(key); IsRunID(id) && strings.HasSuffix(key, "/") {
			ids = append(ids, id)
		}
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(smallRequests)
	for _, id := range ids {
		group.Go(func() error { return p.readRun(ctx, id) })
	}
	return group.Wait()
}

func (p *pruning) readRun(ctx context.Context, id string) error {
	var inputs []string
	run, err := OpenRun(ctx, p.store, id)
	deleted := errors.Is(err, store.ErrNotFound)
	if err == nil {
		inputs, err = run.NeededInputs(ctx)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case deleted:
		p.remains = append(p.remains, RunsPrefix+id+"/")
		return nil
	case IsGone(err):
		p.unreadable = true
		p.Warnings = append(p.Warnings, fmt.Sprintf("run %s cannot be read, so all inputs were kept, in case it needs them: %v", id, err))
	case err != nil:
		return err
	}
	p.runs[id] = true
	for _, key := range inputs {
		p.needed[key] = true
	}
	return nil
}
