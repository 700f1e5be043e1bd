package archive

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline/store"
)

// The size of a task of reading.
const (
	// taskFiles is how many steps a tile gets from files of one step each.
	taskFiles = 64
	// taskBytes bounds the files that a task holds in memory. It takes about a second to parse.
	taskBytes = 32 << 20
	// leastTaskBytes is worth a task even in a small archive.
	leastTaskBytes = 1 << 20
	// partBytes of a large file make a task, up to maxParts of them.
	partBytes = 16 << 20
	maxParts  = 1024
	// maxZarrParts is lower, since each task lists the store's chunks to verify them.
	maxZarrParts = 64
)

// ReadTask is the files from First up to End, or else one of the Parts of one file.
type ReadTask struct {
	First, End  int
	Part, Parts int
}

// Divide cuts the reading of files into tasks, by their sizes alone.
func Divide(files []File) []ReadTask {
	var total int64
	for _, f := range files {
		total += f.Size
	}
	// A small archive gets small tasks, so that it still reaches many workers.
	limit := min(max(total/64, leastTaskBytes), taskBytes)
	var tasks []ReadTask
	var bytes int64 // of the last task
	for i, f := range files {
		last := len(tasks) - 1
		switch {
		case (f.Kind == Seeking || f.Kind == Zarr) && f.Size > partBytes:
			parts := int(min((f.Size+partBytes-1)/partBytes, maxParts))
			if f.Kind == Zarr {
				parts = min(parts, maxZarrParts)
			}
			for part := range parts {
				tasks = append(tasks, ReadTask{First: i, End: i + 1, Part: part, Parts: parts})
			}
		case last >= 0 && tasks[last].Parts == 1 && i-tasks[last].First < taskFiles && bytes+f.Size <= limit:
			tasks[last].End++
			bytes += f.Size
		default:
			tasks = append(tasks, ReadTask{First: i, End: i + 1, Parts: 1})
			bytes = f.Size
		}
	}
	return tasks
}

// Reader cuts files into tiles.
type Reader struct {
	Files []File
	Fetch Fetch
	Join  Join
	Shelf Shelf
	// Curves is given each file that holds curves without dates, and returns what
	// is kept as [Series.Curves].
	Curves func(file int, name string, f *input.File) ([]byte, error)
	// ShareGrid, if set, keeps a grid's description, and returns a name for it.
	ShareGrid func(ctx context.Context, grid *input.Grid) (string, error)
	// Together says that the files make one input. One that cannot be read is then
	// an error, and the caller selects from the series of tables once they are joined.
	Together bool
}

// reading is one task of a reader.
type reading struct {
	Reader
	task  ReadTask
	index Index
	tiler
	grids map[string]string // the names of those that have been shared, by their keys
}

// Read performs one task. A file that cannot be read becomes a series that has failed.
func (r Reader) Read(ctx context.Context, task ReadTask) (*Index, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	t := &reading{Reader: r, task: task, grids: map[string]string{}}
	t.tiler = tiler{shelf: r.Shelf, index: &t.index, files: len(r.Files)}
	for i, pending := range r.prefetch(ctx, r.Files[task.First:task.End]) {
		f := <-pending
		if f.err == nil {
			f.err = t.readFile(ctx, task.First+i, f.Fetched)
		}
		if errors.Is(f.err, errChanged) {
			return nil, fda.Invalidf("%w; repeat the command to read it as it is now", f.err)
		}
		if f.err != nil {
			return nil, f.err
		}
	}
	return &t.index, t.flush(ctx)
}

type fetchResult struct {
	*Fetched
	err error
}

// prefetch fetches files in the background, so that the waits for a remote service overlap.
func (r Reader) prefetch(ctx context.Context, files []File) []chan fetchResult {
	results := make([]chan fetchResult, len(files))
	slots := make(chan struct{}, requests)
	for i, f := range files {
		results[i] = make(chan fetchResult, 1)
		go func() {
			slots <- struct{}{}
			defer func() { <-slots }()
			fetched, err := r.Fetch(ctx, f)
			results[i] <- fetchResult{fetched, err}
		}()
	}
	return results
}

// readFile reads a file, or each entry of a zip that holds several.
func (t *reading) readFile(ctx context.Context, i int, fetched *Fetched) error {
	file := t.Files[i]
	err := t.readEntry(ctx, i, "", fetched)
	if zip, ok := errors.AsType[*input.EntriesError](err); ok && file.Kind != Stream {
		t.files += len(zip.Names) - 1
		for _, entry := range zip.Names {
			if err = t.settle(file, entry, t.readEntry(ctx, i, entry, fetched)); err != nil {
				break
			}
		}
	} else {
		err = t.settle(file, "", err)
	}
	if fetched.Verify != nil && ctx.Err() == nil {
		// A change comes first, since it may be the cause of any other error.
		if changed := fetched.Verify(); changed != nil {
			return changed
		}
	}
	return err
}

func entryName(file File, entry string) string {
	if entry == "" {
		return file.shown()
	}
	return file.shown() + "/" + entry
}

// settle records an error that is the file's fault, and returns any other.
func (t *reading) settle(file File, entry string, err error) error {
	if errors.Is(err, store.ErrChanged) {
		return changed(file)
	}
	if !errors.Is(err, fda.ErrInvalid) {
		return err
	}
	// A library that is missing now may be there when the command is repeated.
	if errors.Is(err, input.ErrNoNetCDF) {
		return err
	}
	if t.Together {
		return fda.Invalidf("%s", file.blame(err))
	}
	name := entryName(file, entry)
	t.index.About.add(About{Failure: file.blame(err)})
	t.addWhole(name, block{File: name, Failure: file.blame(err)})
	return nil
}

// addWhole adds a file that counts as one series, whatever it holds.
func (t *reading) addWhole(name string, b block) {
	k := keyer{join: JoinNo, file: name}
	s := input.Series{Anonymous: true, Place: input.Nowhere()}
	t.add([]head{k.head(&s)}, b)
}

func (t *reading) readEntry(ctx context.Context, i int, entry string, fetched *Fetched) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	f, err := fetched.Open(entry)
	if err != nil {
		return err
	}
	defer f.Close()
	name := entryName(t.Files[i], entry)
	switch {
	case f.Array != nil && !f.Options().Mean:
		err = t.readArray(ctx, name, f)
	case t.task.Part > 0:
	case f.Series != nil:
		err = t.readSeries(ctx, t.Files[i], name, f)
	default:
		var curves []byte
		if curves, err = t.Curves(i, name, f); err == nil {
			t.addWhole(name, block{File: name, Curves: curves})
		}
	}
	if err != nil {
		return err
	}
	if t.task.Part == 0 {
		t.index.About.add(aboutFile(name, f))
	}
	return t.flushIfFull(ctx)
}

func aboutFile(name string, f *input.File) About {
	about := About{Files: 1, Single: f.Single, First: Description{
		Format: f.Format, Axes: f.Axes, TimeColumn: f.TimeColumn, Details: f.Details,
		Columns: f.Columns, Selected: f.Selected, Array: f.Array != nil, From: f.Options().From, To: f.Options().To,
	}}
	for _, note := range f.Notes {
		about.Notes = append(about.Notes, Note{File: name, Text: note})
	}
	return about
}

func newBlock(name string, f *input.File) block {
	return block{File: name, Origin: originOf(name, f), Variable: f.Axes.Value, Resolution: f.Resolution}
}

// readSeries reads a table's series, or the means of an array. Neighbours with the
// same dates share a tile.
func (t *reading) readSeries(ctx context.Context, file File, name string, f *input.File) error {
	k, err := t.newKeyer(ctx, name, f)
	if err != nil {
		return err
	}
	all := f.Series
	if t.Together && f.Array == nil {
		all = f.Unselected()
	}
	var heads []head
	var b block
	var moments []input.Moment // of b
	first := true
	for s, err := range all {
		if err != nil {
			return err
		}
		at, values := s.Readings()
		if f.Array != nil && len(f.Array.Moments()) == len(at) && len(at) == 1 {
			at = f.Array.Moments() // a mean has lost its time of day
		}
		// A failure and the area of a mean belong to one series.
		shared := s.Err == nil && b.Failure == "" && f.Array == nil && s.Calendar == b.Calendar && slices.Equal(at, moments)
		if len(heads) > 0 && (!shared || len(b.Values) > slabValues) {
			t.add(heads, b)
			heads = nil
			if err := t.flushIfFull(ctx); err != nil {
				return err
			}
		}
		if len(heads) == 0 {
			b, moments = newBlock(name, f), at
			b.Calendar = s.Calendar
			if s.Err != nil {
				b.Failure, values = file.blame(s.Err), nil
			} else {
				b.setMoments(at)
			}
		}
		heads = append(heads, k.head(&s))
		b.Values, b.Flagged = append(b.Values, values...), append(b.Flagged, s.Flagged)
		if f.Array != nil {
			b.Area = s.Area
		}
		if first && (k.site(&s) == "" || f.Array != nil) {
			t.notePeriod(name, f, heads[0].Key, at)
		}
		first = false
	}
	if len(heads) > 0 {
		t.add(heads, b)
	}
	return nil
}

func (t *reading) notePeriod(name string, f *input.File, key uint64, moments []input.Moment) {
	if len(moments) == 0 {
		return
	}
	p := period{File: name, Variable: variableOf(f), Key: key, Steps: len(moments), First: moments[0].Day, Last: moments[0].Day}
	for _, m := range moments {
		p.First, p.Last = min(p.First, m.Day), max(p.Last, m.Day)
	}
	t.index.Periods = append(t.index.Periods, p)
}

// newKeyer also shares the file's grid.
func (t *reading) newKeyer(ctx context.Context, name string, f *input.File) (*keyer, error) {
	k := newKeyer(t.Join, name, f)
	if f.Grid == nil || t.ShareGrid == nil {
		return k, nil
	}
	var known bool
	if k.gridName, known = t.grids[k.gridKey]; known && k.gridKey != "" {
		return k, nil
	}
	var err error
	k.gridName, err = t.ShareGrid(ctx, f.Grid)
	t.grids[k.gridKey] = k.gridName
	return k, err
}

// The size of what is read from an array at once.
const (
	slabValues = 2 << 20
	slabSeries = 1 << 16 // a series costs memory beside its values
)

// slabShape returns how many series and steps to read together. It is a whole number
// of chunks where memory allows, so that each is decoded once.
func slabShape(a *input.Array) (series, steps int) {
	allSeries, allSteps := a.Len(), len(a.Moments())
	series, steps = a.Chunk()
	series, steps = min(max(series, 1), allSeries), min(max(steps, 1), allSteps)
	steps = min(allSteps, steps*max(1, slabValues/(series*steps)))
	series = min(allSeries, series*max(1, slabValues/(series*steps)))
	return max(1, min(series, slabSeries, 4*slabValues/steps)), steps
}

// readArray reads the task's share of the slabs, in the order of time.
func (t *reading) readArray(ctx context.Context, name string, f *input.File) error {
	k, err := t.newKeyer(ctx, name, f)
	if err != nil {
		return err
	}
	a := f.Array
	width, length := slabShape(a)
	across := (a.Len() + width - 1) / width
	slabs := across * ((len(a.Moments()) + length - 1) / length)
	for slab := t.task.Part * slabs / t.task.Parts; slab < (t.task.Part+1)*slabs/t.task.Parts; slab++ {
		series := input.Span{First: slab % across * width, End: min((slab%across+1)*width, a.Len())}
		steps := input.Span{First: slab / across * length, End: min((slab/across+1)*length, len(a.Moments()))}
		b := newBlock(name, f)
		b.Calendar, b.Raw = a.Calendar(), true
		b.setMoments(a.Moments()[steps.First:steps.End])
		if b.Values, b.Flagged, err = a.Values(series, steps); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		strip := t.strip(k.signature(series, a.Len()), len(a.Moments()), func() []head { return k.heads(a, series) })
		t.extend(strip, b)
		if slab == 0 {
			t.notePeriod(name, f, strip.Heads[0].Key, a.Moments())
		}
		if err := errors.Join(ctx.Err(), t.flushIfFull(ctx)); err != nil {
			return err
		}
	}
	return nil
}
