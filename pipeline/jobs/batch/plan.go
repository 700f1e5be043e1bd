package batch

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/internal/archive"
	"github.com/warpline/warpline/internal/cf"
	"github.com/warpline/warpline/pipeline"
)

// Opener reads one of a batch's files.
type Opener func(ctx context.Context, file string) (*input.File, error)

// Plan reads the files one after another, joins those that name the same places,
// stores their series in packs, and returns the run that analyses them. A file that
// cannot be read is listed as failed, unless none can: then the cause is more likely
// a flag, and is returned.
func Plan(ctx context.Context, draft *pipeline.Draft, files []string, open Opener, settings Settings) (*pipeline.Run, error) {
	if err := settings.validate(); err != nil {
		return nil, err
	}
	var reader archive.Reader
	for _, name := range files {
		reader.Files = append(reader.Files, archive.File{Name: name, Location: name, Kind: archive.Stream})
	}
	reader.Fetch = func(ctx context.Context, f archive.File) (*archive.Fetched, error) {
		return &archive.Fetched{Open: func(string) (*input.File, error) { return open(ctx, f.Name) }}, nil
	}
	return planLocally(ctx, draft, reader, true, settings)
}

// PlanListing is [Plan] for the warpline command. It leaves the reading to tasks,
// unless a file is a stream that only this process has, or the run is a dry one.
func PlanListing(ctx context.Context, draft *pipeline.Draft, system archive.System, listing archive.Listing, settings Settings) (*pipeline.Run, error) {
	if err := errors.Join(settings.validate(), listing.Join.Validate()); err != nil {
		return nil, err
	}
	reader := archive.Reader{Files: listing.Files, Fetch: system.Fetcher(listing.Options), Join: listing.Join}
	if slices.ContainsFunc(listing.Files, func(f archive.File) bool { return f.Kind == archive.Stream }) {
		return planLocally(ctx, draft, reader, false, settings)
	}
	empty := *draft
	data, err := listing.Encode()
	if err == nil {
		err = draft.AddInput(ctx, listingInput, data)
	}
	if err != nil {
		return nil, err
	}
	run, err := pipeline.Commit(ctx, draft, Job{}.Name(), storedSettings{Settings: settings, ReadTasks: len(archive.Divide(listing.Files))})
	if err != nil || !draft.DryRun {
		return run, err
	}
	// Only reading shows whether the files can be read, and how many tasks they make.
	tried, err := planLocally(ctx, &empty, reader, false, settings)
	if err == nil {
		tried.ID, draft.Notes = run.ID, empty.Notes
	}
	return tried, err
}

// planLocally does the work of the stages read, match and join in this process.
func planLocally(ctx context.Context, draft *pipeline.Draft, reader archive.Reader, serial bool, settings Settings) (*pipeline.Run, error) {
	var mu sync.Mutex
	grids := map[string][]byte{}
	reader.Curves = encodeCurves(settings)
	reader.ShareGrid = func(_ context.Context, grid *input.Grid) (string, error) {
		data, err := cf.Encode(grid)
		mu.Lock()
		defer mu.Unlock()
		grids[checksum(data)] = data
		return checksum(data), err
	}
	local, err := archive.ReadLocally(ctx, reader, serial)
	if err != nil {
		return nil, err
	}
	defer local.Close()
	c := catalogue{About: local.Plan.About}
	store := func(data []byte) error { return draft.AddInput(ctx, checksum(data), data) }
	for _, task := range local.Plan.Tasks {
		result, encoded, err := join(ctx, local.Joiner, task, -1)
		for _, data := range encoded {
			if err == nil {
				err = store(data)
			}
		}
		if err != nil {
			return nil, err
		}
		c.add(result)
	}
	for _, sum := range slices.Sorted(maps.Keys(grids)) {
		if err := store(grids[sum]); err != nil {
			return nil, err
		}
	}
	data, err := c.encode()
	if err == nil {
		err = draft.AddInput(ctx, catalogueInput, data)
	}
	if err != nil {
		return nil, err
	}
	draft.Axes = c.About.First.Axes
	draft.Notes = codec.Map(c.About.Notes, archive.Note.String)
	return pipeline.Commit(ctx, draft, Job{}.Name(), storedSettings{Settings: settings, SeriesTasks: len(c.Tasks)})
}

// encodeCurves keeps a file of curves without dates as one series.
func encodeCurves(settings Settings) func(int, string, *input.File) ([]byte, error) {
	return func(_ int, name string, f *input.File) ([]byte, error) {
		dataset, err := f.Dataset(settings.Cut)
		if err != nil {
			return nil, err
		}
		f.Note("The curves have no dates, so their shift_days are in the unit of their own times.")
		encoded, err := dataset.Encode()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		return encoded, nil
	}
}

// join performs a task of joining, and returns the bytes of each pack too.
func join(ctx context.Context, joiner *archive.Joiner, task archive.JoinTask, index int) (result joined, encoded [][]byte, err error) {
	spans, err := joiner.Perform(ctx, task)
	if err != nil {
		return result, nil, err
	}
	for i, series := range spans {
		packs, data, err := makePacks(series, task.Spans[i])
		if err != nil {
			return result, nil, err
		}
		result.Packs, encoded = append(result.Packs, packs...), append(encoded, data...)
	}
	for i := range result.Packs {
		result.Packs[i].JoinTask = index
	}
	result.Notes = joiner.Notes
	return result, encoded, nil
}
