// Package zipped opens zip archives as publishers hand them out: data beside
// notes and metadata, or a whole Zarr store.
package zipped

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/codec/input/internal/zarr"
	"github.com/warpline/warpline/fda"
)

// maxDirectoryBytes bounds the list of entries, which takes several times as much
// in memory. It allows about a million.
const maxDirectoryBytes = 96 << 20

// Detect reports whether a file's first bytes are those of a zip archive.
func Detect(head []byte) bool {
	return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x05\x06"))
}

// Archive is an open zip archive. As a file system, it blames the user's file for
// every error but those of the bytes' source.
type Archive struct {
	zip     *zip.Reader
	from    *watched
	entries map[string]*zip.File
}

// watched is the archive's bytes. It keeps their source's failure apart from the
// archive's faults.
type watched struct {
	io.ReaderAt
	budget  atomic.Int64 // how many more bytes may be read
	failure atomic.Pointer[error]
}

func (w *watched) ReadAt(p []byte, offset int64) (int, error) {
	if w.budget.Add(-int64(len(p))) < 0 {
		return 0, fda.Invalidf("the zip archive's list of files is over the limit of %d MiB; unpack it", maxDirectoryBytes>>20)
	}
	n, err := w.ReaderAt.ReadAt(p, offset)
	if err != nil && !errors.Is(err, io.EOF) && offset >= 0 {
		w.failure.Store(&err)
	}
	return n, err
}

func (w *watched) explain(err error) error {
	switch failure := w.failure.Load(); {
	case err == nil || errors.Is(err, io.EOF) || errors.Is(err, fda.ErrInvalid):
		return err
	case failure != nil:
		return *failure
	}
	return damaged(err)
}

func damaged(cause error) error {
	return fda.Invalidf("the zip archive or xlsx workbook is cut short or damaged: %w", cause)
}

// Open reads an archive's list of entries, and refuses one that would expand too far.
func Open(r io.ReaderAt, size int64) (*Archive, error) {
	a := &Archive{from: &watched{ReaderAt: r}, entries: map[string]*zip.File{}}
	a.from.budget.Store(maxDirectoryBytes)
	var err error
	// Nothing is ever unpacked to the disk, so no entry's name can do harm.
	if a.zip, err = zip.NewReader(a.from, size); errors.Is(err, io.EOF) {
		return nil, damaged(io.ErrUnexpectedEOF)
	} else if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, a.from.explain(err)
	}
	a.from.budget.Store(1 << 62)
	total := 0.0
	for _, entry := range a.zip.File {
		total += float64(entry.UncompressedSize64)
		folder := strings.HasSuffix(entry.Name, "/")
		entry.Name = strings.TrimPrefix(path.Clean("/"+strings.ToValidUTF8(strings.ReplaceAll(entry.Name, `\`, "/"), "\uFFFD")), "/")
		if !folder && entry.Name != "" {
			a.entries[entry.Name] = entry // Zarr appends what it rewrites, so the last of a name counts
		}
	}
	if total > source.FreeInflationBytes && total > source.MaxInflation*float64(size) {
		return nil, fda.Invalidf("unpacked, the zip archive is over the limit of %d times its size; if that is right, unpack it first", source.MaxInflation)
	}
	a.zip.File = slices.DeleteFunc(a.zip.File, func(entry *zip.File) bool { return a.entries[entry.Name] != entry })
	return a, nil
}

// IsDocument reports whether the archive is one file of an office program.
func (a *Archive) IsDocument() bool {
	return a.entries["[Content_Types].xml"] != nil || a.entries["xl/workbook.xml"] != nil || a.entries["mimetype"] != nil
}

// Entry is a file in an archive, or the folder of a Zarr store, which may be ".".
type Entry struct {
	Name   string
	IsZarr bool
	// Size and StoredSize are a file's bytes before and after compression.
	Size, StoredSize int64
}

// companions are the names of files that come with data and hold none: by their
// kind, and then as DWD, ECA&D, the World Bank and Copernicus name them.
var companions = regexp.MustCompile(`\.(html?|pdf|png|jpe?g|json|xml|md|rst|docx?|ya?ml|md5|sha\d+|prj|cdl)$|` +
	`^(read_?me|licen[cs]e|copying|citation|manifest|terms|md5sums?|checksums?|metadaten|metadata|provenance)([^a-z]|$)|` +
	`^(sources|stations|elements|date_timestamp)\.txt$`)

// Entries returns, in order, the entries that may hold data, and those that by
// their names hold none. Hidden files are in neither.
func (a *Archive) Entries() (data, others []Entry) {
	stores := zarr.Stores{}
	for name := range a.entries {
		stores.Add(name)
	}
	listed := map[string]bool{}
	for name, file := range a.entries {
		entry := Entry{Name: name, Size: int64(min(file.UncompressedSize64, 1<<62)), StoredSize: int64(min(file.CompressedSize64, 1<<62))}
		if store, ok := stores.Around(name); ok {
			entry = Entry{Name: store, IsZarr: true}
		}
		hidden := entry.Name != "." && strings.Contains("/"+entry.Name, "/.") || strings.HasPrefix(entry.Name, "__MACOSX/")
		switch {
		case hidden || listed[entry.Name]:
		case !entry.IsZarr && companions.MatchString(strings.ToLower(path.Base(name))):
			others = append(others, entry)
		default:
			data, listed[entry.Name] = append(data, entry), true
		}
	}
	for _, entries := range [][]Entry{data, others} {
		slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
	}
	return data, others
}

// Open implements [fs.FS]. A file that is not compressed is also an [io.ReaderAt].
func (a *Archive) Open(name string) (fs.File, error) {
	entry := a.entries[name]
	if entry == nil {
		return a.zip.Open(name) // a folder, or nothing
	}
	const encrypted = 1 // a bit of the flags
	if entry.Flags&encrypted != 0 {
		return nil, fda.Invalidf("the zip archive is encrypted; unpack it")
	}
	body, err := entry.Open()
	switch {
	case errors.Is(err, zip.ErrAlgorithm):
		method := map[uint16]string{9: "Deflate64", 12: "bzip2", 14: "LZMA", 93: "zstd", 95: "xz"}[entry.Method]
		return nil, fda.Invalidf("the zip archive is compressed with %s, which Warpline does not read; unpack it", cmp.Or(method, fmt.Sprint("method ", entry.Method)))
	case errors.Is(err, io.EOF):
		return nil, damaged(io.ErrUnexpectedEOF)
	case err != nil:
		return nil, a.from.explain(err)
	}
	f := &file{ReadCloser: body, entry: entry, from: a.from}
	if offset, err := entry.DataOffset(); err == nil && entry.Method == zip.Store && entry.UncompressedSize64 < 1<<62 {
		return plainFile{f, io.NewSectionReader(a.from, offset, int64(entry.UncompressedSize64))}, nil
	}
	return f, nil
}

// ReadDir implements [fs.ReadDirFS].
func (a *Archive) ReadDir(name string) ([]fs.DirEntry, error) {
	entries, err := fs.ReadDir(a.zip, name)
	return entries, a.from.explain(err)
}

type file struct {
	io.ReadCloser
	entry *zip.File
	from  *watched
}

func (f *file) Stat() (fs.FileInfo, error) { return f.entry.FileInfo(), nil }

func (f *file) Read(p []byte) (int, error) {
	n, err := f.ReadCloser.Read(p)
	return n, f.from.explain(err)
}

type plainFile struct {
	*file
	io.ReaderAt
}
