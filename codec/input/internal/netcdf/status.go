package netcdf

import (
	"cmp"
	"fmt"
)

// The statuses of libnetcdf that say nothing against the file. So do all positive
// ones, which are the system's errors.
const (
	statusNoMemory = -61
	statusNotBuilt = -128
	statusNoFilter = -136
)

// filterNames are HDF5's registered compressors that need a plugin or a build of
// their own, by their numbers.
var filterNames = map[uint32]string{
	4: "szip", 307: "bzip2", 32000: "LZF", 32001: "Blosc", 32004: "LZ4", 32008: "bitshuffle", 32013: "ZFP", 32015: "zstd", 32017: "SZ", 32026: "Blosc2",
}

func (s *session) check(status int32) error {
	switch {
	case status == 0:
		return nil
	case status == statusNoFilter:
		return lacksFilter("a filter")
	case status > 0 || status == statusNoMemory || status == statusNotBuilt:
		return fmt.Errorf("this machine's libnetcdf cannot read the file: %s", s.strerror(status))
	}
	return fmt.Errorf("libnetcdf cannot read the file, which may be cut short or damaged: %s", s.strerror(status))
}

func lacksFilter(name string) error {
	return fmt.Errorf("it is compressed with %s, for which this machine's libnetcdf has no plugin; point HDF5_PLUGIN_PATH to one, "+
		"or convert the file with `nccopy -F none -d 1` where it opens", name)
}

// explainOpen looks for a lock, which the library reports as it does damage.
func (s *session) explainOpen(path string, status int32) error {
	return cmp.Or(lockTrouble(path), s.check(status))
}

// explainRead names a variable's compressor if the library may lack it.
func (s *session) explainRead(variable, status int32) error {
	const lastBuiltIn = 3 // deflate, shuffle and the checksum
	var filter uint32
	var parameters uint64
	if s.inqVarFilter(s.id, variable, &filter, &parameters, nil) != 0 || filter <= lastBuiltIn {
		return s.check(status)
	}
	name := cmp.Or(filterNames[filter], fmt.Sprint("HDF5's filter ", filter))
	if status == statusNoFilter {
		return lacksFilter(name)
	}
	return fmt.Errorf("it is compressed with %s, which this machine's libnetcdf could not undo; it may lack the plugin: %s", name, s.strerror(status))
}
