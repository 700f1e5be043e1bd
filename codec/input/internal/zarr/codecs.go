package zarr

import (
	"bytes"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/warpline/warpline/codec/input/internal/shuffle"
)

// A decoder undoes one codec. It gives at most limit bytes, and may overwrite its input.
type decoder func(encoded []byte, limit int) ([]byte, error)

var errTooLong = errors.New("it decodes to more than its shape holds")

// newDecoder knows the codecs by their names in numcodecs and in format 3.
func newDecoder(name string, set settings) (decoder, error) {
	switch name {
	case "blosc":
		return decodeBlosc, nil
	case "zstd":
		return func(encoded []byte, limit int) ([]byte, error) { return decodeZstd(encoded, make([]byte, 0, limit)) }, nil
	case "lz4":
		return decodeLZ4, nil
	case "zlib":
		return streamed(func(r io.Reader) (io.Reader, error) { return zlib.NewReader(r) }), nil
	case "gzip":
		return streamed(func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) }), nil
	case "bz2":
		return streamed(func(r io.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil }), nil
	case "crc32c":
		return checkCRC, nil
	case "shuffle":
		return func(encoded []byte, _ int) ([]byte, error) {
			decoded := make([]byte, len(encoded))
			shuffle.Undo(decoded, encoded, max(set.ElementSize, 1))
			return decoded, nil
		}, nil
	case "bitround", "quantize":
		// They round before the values are stored, which leaves nothing to undo.
		if set.StoredType == "" || set.StoredType == set.Type {
			return func(encoded []byte, _ int) ([]byte, error) { return encoded, nil }, nil
		}
	case "delta":
		if e := numpyElement(set.Type); e.kind.Numeric() && (e.code != 'f' || e.size > 2) && (set.StoredType == "" || set.StoredType == set.Type) {
			return e.sumUp, nil
		}
	}
	return nil, unsupported("codec", name)
}

func streamed(open func(io.Reader) (io.Reader, error)) decoder {
	return func(encoded []byte, limit int) ([]byte, error) {
		r, err := open(bytes.NewReader(encoded))
		if err != nil {
			return nil, err
		}
		return readUpTo(r, make([]byte, limit))
	}
}

// readUpTo reads a whole stream, which must fit into the buffer. Only at its end
// is a checksum compared.
func readUpTo(r io.Reader, buffer []byte) ([]byte, error) {
	var spare [1]byte
	for n := 0; ; {
		room := buffer[n:]
		if len(room) == 0 {
			room = spare[:]
		}
		more, err := r.Read(room)
		switch n += more; {
		case n > len(buffer):
			return nil, errTooLong
		case errors.Is(err, io.EOF):
			return buffer[:n], nil
		case err != nil:
			return nil, err
		}
	}
}

var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecodeAllCapLimit(true))
})

// decodeZstd fills the capacity of an empty buffer, at most.
func decodeZstd(encoded, buffer []byte) ([]byte, error) {
	d, err := zstdDecoder()
	if err != nil {
		return nil, err
	}
	return d.DecodeAll(encoded, buffer)
}

// decodeLZ4 reads numcodecs' form: the decoded length in 4 bytes, and one block.
func decodeLZ4(encoded []byte, limit int) ([]byte, error) {
	if len(encoded) < 4 {
		return nil, io.ErrUnexpectedEOF
	}
	size := binary.LittleEndian.Uint32(encoded)
	if uint64(size) > uint64(limit) {
		return nil, errTooLong
	}
	decoded := make([]byte, size)
	n, err := lz4.UncompressBlock(encoded[4:], decoded)
	return decoded[:n], err
}

// checkCRC takes the checksum off the end.
func checkCRC(encoded []byte, _ int) ([]byte, error) {
	n := len(encoded) - crc32.Size
	if n < 0 || crc32.Checksum(encoded[:n], crc32.MakeTable(crc32.Castagnoli)) != binary.LittleEndian.Uint32(encoded[n:]) {
		return nil, errors.New("its checksum does not match")
	}
	return encoded[:n], nil
}

// sumUp undoes the codec delta, in the element's own arithmetic.
func (e element) sumUp(encoded []byte, _ int) ([]byte, error) {
	for i := 1; i < len(encoded)/e.size; i++ {
		a, b := e.bits(encoded, i-1), e.bits(encoded, i)
		sum := a + b
		if e.code == 'f' && e.size == 4 {
			sum = uint64(math.Float32bits(float32(e.number(a)) + float32(e.number(b))))
		} else if e.code == 'f' {
			sum = math.Float64bits(e.number(a) + e.number(b))
		}
		e.setBits(encoded, i, sum)
	}
	return encoded, nil
}
