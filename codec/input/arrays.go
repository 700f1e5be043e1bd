package input

import (
	"fmt"
	"io/fs"

	"github.com/warpline/warpline/codec/input/internal/cf"
	"github.com/warpline/warpline/codec/input/internal/netcdf"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/codec/input/internal/spool"
	"github.com/warpline/warpline/codec/input/internal/zarr"
)

// ErrNoNetCDF matches the error for a NetCDF file on a machine that cannot load
// libnetcdf, which says nothing about the file.
var ErrNoNetCDF = netcdf.ErrNoLibrary

// IsZarr reports whether a folder is a Zarr store, and so one input.
func IsZarr(folder fs.FS) bool { return zarr.Detect(folder) }

// OpenZarr reads the Zarr store in a folder, which messages call name. Shards are
// read in part if the folder's files are an [io.ReaderAt]. Errors of the folder
// are returned as they are, unless they are an [fs.PathError].
func OpenZarr(folder fs.FS, name string, options Options) (*File, error) {
	return open(name, options, func(f *File) error { return f.readZarr(folder) })
}

func (f *File) readZarr(folder fs.FS) error {
	store, err := zarr.Open(folder, &f.Contents)
	if err != nil {
		return err
	}
	f.Format = fmt.Sprint("Zarr ", store.Format)
	f.Array, err = cf.Open(store.Header, store, f.options, &f.Contents)
	return err
}

// readNetCDF copies a stream to disk if it has no path, since the library seeks.
func (f *File) readNetCDF(s stream) error {
	if s.path == "" && s.size > source.MaxFileBytes {
		return spool.ErrTooLarge
	}
	file, err := netcdf.Start()
	if err != nil {
		return err
	}
	defer func() { f.cleanUp = append(f.cleanUp, file.Close) }() // last, so that it lets go of the copy first
	if s.path != "" {
		err = file.Open(s.path)
	} else {
		var copied *spool.File
		if copied, err = spool.New(s); err != nil {
			return err
		}
		f.cleanUp = append(f.cleanUp, copied.Close)
		err = copied.WithPath(file.Open)
	}
	if err != nil {
		return err
	}
	f.Format = "NetCDF"
	f.Array, err = cf.Open(file.Header, file, f.options, &f.Contents)
	return err
}
