package zarr

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zlib"
	"github.com/pierrec/lz4/v4"

	"github.com/warpline/warpline/codec/input/internal/shuffle"
)

// A Blosc chunk has a header, the offset of each block, and the blocks. A block is
// shuffled, and then compressed as one stream or as one for each byte of an
// element. See README_CHUNK_FORMAT.rst of c-blosc 1.
const (
	bloscHeaderBytes = 16

	bloscShuffled    = 1 << 0
	bloscCopied      = 1 << 1 // the data follow the header as they are
	bloscBitShuffled = 1 << 2
	bloscUnsplit     = 1 << 4

	// A block is split only if its elements are this short, and this many.
	bloscMostSplits   = 16
	bloscLeastElement = 128
)

// bloscStreams are the compressors, by the top three bits of the flags. Each fills
// dst and says how far.
var bloscStreams = []func(src, dst []byte) (int, error){
	decodeBloscLZ,
	lz4.UncompressBlock,
	func(src, dst []byte) (int, error) { // Snappy
		if n, err := s2.DecodedLen(src); err != nil || n != len(dst) {
			return 0, errBlosc
		}
		decoded, err := s2.Decode(dst, src)
		return len(decoded), err
	},
	func(src, dst []byte) (int, error) {
		r, err := zlib.NewReader(bytes.NewReader(src))
		if err == nil {
			dst, err = readUpTo(r, dst)
		}
		return len(dst), err
	},
	func(src, dst []byte) (int, error) {
		decoded, err := decodeZstd(src, dst[:0:len(dst)])
		return copy(dst, decoded), err
	},
}

var errBlosc = errors.New("its Blosc blocks do not add up")

// errNewer marks a chunk that may well be sound.
var errNewer = errors.New("which Warpline does not read")

func decodeBlosc(encoded []byte, limit int) ([]byte, error) {
	if len(encoded) < bloscHeaderBytes {
		return nil, io.ErrUnexpectedEOF
	}
	version, flags, elementSize := encoded[0], encoded[2], int(encoded[3])
	size, blockSize, stored := bloscCount(encoded[4:]), bloscCount(encoded[8:]), bloscCount(encoded[12:])
	switch {
	case stored < bloscHeaderBytes || stored > len(encoded):
		return nil, io.ErrUnexpectedEOF
	case version > 2 || int(flags>>5) >= len(bloscStreams):
		return nil, fmt.Errorf("it has version %d of Blosc's format with compressor %d, %w", version, flags>>5, errNewer)
	case size < 0 || size > limit:
		return nil, errTooLong
	case flags&bloscCopied != 0 || size == 0:
		return encoded[bloscHeaderBytes:stored], nil
	case blockSize <= 0 || elementSize == 0 || (size-1)/blockSize >= (stored-bloscHeaderBytes)/4:
		return nil, errBlosc
	}
	decoded, shuffled := make([]byte, size), make([]byte, min(blockSize, size))
	for i := 0; i*blockSize < size; i++ {
		block := decoded[i*blockSize:][:min(blockSize, size-i*blockSize)]
		streams := 1
		if flags&bloscUnsplit == 0 && len(block) == blockSize && elementSize <= bloscMostSplits && blockSize/elementSize >= bloscLeastElement {
			streams = elementSize
		}
		start := bloscCount(encoded[bloscHeaderBytes+4*i:])
		if start < 0 || start > stored || len(block)%streams != 0 {
			return nil, errBlosc
		}
		shuffled = shuffled[:len(block)]
		if err := decodeStreams(encoded[start:stored], shuffled, streams, bloscStreams[flags>>5]); err != nil {
			return nil, err
		}
		switch {
		case flags&bloscShuffled != 0:
			shuffle.Undo(block, shuffled, elementSize)
		case flags&bloscBitShuffled != 0:
			shuffle.UndoBits(block, shuffled, elementSize)
		default:
			copy(block, shuffled)
		}
	}
	return decoded, nil
}

func bloscCount(b []byte) int { return int(int32(binary.LittleEndian.Uint32(b))) }

// decodeStreams fills a block from equal streams, each after its stored length.
// One that compression did not shorten is stored as it is.
func decodeStreams(src, block []byte, streams int, decompress func(src, dst []byte) (int, error)) error {
	size := len(block) / streams
	for ; len(block) > 0; block = block[size:] {
		if len(src) < 4 {
			return errBlosc
		}
		stored := bloscCount(src)
		if stored < 0 || stored > len(src)-4 {
			return errBlosc
		}
		if stream := src[4 : 4+stored]; stored == size {
			copy(block, stream)
		} else if n, err := decompress(stream, block[:size]); err != nil || n != size {
			return errBlosc
		}
		src = src[4+stored:]
	}
	return nil
}

// decodeBloscLZ reads Blosc's own compressor, a variant of FastLZ. The top three
// bits of a control byte are 0 for a run of literal bytes, and otherwise give the
// length of a match; its other five give the run's length or begin the distance.
func decodeBloscLZ(src, dst []byte) (int, error) {
	const farDistance = 1<<13 - 1 // says that two more bytes of distance follow
	at, n := 0, 0
	next := func() int {
		if at++; at > len(src) {
			return 0
		}
		return int(src[at-1])
	}
	for at < len(src) {
		control := next()
		if at == 1 {
			control &= 31 // the first is always a run
		}
		if run := control + 1; control < 32 {
			if run > len(src)-at || run > len(dst)-n {
				return n, errBlosc
			}
			n += copy(dst[n:], src[at:at+run])
			at += run
			continue
		}
		length := control>>5 + 2
		for more := control>>5 == 7; more; {
			extra := next()
			length += extra
			more = extra == 255 && length <= len(dst)
		}
		distance := (control&31)<<8 + next()
		if distance == farDistance {
			distance += next() << 8
			distance += next()
		}
		if at > len(src) || distance >= n || length > len(dst)-n {
			return n, errBlosc
		}
		for range length {
			dst[n] = dst[n-distance-1]
			n++
		}
	}
	return n, nil
}
