//go:build (linux || darwin || windows) && (amd64 || arm64) && !nonetcdf

package netcdf

import (
	"fmt"
	"os"
	"strings"

	"github.com/ebitengine/purego"
)

// libraryVariable names the library's file, if it is in none of the usual places.
const libraryVariable = "WARPLINE_NETCDF_LIBRARY"

// load binds the functions of libnetcdf. If it finds the library but cannot use
// it, as when HDF5 is absent, it gives the loader's reason.
func load() (*library, error) {
	names, named := libraryNames(), os.Getenv(libraryVariable)
	if named != "" {
		names = []string{named}
	}
	trouble := "was not found"
	for _, name := range names {
		handle, err := openLibrary(name)
		if err == nil {
			l := &library{}
			if err = l.bind(handle); err == nil {
				return l, nil
			}
		}
		if named != "" || !isAbsent(name, err) {
			trouble = fmt.Sprintf("could not be loaded from %s (%s)", name, strings.TrimSpace(err.Error()))
		}
	}
	return nil, fmt.Errorf("reading NetCDF needs the library libnetcdf, which %s. Install it with "+
		"`apt install libnetcdf-dev`, `dnf install netcdf`, `brew install netcdf` or `conda install -c conda-forge libnetcdf`, "+
		"or set %s to its path", trouble, libraryVariable)
}

func (l *library) bind(handle uintptr) (err error) {
	defer func() {
		if cause := recover(); cause != nil { // purego panics for a function that is not there
			err = fmt.Errorf("%v", cause)
		}
	}()
	purego.RegisterLibFunc(&l.open, handle, "nc_open")
	purego.RegisterLibFunc(&l.close, handle, "nc_close")
	purego.RegisterLibFunc(&l.strerror, handle, "nc_strerror")
	purego.RegisterLibFunc(&l.inqNvars, handle, "nc_inq_nvars")
	purego.RegisterLibFunc(&l.inqNatts, handle, "nc_inq_natts")
	purego.RegisterLibFunc(&l.inqAttName, handle, "nc_inq_attname")
	purego.RegisterLibFunc(&l.inqDim, handle, "nc_inq_dim")
	purego.RegisterLibFunc(&l.inqVar, handle, "nc_inq_var")
	purego.RegisterLibFunc(&l.inqVarChunking, handle, "nc_inq_var_chunking")
	purego.RegisterLibFunc(&l.inqVarFilter, handle, "nc_inq_var_filter")
	purego.RegisterLibFunc(&l.inqAtt, handle, "nc_inq_att")
	purego.RegisterLibFunc(&l.getAttText, handle, "nc_get_att_text")
	purego.RegisterLibFunc(&l.getAttString, handle, "nc_get_att_string")
	purego.RegisterLibFunc(&l.getAttDouble, handle, "nc_get_att_double")
	purego.RegisterLibFunc(&l.getVarText, handle, "nc_get_var_text")
	purego.RegisterLibFunc(&l.getVarString, handle, "nc_get_var_string")
	purego.RegisterLibFunc(&l.getVaraDouble, handle, "nc_get_vara_double")
	purego.RegisterLibFunc(&l.freeString, handle, "nc_free_string")
	return nil
}
