package archive

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline/store"
)

// Input is one or more files that have been understood as one.
type Input struct {
	*input.File
	Name  string // for messages
	Files int
	local *Local
}

// Close releases the files.
func (in *Input) Close() {
	in.File.Close()
	if in.local != nil {
		in.local.Close()
	}
}

// Gather reads all that some arguments stand for as one input: series joined along
// time, or the curves of all files. See [System.List] for the arguments.
func (s System) Gather(ctx context.Context, args []string, except string, options input.Options, join Join) (*Input, error) {
	if err := errors.Join(options.Validate(), join.Validate()); err != nil {
		return nil, err
	}
	// An object is first asked for by its name, which needs no right to list its bucket.
	var byName error
	if len(args) == 1 && store.IsS3(args[0]) {
		var in *Input
		if in, byName = s.openAlone(ctx, File{Name: args[0]}, options); byName == nil {
			return in, nil
		}
	}
	files, err := s.List(ctx, args, except)
	if byName != nil && !isZip(byName) && (err != nil || files[0].Name == args[0]) {
		return nil, byName
	}
	if err != nil {
		return nil, err
	}
	if len(files) == 1 && !isZip(byName) {
		if in, err := s.openAlone(ctx, files[0], options); !isZip(err) || files[0].Kind == Stream {
			return in, err
		}
	}
	return s.gather(ctx, files, options, join)
}

func isZip(err error) bool {
	_, ok := errors.AsType[*input.EntriesError](err)
	return ok
}

func (s System) openAlone(ctx context.Context, file File, options input.Options) (*Input, error) {
	f, err := s.Open(ctx, file.Name, options)
	if err != nil {
		return nil, err
	}
	return &Input{File: f, Name: file.shown(), Files: 1}, nil
}

func (s System) gather(ctx context.Context, files []File, options input.Options, join Join) (*Input, error) {
	var mu sync.Mutex
	var curves []curveFile
	keep := func(file int, name string, f *input.File) ([]byte, error) {
		mu.Lock()
		defer mu.Unlock()
		curves = append(curves, curveFile{order: file, name: name, Contents: f.Contents})
		return nil, nil
	}
	local, err := ReadLocally(ctx, Reader{Files: files, Fetch: s.Fetcher(options), Join: join, Curves: keep, Together: true}, false)
	if err != nil {
		return nil, err
	}
	about := local.Plan.About
	in := &Input{Name: files[0].shown(), Files: about.Files, local: local}
	if len(files) > 1 {
		in.Name = fmt.Sprintf("%s and %d more", in.Name, len(files)-1)
	}
	contents := input.Contents{Format: about.First.Format, Details: about.First.Details, Axes: about.First.Axes, TimeColumn: about.First.TimeColumn, Single: about.Single}
	for _, note := range about.Notes {
		contents.Note("%s", note)
	}
	slices.SortStableFunc(curves, func(a, b curveFile) int { return a.order - b.order })
	options.Select = nil // the readers have applied it
	switch {
	case len(curves) == about.Files:
		options.Series = "" // each file has been narrowed to it
		err = appendCurves(&contents, curves)
	case len(curves) > 0:
		err = fda.Invalidf("%s holds curves without dates, but other files hold dated series; give files of one kind", curves[0].name)
	default:
		contents.Columns, contents.Selected = about.First.Columns, about.First.Selected
		options.Mean = options.Mean && !about.First.Array // that of an array was taken file by file
		contents.Series = in.series(ctx)
		contents.Detail("That describes the first of %d files.", about.Files)
	}
	if err == nil {
		in.File, err = input.Assemble(in.Name, contents, options)
	}
	if err != nil {
		local.Close()
		return nil, err
	}
	return in, nil
}

// series joins a few series at a time, and adds what it notices to the notes.
func (in *Input) series(ctx context.Context) func(yield func(input.Series, error) bool) {
	return func(yield func(input.Series, error) bool) {
		var names Names
		joiner := in.local.Joiner
		for _, task := range in.local.Plan.Tasks {
			spans, err := joiner.Perform(ctx, task)
			if err != nil {
				yield(input.Series{}, err)
				return
			}
			for _, note := range joiner.Notes {
				in.Note("%s", note)
			}
			for _, s := range slices.Concat(spans...) {
				if s.Anonymous && in.local.Plan.Series > 1 {
					s.Name = s.Stem
				}
				s.Name = names.Unique(s.File, s.Name)
				s.Area = s.Position.Weight
				if !yield(s.Series, nil) {
					return
				}
			}
		}
	}
}

// Names gives series different names. Its zero value is ready for use.
type Names struct{ taken map[string]bool }

// Unique returns a name, with the series' file before it if it is taken.
func (n *Names) Unique(file, name string) string {
	if n.taken == nil {
		n.taken = map[string]bool{}
	}
	unique := name
	for try := 1; n.taken[unique]; try++ {
		if unique = file + ": " + name; try > 1 {
			unique = fmt.Sprintf("%s (%d)", unique, len(n.taken)+try)
		}
	}
	n.taken[unique] = true
	return unique
}
