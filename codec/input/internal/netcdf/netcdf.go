// Package netcdf gives access to the variables of NetCDF 3 and 4 files. The
// reference library does the decoding, in a child process that loads it at run
// time, so Warpline builds and starts without it.
package netcdf

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/warpline/warpline/codec/input/internal/cf"
	"github.com/warpline/warpline/codec/input/internal/isolate"
)

// slabValues bounds what the child sends at once, at 8 bytes a value.
const slabValues = 1 << 20

// Detect reports whether a file's first bytes are those of NetCDF. HDF5 may begin
// after a block of 512 bytes that is its writer's own.
func Detect(head []byte) bool {
	const hdf5 = "\x89HDF"
	return bytes.HasPrefix(head, []byte(hdf5)) || bytes.HasPrefix(head[min(512, len(head)):], []byte(hdf5+"\r\n\x1a\n")) ||
		len(head) > 3 && string(head[:3]) == "CDF" && head[3] <= 5
}

// ErrNoLibrary matches the error of [Start] if libnetcdf cannot be loaded.
var ErrNoLibrary = errors.New("libnetcdf cannot be loaded")

type noLibraryError struct{ error }

func (e noLibraryError) Is(target error) bool { return target == ErrNoLibrary }
func (e noLibraryError) Unwrap() error        { return e.error }

// File is a NetCDF file in the hands of a child process. It implements [cf.Storage].
type File struct {
	cf.Header
	child    *isolate.Child[request, reply]
	patience time.Duration // for one answer of the child
}

// Start gets the library ready for opening a file. The caller must close it.
func Start() (*File, error) {
	child, err := decoder.Start()
	if err != nil {
		return nil, err
	}
	f := &File{child: child, patience: 20 * time.Second}
	if _, err := child.Call(request{Do: doLoad}, time.Minute); err != nil {
		child.Close()
		return nil, noLibraryError{err}
	}
	return f, nil
}

// Open opens the file at a local path, and fills in the header.
func (f *File) Open(path string) error {
	// libnetcdf also opens URLs, and no absolute path looks like one.
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	size, err := checkSize(path)
	if err != nil {
		return err
	}
	// One slab may take a pass through the whole of a compressed file.
	f.patience += time.Duration(size>>20) * time.Second
	described, err := f.child.Call(request{Do: doOpen, Path: path}, f.patience)
	f.Header = described.Header
	return err
}

// Close closes the file, and lets the child go on to another.
func (f *File) Close() {
	_, _ = f.call(request{Do: doClose}) // a child that fails is not used again
	f.child.Release()
	f.child = nil
}

func (f *File) call(r request) (reply, error) {
	if f.child == nil {
		return reply{}, fs.ErrClosed
	}
	return f.child.Call(r, f.patience)
}

func checkSize(path string) (int64, error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return 0, err
	}
	return info.Size(), checkClassic(file, info.Size())
}

// Texts implements [cf.Storage].
func (f *File) Texts(v *cf.Variable) ([]string, error) {
	r, err := f.call(request{Do: doTexts, Variable: v.ID})
	return r.Strings, err
}

// Numbers implements [cf.Storage]. It asks for a slab's worth of parts at a time.
func (f *File) Numbers(v *cf.Variable, boxes []cf.Box, use func(box int, part cf.Box, stored []float64)) error {
	var parts []cf.Box
	var owners []int
	for i, box := range boxes {
		for _, part := range split(box, v.Chunks) {
			parts, owners = append(parts, part), append(owners, i)
		}
	}
	var stored []float64
	for len(parts) > 0 {
		n, size := 1, parts[0].Size()
		for ; n < len(parts) && size+parts[n].Size() <= slabValues; n++ {
			size += parts[n].Size()
		}
		r, err := f.call(request{Do: doNumbers, Variable: v.ID, Boxes: parts[:n]})
		if err != nil {
			return err
		}
		for i, part := range parts[:n] {
			stored = slices.Grow(stored[:0], part.Size())[:part.Size()]
			for j := range stored {
				stored[j] = math.Float64frombits(binary.NativeEndian.Uint64(r.Doubles[8*j:]))
			}
			r.Doubles = r.Doubles[8*len(stored):]
			use(owners[i], part, stored)
		}
		parts, owners = parts[n:], owners[n:]
	}
	return nil
}

// split cuts a box into parts of about a slab. It cuts between chunks if it can,
// so that none is decompressed twice.
func split(box cf.Box, chunks []int) []cf.Box {
	if box.Size() <= slabValues {
		return []cf.Box{box}
	}
	along, unit := -1, 1
	for k, n := range box.Count {
		if chunks != nil && box.Start[k]/chunks[k] != (box.Start[k]+n-1)/chunks[k] {
			along, unit = k, chunks[k]
			break
		}
	}
	if along < 0 {
		if chunks != nil && box.Size() <= 16*slabValues {
			return []cf.Box{box}
		}
		along = slices.IndexFunc(box.Count, func(n int) bool { return n > 1 })
	}
	step := max(slabValues/(box.Size()/box.Count[along])/unit, 1) * unit
	var parts []cf.Box
	for start, end := box.Start[along], box.Start[along]+box.Count[along]; start < end; {
		next := min(start/unit*unit+step, end)
		part := cf.Box{Start: slices.Clone(box.Start), Count: slices.Clone(box.Count)}
		part.Start[along], part.Count[along] = start, next-start
		parts = append(parts, split(part, chunks)...)
		start = next
	}
	return parts
}
