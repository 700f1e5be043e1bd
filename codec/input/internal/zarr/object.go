package zarr

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// object is the stored bytes of a chunk or a shard. A nil one was never written.
type object struct {
	key    string
	stream io.Reader   // all of it, to be read once
	at     io.ReaderAt // nil until the size is known
	size   int64
}

func inMemory(key string, data []byte) *object {
	r := bytes.NewReader(data)
	return &object{key: key, stream: r, at: r, size: r.Size()}
}

// seekable reports whether sections can be read without the rest.
func (o *object) seekable() bool {
	_, ok := o.stream.(io.ReaderAt)
	return ok
}

// measure prepares a seekable object for reading sections.
func (o *object) measure() error {
	file, ok := o.stream.(interface {
		fs.File
		io.ReaderAt
	})
	if !ok {
		return nil // it is a section itself
	}
	info, err := file.Stat()
	if err == nil {
		o.at, o.size = file, info.Size()
	}
	return err
}

func (o *object) section(offset, length int64) *object {
	r := io.NewSectionReader(o.at, offset, length)
	return &object{key: o.key, stream: r, at: r, size: length}
}

// readAll returns the bytes, unless there are more than limit. A section takes one request.
func (o *object) readAll(limit int) ([]byte, error) {
	tooLong := func() error {
		return o.damaged(fmt.Errorf("it is longer than the %d bytes that its shape allows", limit))
	}
	if o.at != nil {
		if o.size > int64(limit) {
			return nil, tooLong()
		}
		data := make([]byte, o.size)
		if n, err := o.at.ReadAt(data, 0); n < len(data) {
			if errors.Is(err, io.EOF) {
				return nil, o.damaged(io.ErrUnexpectedEOF)
			}
			return nil, err
		}
		return data, nil
	}
	data, err := io.ReadAll(io.LimitReader(o.stream, int64(limit)+1))
	if err == nil && len(data) > limit {
		return nil, tooLong()
	}
	return data, err
}

// decode reads the object, and undoes its codecs from the last to the first. No
// step may give much more than size bytes.
func (o *object) decode(decoders []decoder, size int) ([]byte, error) {
	// Data that do not compress grow by their codec's framing: under 1% and a header.
	limit := size + size/32 + 1024
	data, err := o.readAll(limit)
	for i := len(decoders) - 1; i >= 0 && err == nil; i-- {
		if data, err = decoders[i](data, limit); err != nil {
			return nil, o.damaged(err)
		}
	}
	return data, err
}

func (o *object) damaged(cause error) error {
	if errors.Is(cause, errNewer) {
		return fda.Invalidf("chunk %s: %w", source.Quote(o.key), cause)
	}
	return fda.Invalidf("chunk %s is cut short or damaged: %w", source.Quote(o.key), cause)
}
