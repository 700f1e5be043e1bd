package sample

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/store"
)

// scratchArea is the prefix, within a run, of the objects that pass draws from one
// stage to the next. They only save time: a reader that finds one missing or
// damaged makes it again from the chains. So a CRC serves as their checksum, at a
// tenth of the cost of SHA-256, and they are deleted once they have been read.
const scratchArea = "scratch/"

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

type scratchObject struct {
	store store.Store
	key   string
}

func newScratchObject(run *pipeline.Run, name string) scratchObject {
	return scratchObject{store: run.Store, key: run.Key(scratchArea + name)}
}

// checksum covers the key too, so that an object in another's place is noticed.
func (o scratchObject) checksum(data []byte) []byte {
	sum := crc32.Update(crc32.Checksum([]byte(o.key), castagnoli), castagnoli, data)
	return binary.LittleEndian.AppendUint32(nil, sum)
}

// put stores data, followed by its checksum.
func (o scratchObject) put(ctx context.Context, data []byte) error {
	return o.store.Replace(ctx, o.key, bytes.NewReader(slices.Concat(data, o.checksum(data))))
}

// get returns what put stored, if it is there and sound.
func (o scratchObject) get(ctx context.Context) (data []byte, sound bool, err error) {
	data, err = store.Read(ctx, o.store, o.key)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return nil, false, err
	}
	end := len(data) - crc32.Size
	if end < 0 || !bytes.Equal(data[end:], o.checksum(data[:end])) {
		return nil, false, nil
	}
	return data[:end], true, nil
}

func (o scratchObject) delete(ctx context.Context) error { return o.store.Delete(ctx, o.key) }

// clearScratchArea deletes what is left there.
func clearScratchArea(ctx context.Context, run *pipeline.Run) error {
	var keys []string
	for key, err := range run.Store.List(ctx, run.Key(scratchArea)) {
		if err != nil {
			return err
		}
		keys = append(keys, key)
	}
	return forEach(ctx, len(keys), func(ctx context.Context, k int) error { return run.Store.Delete(ctx, keys[k]) })
}

// forEach makes n requests, a few at a time, which hides a remote store's latency.
func forEach(ctx context.Context, n int, request func(ctx context.Context, k int) error) error {
	const atOnce = 8
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for k := range n {
		group.Go(func() error { return request(ctx, k) })
	}
	return group.Wait()
}

// temporaryFile returns an empty local file, and the function that removes it.
func temporaryFile() (file *os.File, remove func(), err error) {
	file, err = os.CreateTemp("", "warpline-*.draws")
	if err != nil {
		return nil, nil, fmt.Errorf("%w; set TMPDIR to a writable directory", err)
	}
	// Where an open file can be unlinked, even a killed process leaves nothing behind.
	_ = os.Remove(file.Name())
	return file, func() {
		_ = file.Close()
		_ = os.Remove(file.Name())
	}, nil
}
