package batch

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/internal/archive"
	"github.com/warpline/warpline/internal/cf"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

// listingInput lists the files that a run's tasks read.
const listingInput = "files"

// reading is the stages that turn a run's files into packs.
type reading struct {
	run      *pipeline.Run
	reach    *archive.Reach
	settings storedSettings
	listing  func(context.Context) (archive.Listing, error)
	plan     func(context.Context) (*archive.Plan, error)
}

func newReading(run *pipeline.Run, reach *archive.Reach, settings storedSettings) *reading {
	r := &reading{run: run, reach: reach, settings: settings}
	r.listing = pipeline.Lazy(func(ctx context.Context) (archive.Listing, error) {
		data, err := run.Input(ctx, listingInput)
		if err != nil {
			return archive.Listing{}, err
		}
		return archive.DecodeListing(data)
	})
	r.plan = pipeline.Lazy(func(ctx context.Context) (*archive.Plan, error) {
		return pipeline.Load[*archive.Plan](ctx, run, matchStage, 0)
	})
	return r
}

func (r *reading) stages() []pipeline.Stage {
	joining := pipeline.NewStage(joinStage, 0, r.join)
	joining.Count = func(ctx context.Context) (int, error) {
		plan, err := r.plan(ctx)
		if err != nil {
			return 0, err
		}
		return len(plan.Tasks), nil
	}
	return []pipeline.Stage{pipeline.NewStage(readStage, r.settings.ReadTasks, r.read), pipeline.NewStage(matchStage, 1, r.match), joining}
}

func (r *reading) read(ctx context.Context, task int) (*archive.Index, error) {
	listing, err := r.listing(ctx)
	if err != nil {
		return nil, err
	}
	reader := archive.Reader{
		Files: listing.Files, Join: listing.Join, Shelf: shelf{r.run, task},
		Curves: encodeCurves(r.settings.Settings), ShareGrid: r.shareGrid,
	}
	return r.reach.Read(ctx, r.run.ID, reader, listing.Options, archive.Divide(listing.Files)[task])
}

func (r *reading) shareGrid(ctx context.Context, grid *input.Grid) (string, error) {
	data, err := cf.Encode(grid)
	if err == nil {
		_, err = r.run.ShareInputs(ctx, [][]byte{data})
	}
	return checksum(data), err
}

func (r *reading) match(ctx context.Context, _ int) (*archive.Plan, error) {
	listing, err := r.listing(ctx)
	if err != nil {
		return nil, err
	}
	var m archive.Matcher
	for index, err := range pipeline.Each[*archive.Index](ctx, r.run, readStage, r.settings.ReadTasks) {
		if err != nil {
			return nil, err
		}
		m.Add(index)
	}
	return m.Plan(listing.Join)
}

func (r *reading) join(ctx context.Context, task int) (joined, error) {
	listing, err := r.listing(ctx)
	if err != nil {
		return joined{}, err
	}
	plan, err := r.plan(ctx)
	if err != nil {
		return joined{}, err
	}
	joiner := &archive.Joiner{Shelf: shelf{r.run, task}, Join: listing.Join, About: plan.About}
	result, encoded, err := join(ctx, joiner, plan.Tasks[task], task)
	if err == nil {
		_, err = r.run.ShareInputs(ctx, encoded)
	}
	return result, err
}

func (r *reading) catalogue(ctx context.Context) (catalogue, error) {
	plan, err := r.plan(ctx)
	if err != nil {
		return catalogue{}, err
	}
	c := catalogue{About: plan.About}
	for result, err := range pipeline.Each[joined](ctx, r.run, joinStage, len(plan.Tasks)) {
		if err != nil {
			return c, err
		}
		c.add(result)
	}
	return c, nil
}

// tilesFolder holds a run's tiles, under their checksums, until the run is merged.
const tilesFolder = "tiles/"

// shelf keeps tiles in the store, for one task of reading or of joining. A tile's
// name is the task that read it and its checksum.
type shelf struct {
	run  *pipeline.Run
	task int
}

func (s shelf) key(sum string) string { return s.run.Key(tilesFolder + sum + ".arrows") }

func (s shelf) Put(ctx context.Context, data []byte) (string, error) {
	sum := checksum(data)
	return fmt.Sprint(s.task, " ", sum), s.run.Store.Replace(ctx, s.key(sum), bytes.NewReader(data))
}

// Get has the files of a lost tile read again.
func (s shelf) Get(ctx context.Context, name string) ([]byte, error) {
	digits, sum, _ := strings.Cut(name, " ")
	reader, err := strconv.Atoi(digits)
	if err != nil || strings.Trim(sum, "0123456789abcdef") != "" {
		return nil, fmt.Errorf("%q names no tile", name)
	}
	data, err := store.Read(ctx, s.run.Store, s.key(sum))
	if err != nil && !errors.Is(err, store.ErrNotFound) || checksum(data) == sum {
		return data, err
	}
	// A second copy of a task may outlast the run, and with it the tiles.
	if _, err := s.run.TaskResult(ctx, joinStage, s.task); err == nil {
		return nil, errors.New("another worker has finished the task")
	}
	return nil, revoke(ctx, s.run, readStage, reader)
}

// revoke spoils the result of a task whose other objects are lost, so that the
// coordinator has it done again. A worker may lack the right to delete it.
func revoke(ctx context.Context, run *pipeline.Run, stage string, task int) error {
	if err := run.Store.Replace(ctx, run.ResultKey(stage, task), strings.NewReader("revoked")); err != nil {
		return err
	}
	return &pipeline.BadResultError{Stage: stage, Index: task}
}

// deleteTiles is a courtesy: what it leaves costs only space, and goes with the run.
func deleteTiles(ctx context.Context, run *pipeline.Run) {
	var group errgroup.Group
	group.SetLimit(storeRequests)
	for key, err := range run.Store.List(ctx, run.Key(tilesFolder)) {
		if err == nil {
			group.Go(func() error { return run.Store.Delete(ctx, key) })
		}
	}
	_ = group.Wait()
}
