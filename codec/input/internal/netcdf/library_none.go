//go:build !((linux || darwin || windows) && (amd64 || arm64)) || nonetcdf

package netcdf

import "errors"

func load() (*library, error) {
	return nil, errors.New("this build of Warpline cannot load libnetcdf, and so reads no NetCDF; save the data as CSV or Parquet")
}

func lockTrouble(string) error { return nil }
