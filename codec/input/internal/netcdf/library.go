//go:build (linux || darwin || windows) && (amd64 || arm64) && !nonetcdf

package netcdf

import (
	"errors"
	"os"

	"github.com/ebitengine/purego"
)

// load binds the functions of libnetcdf.
func load() (*library, error) {
	names := libraryNames()
	if name := os.Getenv(libraryVariable); name != "" {
		names = []string{name}
	}
	for _, name := range names {
		handle, err := openLibrary(name)
		if err != nil {
			continue
		}
		l := &library{}
		purego.RegisterLibFunc(&l.open, handle, "nc_open")
		purego.RegisterLibFunc(&l.strerror, handle, "nc_strerror")
		purego.RegisterLibFunc(&l.inqNvars, handle, "nc_inq_nvars")
		purego.RegisterLibFunc(&l.inqNatts, handle, "nc_inq_natts")
		purego.RegisterLibFunc(&l.inqAttName, handle, "nc_inq_attname")
		purego.RegisterLibFunc(&l.inqVarChunking, handle, "nc_inq_var_chunking")
		purego.RegisterLibFunc(&l.inqDim, handle, "nc_inq_dim")
		purego.RegisterLibFunc(&l.inqVar, handle, "nc_inq_var")
		purego.RegisterLibFunc(&l.inqAtt, handle, "nc_inq_att")
		purego.RegisterLibFunc(&l.getAttText, handle, "nc_get_att_text")
		purego.RegisterLibFunc(&l.getAttString, handle, "nc_get_att_string")
		purego.RegisterLibFunc(&l.getAttDouble, handle, "nc_get_att_double")
		purego.RegisterLibFunc(&l.getVarText, handle, "nc_get_var_text")
		purego.RegisterLibFunc(&l.getVarString, handle, "nc_get_var_string")
		purego.RegisterLibFunc(&l.getVaraDouble, handle, "nc_get_vara_double")
		return l, nil
	}
	return nil, errors.New("reading NetCDF needs the library libnetcdf, which was not found. Install it with " +
		"`apt install libnetcdf-dev`, `dnf install netcdf`, `brew install netcdf` or `conda install -c conda-forge libnetcdf`, " +
		"or set " + libraryVariable + " to its path")
}

// libraryVariable names the library's file, if it is in none of the usual places.
const libraryVariable = "WARPLINE_NETCDF_LIBRARY"
