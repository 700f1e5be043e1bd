package input

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/codec/input/internal/spool"
	"github.com/warpline/warpline/codec/input/internal/zipped"
	"github.com/warpline/warpline/fda"
)

// EntriesError says that a zip archive holds several files of data. Each can be
// read by giving its name as [Options.Entry]. It matches [fda.ErrInvalid].
type EntriesError struct{ Names []string }

func (e *EntriesError) Error() string {
	return fmt.Sprintf("the zip archive holds %d files of data; choose one with --entry: %s", len(e.Names), source.List(e.Names))
}

// Is reports whether the target is [fda.ErrInvalid].
func (e *EntriesError) Is(target error) bool { return target == fda.ErrInvalid }

// zippedFormat ends the format of what was read from a zip archive.
const zippedFormat = ", zipped"

// smallZipBytes is how much of a zip is held in memory, so that a usual workbook
// needs no TMPDIR.
const smallZipBytes = 32 << 20

// readZip reads a workbook, or the one entry of data in an archive.
func (f *File) readZip(s stream) error {
	at, size, err := f.seekable(s)
	if err != nil {
		return err
	}
	archive, err := zipped.Open(at, size)
	switch {
	case err != nil:
		return err
	case archive.IsDocument():
		return f.readTable(io.NewSectionReader(at, 0, size), size)
	case s.packed:
		return fda.Invalidf("this is a zip archive within another archive; unpack the outer one")
	}
	entry, err := f.chooseEntry(archive)
	if err != nil {
		return err
	}
	if entry.Name != "." {
		defer func() { f.Detail("Of the zip archive, %s was read.", source.Quote(entry.Name)) }()
		f.name += ": " + source.Quote(entry.Name)
	}
	defer func() { f.Format += zippedFormat }()
	if entry.IsZarr {
		folder, err := fs.Sub(archive, entry.Name)
		if err != nil {
			return err
		}
		return f.readZarr(folder)
	}
	body, err := archive.Open(entry.Name)
	if err != nil {
		return err
	}
	defer body.Close()
	return f.read(stream{Reader: body, size: entry.Size, storedSize: entry.StoredSize, packed: true})
}

// seekable returns a stream's bytes for reading in any order, until the file is closed.
func (f *File) seekable(s stream) (io.ReaderAt, int64, error) {
	if s.at != nil {
		return s.at, s.size, nil
	}
	if s.size > source.MaxFileBytes {
		return nil, 0, spool.ErrTooLarge
	}
	start, err := io.ReadAll(io.LimitReader(s, smallZipBytes))
	if err != nil || len(start) < smallZipBytes {
		return bytes.NewReader(start), int64(len(start)), err
	}
	copied, err := spool.New(io.MultiReader(bytes.NewReader(start), s))
	if err != nil {
		return nil, 0, err
	}
	copied.Unlink()
	f.cleanUp = append(f.cleanUp, copied.Close)
	return copied, copied.Size, nil
}

func (f *File) chooseEntry(archive *zipped.Archive) (zipped.Entry, error) {
	entries, others := archive.Entries()
	nameOf := func(e zipped.Entry) string { return e.Name }
	switch chosen := f.options.Entry != ""; {
	case len(entries)+len(others) == 0:
		return zipped.Entry{}, fda.Invalidf("the zip archive is empty")
	case !chosen && len(entries) > 1:
		return zipped.Entry{}, &EntriesError{Names: codec.Map(entries, nameOf)}
	case chosen || len(entries) == 0:
		entries = slices.Concat(entries, others)
	}
	names := codec.Map(entries, nameOf)
	i, err := source.Choose("--entry", f.options.Entry, "files in the zip archive", names)
	return entries[i], err
}
