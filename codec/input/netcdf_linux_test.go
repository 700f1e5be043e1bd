package input_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/warpline/warpline/codec/input"
	"github.com/warpline/warpline/internal/testkit"
)

func TestALockedFileIsNotCalledDamaged(t *testing.T) {
	path := testkit.WriteNetCDF(t, "nc4", gridCDL("time, lat, lon", "1, 2, 3, 4, 5, 6, 7, 8"))
	writer, err := os.Open(path)
	must(t, err, syscall.Flock(int(writer.Fd()), syscall.LOCK_EX))
	defer writer.Close()
	t.Setenv("HDF5_USE_FILE_LOCKING", "TRUE")
	if _, err := input.Open(path, input.Options{}); err == nil || !strings.Contains(err.Error(), "locked") || strings.Contains(err.Error(), "damaged") {
		t.Errorf("got %v", err)
	}
	t.Setenv("HDF5_USE_FILE_LOCKING", "FALSE")
	opened(t, path, input.Options{})
}

func TestALibraryThatFailsToLoadGivesTheReason(t *testing.T) {
	path := testkit.WriteNetCDF(t, "nc3", gridCDL("time, lat, lon", "1, 2, 3, 4, 5, 6, 7, 8"))
	opened(t, path, input.Options{})
	for library, want := range map[string]string{path: "invalid ELF header", "libc.so.6": "nc_open"} {
		t.Setenv("WARPLINE_NETCDF_LIBRARY", library)
		if _, err := input.Open(path, input.Options{}); !errors.Is(err, input.ErrNoNetCDF) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", library, err)
		}
	}
}

func TestACodecThatTheLibraryLacksIsNamed(t *testing.T) {
	if testing.Short() {
		t.Skip("starts Python")
	}
	const script = `import sys, h5py
with h5py.File(sys.argv[1], "w") as f:
    time = f.create_dataset("time", data=[0.0, 1.0])
    time.attrs["units"] = b"days since 2000-01-01"
    time.make_scale()
    v = f.create_dataset("v", (2,), "f4", chunks=(2,), compression=32017, allow_unknown_filter=True)
    v.dims[0].attach_scale(time)
    v.id.write_direct_chunk((0,), b"12345678")`
	path := filepath.Join(t.TempDir(), "squeezed.nc")
	testkit.Python(t, []string{"h5py"}, "-c", script, path)
	err := opened(t, path, input.Options{}).WriteValues(io.Discard, strings.Clone)
	if err == nil || !strings.Contains(err.Error(), "compressed with SZ") || strings.Contains(err.Error(), "damaged") {
		t.Errorf("got %v", err)
	}
}

// watcher looks into a folder at each read, when an interrupt could end the process.
type watcher struct {
	io.Reader
	look func()
}

func (w watcher) Read(p []byte) (int, error) {
	w.look()
	return w.Reader.Read(p[:min(len(p), 2048)])
}

func TestACopyHasNoNameInTMPDIR(t *testing.T) {
	data, dir := netCDF(t, "nc4", gridCDL("time, lat, lon", "1, 2, 3, 4, 5, 6, 7, 8")), t.TempDir()
	t.Setenv("TMPDIR", dir)
	look := func() {
		if files, err := os.ReadDir(dir); err != nil || len(files) > 0 {
			t.Errorf("found %v, %v", files, err)
		}
	}
	f, err := input.Read(watcher{strings.NewReader(data), look}, "stream", input.Options{})
	must(t, err)
	defer f.Close()
	if look(); len(allSeries(t, f.Series)) != 4 {
		t.Error("series are lost")
	}
}
