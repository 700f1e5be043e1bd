package zipped

import (
	"io"
	"sync"
)

const (
	// blockBytes is about what S3 delivers in the time that a request takes to begin.
	blockBytes = 1 << 20
	// keptBlocks is enough for each of the readers of a Zarr store to have its own.
	keptBlocks = 32
)

// blocks reads a remote file a block at a time, since archive/zip reads 4 KiB at a time.
type blocks struct {
	from   *io.SectionReader
	mutex  sync.Mutex
	recent map[int64]func() ([]byte, error) // by the blocks' numbers
	order  []int64
}

// Buffer returns a reader that asks r seldom, and for much.
func Buffer(r *io.SectionReader) io.ReaderAt {
	return &blocks{from: r, recent: map[int64]func() ([]byte, error){}}
}

func (b *blocks) ReadAt(p []byte, offset int64) (n int, err error) {
	if len(p) >= blockBytes || offset < 0 {
		return b.from.ReadAt(p, offset)
	}
	for n < len(p) {
		at := offset + int64(n)
		if at >= b.from.Size() {
			return n, io.EOF
		}
		block, err := b.block(at / blockBytes)()
		if err != nil {
			return n, err
		}
		n += copy(p[n:], block[at%blockBytes:])
	}
	return n, nil
}

// block returns how to get a block, which is read once however many want it.
func (b *blocks) block(number int64) func() ([]byte, error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.recent[number] == nil {
		b.recent[number] = sync.OnceValues(func() ([]byte, error) {
			block := make([]byte, min(blockBytes, b.from.Size()-number*blockBytes))
			if n, err := b.from.ReadAt(block, number*blockBytes); n < len(block) {
				return nil, err
			}
			return block, nil
		})
		if b.order = append(b.order, number); len(b.order) > keptBlocks {
			delete(b.recent, b.order[0])
			b.order = b.order[1:]
		}
	}
	return b.recent[number]
}
