package zarr

import (
	"errors"
	"hash/crc32"
	"math"
)

// indexFormat is how a shard says where its chunks lie: for each, in order, an
// offset and a length of 8 bytes. See the codec sharding_indexed of format 3.
type indexFormat struct {
	element
	atStart   bool
	checksums int
}

func newIndexFormat(shard settings) (*indexFormat, error) {
	f := &indexFormat{element: numpyElement("<u8"), atStart: shard.IndexLocation == "start"}
	if len(shard.IndexCodecs) > maxCodecs {
		return nil, unsupported("index codecs after", shard.IndexCodecs[maxCodecs-1].Name)
	}
	for _, c := range shard.IndexCodecs {
		switch set, err := c.settings(); {
		case err == nil && (c.Name == "bytes" || c.Name == "endian"):
			f.bigEndian = set.Endian == "big"
		case c.Name == "crc32c":
			f.checksums++
		default:
			return nil, unsupported("index codec", c.Name)
		}
	}
	return f, nil
}

// shardIndex is the index of one shard.
type shardIndex struct {
	*indexFormat
	entries []byte
	shard   *object
}

// read returns the index of a shard of n chunks.
func (f *indexFormat) read(shard *object, n int) (*shardIndex, error) {
	length := int64(16*n + crc32.Size*f.checksums)
	if length > shard.size {
		return nil, shard.damaged(errors.New("it is shorter than its index"))
	}
	offset := shard.size - length
	if f.atStart {
		offset = 0
	}
	entries, err := shard.section(offset, length).readAll(int(length))
	if err != nil {
		return nil, err
	}
	for range f.checksums {
		if entries, err = checkCRC(entries, 0); err != nil {
			return nil, shard.damaged(errors.New("the checksum of its index does not match"))
		}
	}
	return &shardIndex{indexFormat: f, entries: entries, shard: shard}, nil
}

// extent is where a chunk lies in its shard. Its length is negative if it was never written.
type extent struct{ offset, length int64 }

func (x *shardIndex) extent(chunk int) (extent, error) {
	offset, length := x.bits(x.entries, 2*chunk), x.bits(x.entries, 2*chunk+1)
	switch size := uint64(x.shard.size); {
	case offset == math.MaxUint64 && length == math.MaxUint64:
		return extent{length: -1}, nil
	case offset > size || length > size-offset:
		return extent{}, x.shard.damaged(errors.New("its index points past its end"))
	}
	return extent{int64(offset), int64(length)}, nil
}

// prefetch reads chunks with one request, if together they are small and nothing
// else lies between them. It returns what to read them from, and where that starts.
func (x *shardIndex) prefetch(chunks []extent) (from *object, start int64, err error) {
	const most = 8 << 20 // beyond which a request's latency no longer matters
	start = x.shard.size
	var end, total int64
	for _, c := range chunks {
		if c.length > 0 {
			start, end = min(start, c.offset), max(end, c.offset+c.length)
			total += c.length
		}
	}
	if total == 0 || total > most || end-start > total {
		return x.shard, 0, nil
	}
	data, err := x.shard.section(start, end-start).readAll(most)
	return inMemory(x.shard.key, data), start, err
}
