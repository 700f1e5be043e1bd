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

	"github.com/warpline/warpline/codec/input/internal/cf"
	"github.com/warpline/warpline/codec/input/internal/netcdf"
	"github.com/warpline/warpline/codec/input/internal/source"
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
	file, err := netcdf.Open(path)
	if err != nil {
		return err
	}
	f.cleanUp = append(f.cleanUp, file.Close)
	f.Format = "NetCDF"
	f.Array, err = cf.Open(file.Header, file, f.options, &f.Contents)
	return err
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
