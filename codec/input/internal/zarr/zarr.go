// Package zarr gives access to the arrays of a Zarr group, in format 2 or 3
// (https://zarr-specs.readthedocs.io), as xarray writes them.
package zarr

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/warpline/warpline/codec/input/internal/cf"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// The limits on a store. Each is checked before the memory is spent.
const (
	// maxMetadataBytes bounds all metadata together. ERA5's 300 variables take 150 KiB.
	maxMetadataBytes = 32 << 20
	maxArrays        = 10_000
	maxRank          = 32 // as in NumPy
	// maxChunkBytes bounds a chunk once decoded. Cloud copies aim for 100 MB.
	maxChunkBytes = 512 << 20
	maxTextBytes  = 64 << 20 // of an array of names
	maxCodecs     = 8        // one after another
	maxShardDepth = 3        // of shards in shards
	// maxInnerChunks bounds a shard's index, at 16 bytes a chunk.
	maxInnerChunks = 1 << 20
)

// requests is how many objects are read at once, to hide a remote store's latency.
const requests = 16

// Store is an open group. It implements [cf.Storage].
type Store struct {
	cf.Header
	Format int // 2 or 3

	folder fs.FS
	notes  *source.Contents
	arrays []*array // by the variables' IDs
	groups []string // within this one

	mutex  sync.Mutex
	budget int64 // how many more bytes of metadata may be read
}

// Open reads a group's metadata: the consolidated copy if there is one, and else
// that of each array. Errors of the folder itself are returned as they are, and
// all others match [fda.ErrInvalid].
func Open(folder fs.FS, notes *source.Contents) (*Store, error) {
	s := &Store{folder: folder, notes: notes, budget: maxMetadataBytes}
	found, err := s.openFormat3()
	if !found {
		// A bucket that may not be listed denies a key that it lacks, so err may mean nothing.
		if err2 := s.openFormat2(); err2 == nil && len(s.Variables) > 0 || err == nil {
			err = err2
		}
	}
	switch {
	case err != nil:
		return nil, err
	case len(s.Variables) > 0:
		return s, nil
	case len(s.groups) > 0:
		return nil, fda.Invalidf("the arrays lie in groups; add one to the path: %s", source.List(s.groups))
	}
	return nil, fda.Invalidf("the Zarr store has no array with named dimensions, as xarray writes them")
}

var errLoneArray = fda.Invalidf("this is one array of a Zarr store; give the folder above it, which has the dates, and choose with --var")

// documents are files of metadata, by their paths.
type documents map[string]json.RawMessage

// document returns a file of metadata as strict JSON, or nil if there is none.
func (s *Store) document(key string) (json.RawMessage, error) {
	var text []byte
	file, err := s.folder.Open(key)
	if err == nil {
		defer file.Close()
		text, err = io.ReadAll(io.LimitReader(file, maxMetadataBytes+1))
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, blame(err)
	}
	s.mutex.Lock()
	s.budget -= int64(len(text))
	spent := s.budget < 0
	s.mutex.Unlock()
	if spent {
		return nil, fda.Invalidf("%s: the metadata are over the limit of %d MiB", key, maxMetadataBytes>>20)
	}
	return quoteNonFinite(text), nil
}

// blame makes an error the user's if waiting would not cure it.
func blame(err error) error {
	if _, local := errors.AsType[*fs.PathError](err); local {
		return fda.Invalidf("%w", err)
	}
	return err
}

// parse decodes a document. An absent one leaves the value as it is.
func parse[T any](key string, text json.RawMessage, value *T) error {
	if text == nil {
		return nil
	}
	if err := json.Unmarshal(text, value); err != nil {
		return fda.Invalidf("%s is cut short or is no Zarr metadata: %w", key, err)
	}
	return nil
}

// gather reads the files of these names from each folder in the group.
func (s *Store) gather(names ...string) (documents, error) {
	entries, err := fs.ReadDir(s.folder, ".")
	if err != nil {
		return nil, blame(err)
	}
	var keys []string
	for _, entry := range entries {
		if !entry.Type().IsRegular() {
			for _, name := range names {
				keys = append(keys, path.Join(entry.Name(), name))
			}
		}
	}
	if len(keys) > maxArrays*len(names) {
		return nil, errTooManyArrays
	}
	texts := make([]json.RawMessage, len(keys))
	err = each(len(keys), func(i int) (err error) {
		texts[i], err = s.document(keys[i])
		return err
	})
	if err != nil {
		return nil, err
	}
	all := documents{}
	for i, key := range keys {
		if texts[i] != nil {
			all[key] = texts[i]
		}
	}
	return all, nil
}

var errTooManyArrays = fda.Invalidf("the Zarr group is over the limit of %d arrays", maxArrays)

// children returns, in order, the folders directly in the group that have a file
// of this name.
func (d documents) children(name string) (folders []string) {
	for _, key := range slices.Sorted(maps.Keys(d)) {
		if folder, file, _ := strings.Cut(key, "/"); file == name && fs.ValidPath(folder) && folder != "." {
			folders = append(folders, folder)
		}
	}
	return folders
}

// add makes an array a variable, if its dimensions have names.
func (s *Store) add(a *array, dims []string, attributes cf.Attributes) error {
	if len(s.arrays) == maxArrays {
		return errTooManyArrays
	}
	if len(dims) != len(a.shape) || slices.Contains(dims, "") {
		return nil
	}
	if len(a.shape) > maxRank || slices.ContainsFunc(a.shape, func(n int) bool { return n < 0 || n > 1<<40 }) {
		return fda.Invalidf("array %s has a negative length, or is over the limit of %d dimensions or 2^40 along one", source.Quote(a.name), maxRank)
	}
	v := &cf.Variable{ID: len(s.arrays), Name: a.name, Kind: a.element.kind, Attributes: attributes}
	for k, name := range dims {
		v.Dims = append(v.Dims, cf.Dimension{Name: name, Length: a.shape[k]})
	}
	if a.element.timeUnits != "" {
		attributes["units"] = cf.Attribute{Kind: cf.Char, Text: a.element.timeUnits}
		attributes["calendar"] = cf.Attribute{Kind: cf.Char, Text: "proleptic_gregorian"}
	}
	if a.err == nil {
		a.err = a.checkLayout()
	}
	if a.err == nil {
		v.Chunks = a.leaf().shape
	}
	s.Variables, s.arrays = append(s.Variables, v), append(s.arrays, a)
	return nil
}

// unsupported is the error for a part of the format that a sound store may use.
func unsupported(what, name string) error {
	return fmt.Errorf("it is stored with the %s %s, which Warpline does not read; save it again with Blosc, zstd, LZ4, zlib or gzip "+
		"and xarray's other defaults", what, source.Quote(name))
}
