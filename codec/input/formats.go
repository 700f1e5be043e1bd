package input

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"io"
	"strings"
	"syscall"

	"github.com/warpline/warpline/codec/input/internal/netcdf"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/codec/input/internal/zipped"
	"github.com/warpline/warpline/fda"
)

// headBytes is how much of a file tells its format.
const headBytes = 1024

// stream is the bytes of a file, and what else is known of them.
type stream struct {
	io.Reader
	size int64       // 0 if it is unknown
	path string      // if they are a regular file's
	at   io.ReaderAt // if they can be read in any order
	// packed says that they come out of gzip or zip. In a zip, they took storedSize.
	packed     bool
	storedSize int64
}

// read gives a stream to the reader that its first bytes call for.
func (f *File) read(s stream) error {
	head, err := s.peek()
	if bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		s = stream{Reader: &gunzipper{from: counter{Reader: s.Reader}, storedSize: s.storedSize}, packed: true}
		head, err = s.peek()
		defer func() { f.Format += ", gzipped" }()
	}
	switch {
	case errors.Is(err, syscall.EISDIR):
		return fda.Invalidf("this is a directory; `warpline batch` reads all the files in one")
	case err != nil && !errors.Is(err, io.EOF):
		return err
	case zipped.Detect(head):
		return f.readZip(s)
	case netcdf.Detect(head):
		return f.readNetCDF(s)
	}
	if err := refuseForeign(head); err != nil {
		return err
	}
	return f.readTable(s.Reader, s.size)
}

// peek returns the first bytes, and leaves them to be read.
func (s *stream) peek() ([]byte, error) {
	size := 4 << 10
	if s.at != nil && s.path == "" {
		size = 1 << 20 // each read of a remote file is a request
	}
	buffered := bufio.NewReaderSize(s.Reader, size)
	s.Reader = buffered
	return buffered.Peek(headBytes)
}

// refuseForeign names the formats that are often mistaken for ones that are read.
func refuseForeign(head []byte) error {
	start := strings.TrimSpace(string(head))
	if len(head) > 262 && string(head[257:262]) == "ustar" && bytes.IndexByte(head, 0) >= 0 {
		return fda.Invalidf("this file is a tar archive; unpack it")
	}
	if bytes.HasPrefix(head, []byte("PARE")) && bytes.IndexByte(head, 0) >= 0 {
		return fda.Invalidf("this file is encrypted Parquet; save it without encryption")
	}
	for _, foreign := range []struct{ magic, advice string }{
		{"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook; save it as xlsx or CSV"},
		{"FEA1\x00", "Feather of version 1; save it as version 2, which is Arrow IPC"},
		{"\x0e\x03\x13\x01", "HDF4; convert it to NetCDF, as with h4tonccf"},
		{"7z\xbc\xaf", "a 7-Zip archive; unpack it"},
		{"Rar!\x1a", "a RAR archive; unpack it"},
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

// gunzipper decompresses a stream, and blames the file for what gzip rejects.
type gunzipper struct {
	from counter
	gzip *gzip.Reader
	size int64
	// storedSize is what the gzip stream took in a zip archive, if it comes from one.
	storedSize int64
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
	case g.size > source.FreeInflationBytes && g.size > source.MaxInflation*cmp.Or(g.storedSize, g.from.size):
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
