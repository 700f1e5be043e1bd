// Package input reads users' files as they were downloaded or saved: text
// tables, workbooks, Parquet, Arrow and NetCDF, gzipped or not. A file's content
// decides how it is read, never its name. What a file leaves open is not guessed:
// the error names the choices and the flag.
package input

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/warpline/warpline/codec/input/internal/ghcn"
	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/codec/input/internal/table"
	"github.com/warpline/warpline/fda"
)

type (
	// Options select from a file, and settle what it leaves open.
	Options = source.Options
	// Box is a range of longitudes and latitudes.
	Box = source.Box
	// Series is a dated series with what its file says about it.
	Series = source.Series
)

// File is an input that has been understood. It holds either curves or series.
type File struct {
	source.Contents
	name    string
	options Options
	cleanUp []func()
}

// Open reads the file at a local path.
func Open(path string, options Options) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
		return nil, fda.Invalidf("%s: %w", path, err)
	}
	defer file.Close()
	return Read(file, path, options)
}

// Read reads a stream, which messages call name. Errors of the stream itself are
// returned as they are, and all others match [fda.ErrInvalid].
func Read(r io.Reader, name string, options Options) (*File, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	f := &File{name: name, options: options}
	err := f.read(r)
	if err == nil {
		err = f.selectFrom()
	}
	if err != nil {
		f.Close()
		return nil, f.wrap(err)
	}
	return f, nil
}

// ReadNamedRows reads a small text table whose rows each hold a name and then
// numbers, with NaN for a missing one. It may have a header.
func ReadNamedRows(name string, r io.Reader) (names []string, rows [][]float64, err error) {
	var text string
	var g *grid.Grid
	data, err := readTable(r, 0)
	if err == nil {
		text, _, err = grid.Decode(data, "")
	}
	if err == nil {
		g, err = grid.FromText(text)
	}
	if err == nil {
		names, rows, err = table.NamedRows(g, Options{})
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", name, err)
	}
	return names, rows, nil
}

// Close releases what a NetCDF file holds open.
func (f *File) Close() {
	for i := len(f.cleanUp) - 1; i >= 0; i-- {
		f.cleanUp[i]()
	}
	f.cleanUp = nil
}

func (f *File) wrap(err error) error { return fmt.Errorf("%s: %w", f.name, err) }

func (f *File) read(r io.Reader) error {
	size := int64(0)
	if file, ok := r.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			size = info.Size()
		}
	}
	stream := bufio.NewReader(r)
	head, err := stream.Peek(8)
	if errors.Is(err, syscall.EISDIR) {
		return fda.Invalidf("this is a directory; `warpline batch` reads all the files in one")
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	zipped := bytes.HasPrefix(head, []byte("\x1f\x8b"))
	if zipped {
		stream, size = bufio.NewReader(&gunzipper{from: stream}), 0
	}
	data, err := readTable(stream, size)
	if err != nil {
		return err
	}
	if err = f.readCells(data); zipped {
		f.Format += ", gzipped"
	}
	return err
}

// readTable reads a stream whole. Its size, if known, allows a quick refusal.
func readTable(r io.Reader, size int64) ([]byte, error) {
	tooLarge := fda.Invalidf("the table is over the limit of %d GiB; split it, or save it as NetCDF", source.MaxTableBytes>>30)
	if size > source.MaxTableBytes {
		return nil, tooLarge
	}
	data, err := io.ReadAll(io.LimitReader(r, source.MaxTableBytes+1))
	if len(data) > source.MaxTableBytes {
		return nil, tooLarge
	}
	return data, err
}

func (f *File) readCells(data []byte) error {
	text, note, err := grid.Decode(data, f.options.Encoding)
	if err != nil {
		return err
	}
	var contents *source.Contents
	if layout := ghcn.Detect(text); layout != nil {
		contents, err = layout.Read(text, f.options)
	} else {
		var g *grid.Grid
		if g, err = grid.FromText(text); err == nil {
			contents, err = table.Read(g, f.options)
		}
	}
	if err != nil {
		return err
	}
	if f.Contents = *contents; note != "" {
		f.Note("%s", note)
	}
	return nil
}

// gunzipper decompresses a stream, and blames the file for what gzip rejects.
type gunzipper struct {
	from io.Reader
	gzip *gzip.Reader
}

func (g *gunzipper) Read(p []byte) (n int, err error) {
	if g.gzip == nil {
		g.gzip, err = gzip.NewReader(g.from)
	}
	if err == nil {
		n, err = g.gzip.Read(p)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = fda.Invalidf("the gzip stream is cut short or damaged: %w", err)
	}
	return n, err
}
