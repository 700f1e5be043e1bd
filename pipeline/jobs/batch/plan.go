package batch

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
)

// The size of a pack. One takes about a second, which hides the cost of a task and
// loses little with a worker.
const (
	packSeries  = 64
	packValues  = 40_000
	packEntries = 4096 // with those that are skipped
)

// maxNotes is how many of the readers' notes are passed on.
const maxNotes = 10

// Opener reads one of a batch's files.
type Opener func(ctx context.Context, file string) (*input.File, error)

// Plan reads the files one after another, stores their series in packs, and returns
// the run that analyses them. A file that cannot be read is listed as failed,
// unless none can: then the cause is more likely a flag, and is returned.
func Plan(ctx context.Context, draft *pipeline.Draft, files []string, open Opener, settings Settings) (*pipeline.Run, error) {
	if err := settings.validate(); err != nil {
		return nil, err
	}
	p := &packer{draft: draft, settings: settings, taken: map[string]bool{}}
	var firstFailure error
	for _, file := range files {
		err := p.addFile(ctx, file, open)
		if errors.Is(err, fda.ErrInvalid) {
			if firstFailure == nil {
				firstFailure = err
			}
			err = p.add(ctx, entry{About: about{File: file, Status: failed, Reason: err.Error()}, Name: stem(file)})
		}
		if err != nil {
			return nil, err
		}
	}
	if !p.readSome && firstFailure != nil {
		return nil, firstFailure
	}
	if err := p.flush(ctx); err != nil {
		return nil, err
	}
	keys, err := encodeTable(codec.Table{codec.Strings("key", p.keys), codec.Ints("task", p.tasks)}, nil)
	if err == nil {
		err = draft.AddInput(ctx, keysInput, keys)
	}
	if err != nil {
		return nil, err
	}
	return pipeline.Commit(ctx, draft, Job{}.Name(), settings)
}

// packer gathers series into packs. Beyond one pack it keeps only names and keys.
type packer struct {
	draft    *pipeline.Draft
	settings Settings
	readSome bool
	taken    map[string]bool // the names given so far
	keys     []string
	tasks    []int64 // of each key

	stored         int // packs
	entries        []entry
	series, values int // that the entries have to analyse
}

func (p *packer) addFile(ctx context.Context, file string, open Opener) error {
	f, err := open(ctx, file)
	if err != nil {
		return err
	}
	defer f.Close()
	if !p.readSome {
		p.draft.Axes = f.Axes
	}
	for _, note := range f.Notes {
		p.note(file, note)
	}
	if f.Series == nil {
		return p.addCurves(ctx, file, f)
	}
	for s, err := range f.Series {
		if err != nil {
			return err
		}
		p.readSome = true
		if err := p.add(ctx, newEntry(file, s)); err != nil {
			return err
		}
	}
	return nil
}

// note passes a note on, with the first file that gave rise to it.
func (p *packer) note(file, note string) {
	notes := p.draft.Notes
	if len(notes) < maxNotes && !slices.ContainsFunc(notes, func(n string) bool { return strings.HasSuffix(n, note) }) {
		p.draft.Notes = append(p.draft.Notes, file+": "+note)
	}
}

func (p *packer) addCurves(ctx context.Context, file string, f *input.File) error {
	dataset, err := f.Dataset(p.settings.Cut)
	if err != nil {
		return err
	}
	encoded, err := dataset.Encode()
	if err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	p.readSome = true
	p.note(file, "The curves have no dates, so their shift_days are in the unit of their own times.")
	return p.add(ctx, entry{About: about{File: file}, Name: stem(file), Curves: encoded})
}

func newEntry(file string, s input.Series) entry {
	e := entry{About: about{File: file, Flagged: s.Flagged}, Name: s.Name}
	if s.Anonymous {
		e.Name = stem(file)
	}
	if !math.IsNaN(s.Lat) {
		e.About.Lat, e.About.Lon = &s.Lat, &s.Lon
	}
	first := slices.IndexFunc(s.Values, func(v float64) bool { return !math.IsNaN(v) })
	switch {
	case s.Err != nil:
		e.About.Status, e.About.Reason = failed, s.Err.Error()
	case first < 0:
		e.About.Status, e.About.Reason = skipped, "every value is missing, as in a land or masked cell"
	case !slices.ContainsFunc(s.Values, func(v float64) bool { return v != s.Values[first] && !math.IsNaN(v) }):
		e.About.Status, e.About.Reason = skipped, "the series is constant"
	default:
		e.Calendar, e.Monthly, e.Days, e.values = s.Calendar, s.Monthly, s.Days, s.Values
	}
	return e
}

// stem returns a file's name without its folder and extensions.
func stem(file string) string {
	name := strings.TrimSuffix(path.Base(filepath.ToSlash(file)), ".gz")
	if short := strings.TrimSuffix(name, path.Ext(name)); short != "" {
		return short
	}
	return name
}

func (p *packer) add(ctx context.Context, e entry) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	e.About.Series = p.uniqueName(e.About.File, e.Name)
	if e.About.Status == "" {
		e.Key = e.hash()
		p.keys, p.tasks = append(p.keys, e.Key), append(p.tasks, int64(p.stored))
		p.series, p.values = p.series+1, p.values+len(e.values)+len(e.Curves)/8
	}
	p.entries = append(p.entries, e)
	// The first packs are small, so that a small batch still reaches every worker.
	if p.series < min(packSeries, 1+p.stored/4) && p.values < packValues && len(p.entries) < packEntries {
		return nil
	}
	return p.flush(ctx)
}

// uniqueName puts the file before a name that is taken.
func (p *packer) uniqueName(file, name string) string {
	unique := name
	for n := 1; p.taken[unique]; n++ {
		if unique = file + ": " + name; n > 1 {
			unique = fmt.Sprintf("%s (%d)", unique, len(p.taken)+n)
		}
	}
	p.taken[unique] = true
	return unique
}

func (p *packer) flush(ctx context.Context) error {
	if len(p.entries) == 0 {
		return nil
	}
	data, err := encodePack(p.entries)
	if err == nil {
		err = p.draft.AddInput(ctx, packName(p.stored), data)
	}
	p.stored, p.entries, p.series, p.values = p.stored+1, nil, 0, 0
	return err
}
