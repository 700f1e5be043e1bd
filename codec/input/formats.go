package input

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"syscall"

	"github.com/warpline/warpline/codec/input/internal/ghcn"
	"github.com/warpline/warpline/codec/input/internal/grid"
	"github.com/warpline/warpline/codec/input/internal/netcdf"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/codec/input/internal/table"
	"github.com/warpline/warpline/codec/input/internal/typed"
	"github.com/warpline/warpline/fda"
)

// headBytes is how much of a file tells its format.
const headBytes = 1024

// read gives a stream to the reader that its first bytes call for. If it is a
// regular file, path and size say so.
func (f *File) read(r io.Reader, path string, size int64) error {
	stream := bufio.NewReader(r)
	head, err := stream.Peek(headBytes)
	zipped := bytes.HasPrefix(head, []byte("\x1f\x8b"))
	if zipped {
		stream, path, size = bufio.NewReader(&gunzipper{from: counter{Reader: stream}}), "", 0
		head, err = stream.Peek(headBytes)
	}
	switch {
	case errors.Is(err, syscall.EISDIR):
		return fda.Invalidf("this is a directory; `warpline batch` reads all the files in one")
	case err != nil && !errors.Is(err, io.EOF):
		return err
	case netcdf.Detect(head):
		err = f.readNetCDF(stream, path)
	default:
		if err = refuseForeign(head); err == nil {
			err = f.readTable(stream, size)
		}
	}
	if zipped {
		f.Format += ", gzipped"
	}
	return err
}

// refuseForeign names the formats that are often mistaken for ones that are read.
func refuseForeign(head []byte) error {
	start := strings.TrimSpace(string(head))
	for _, foreign := range []struct{ magic, advice string }{
		{"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook; save it as xlsx or CSV"},
		{"GRIB", "GRIB; convert it, as with `cdo -f nc copy`"},
		{"BZh9", "compressed with bzip2; unpack it"},
		{"\xfd7zXZ", "compressed with xz; unpack it"},
		{"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it"},
		{"\x1f\x9d", "compressed with compress; unpack it"},
		{"<!DOCTYPE", "a web page, perhaps an error from a failed download"},
		{"<!doctype", "a web page, perhaps an error from a failed download"},
		{"<html", "a web page, perhaps an error from a failed download"},
		{"version https://git-lfs", "a Git LFS pointer; run `git lfs pull`"},
	} {
		if strings.HasPrefix(start, foreign.magic) {
			return fda.Invalidf("this file is %s", foreign.advice)
		}
	}
	return nil
}

// readNetCDF copies a stream to disk if it has no path, since the library seeks.
func (f *File) readNetCDF(r io.Reader, path string) error {
	if path == "" {
		spool, err := os.CreateTemp("", "warpline-*.nc")
		if err != nil {
			return fmt.Errorf("%w; set TMPDIR to a writable directory", err)
		}
		path = spool.Name()
		remove := func() { _ = os.Remove(path) }
		// Where an open file can be unlinked, even a killed process then leaves nothing behind.
		defer remove()
		f.cleanUp = append(f.cleanUp, remove)
		size, err := io.Copy(spool, io.LimitReader(r, source.MaxFileBytes+1))
		if err = errors.Join(err, spool.Close()); err != nil {
			return err
		}
		if size > source.MaxFileBytes {
			return fda.Invalidf("the stream is over the limit of %d GiB; unpack or download the file, and give its path", source.MaxFileBytes>>30)
		}
	}
	file, err := netcdf.Open(path, f.options)
	if err == nil {
		f.Contents, f.cleanUp = file.Contents, append(f.cleanUp, file.Close)
	}
	return err
}

func (f *File) readTable(r io.Reader, size int64) error {
	data, err := readAll(r, size)
	if err != nil {
		return err
	}
	var contents *source.Contents
	if format := typed.Detect(data); format != "" {
		contents, err = readTyped(format, data, f.options)
	} else {
		contents, err = readText(data, f.options)
	}
	if err == nil {
		f.Contents = *contents
	}
	return err
}

// readAll reads a table whole. Its size, if known, allows a refusal at once, and a
// first line without end is refused before the rest is read.
func readAll(r io.Reader, size int64) ([]byte, error) {
	tooLarge := fda.Invalidf("the table is over the limit of %d GiB; split it, or save it as NetCDF", source.MaxTableBytes>>30)
	if size > source.MaxTableBytes {
		return nil, tooLarge
	}
	const block = 2*source.MaxLineBytes + 2 // a longest line in UTF-16
	var blocks [][]byte
	for total := 0; ; {
		data, err := io.ReadAll(io.LimitReader(r, block))
		if total += len(data); total > source.MaxTableBytes {
			return nil, tooLarge
		}
		if blocks = append(blocks, data); err != nil || len(data) < block {
			return bytes.Join(blocks, nil), err
		}
		if typed.Detect(blocks[0]) == "" && bytes.IndexByte(data, '\n') < 0 && bytes.IndexByte(data, '\r') < 0 {
			return nil, fda.Invalidf("a line is longer than the limit of %d MiB", source.MaxLineBytes>>20)
		}
	}
}

func readTyped(format typed.Format, data []byte, options Options) (*source.Contents, error) {
	g, err := typed.Read(format, data, options.Table)
	if err != nil {
		return nil, err
	}
	options.Table = ""
	return table.Read(g, options)
}

func readText(data []byte, options Options) (contents *source.Contents, err error) {
	text, note, err := grid.Decode(data, options.Encoding)
	if err != nil {
		return nil, err
	}
	if layout := ghcn.Detect(text); layout != nil {
		contents, err = layout.Read(text, options)
	} else {
		var g *grid.Grid
		if g, err = grid.FromText(text); err == nil {
			contents, err = table.Read(g, options)
		}
	}
	if err == nil && note != "" {
		contents.Note("%s", note)
	}
	return contents, err
}

// gunzipper decompresses a stream, and blames the file for what gzip rejects.
type gunzipper struct {
	from counter
	gzip *gzip.Reader
	size int64
}

func (g *gunzipper) Read(p []byte) (n int, err error) {
	if g.gzip == nil {
		g.gzip, err = gzip.NewReader(&g.from)
	}
	if err == nil {
		n, err = g.gzip.Read(p)
	}
	switch g.size += int64(n); {
	case g.from.failure != nil:
		return n, g.from.failure
	case err != nil && !errors.Is(err, io.EOF):
		return n, fda.Invalidf("the gzip stream is cut short or damaged: %w", err)
	case g.size > source.FreeInflationBytes && g.size > source.MaxInflation*g.from.size:
		return n, fda.Invalidf("decompressed, the file is over the limit of %d times its size; if that is right, unpack it first", source.MaxInflation)
	}
	return n, err
}

// counter notes how much was read, and any failure of the stream itself.
type counter struct {
	io.Reader
	size    int64
	failure error
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	if c.size += int64(n); !errors.Is(err, io.EOF) {
		c.failure = err
	}
	return n, err
}
