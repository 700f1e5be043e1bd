package store_test

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"

	"github.com/warpline/warpline/internal/servers"
	"github.com/warpline/warpline/pipeline/store"
)

func TestS3PrefixAsAFolder(t *testing.T) {
	server := startS3(t)
	files := fstest.MapFS{".zgroup": {Data: []byte("{}")}, "v/c/0": {Data: []byte("0123456789")}}
	must(t, os.CopyFS(filepath.Join(server.Dir, servers.Bucket, "a b.zarr"), files))
	folder := newClient(t, store.S3Config{Endpoint: server.URL()}).Folder(t.Context(), "s3://"+servers.Bucket+"/a b.zarr/")

	entries, err := fs.ReadDir(folder, ".")
	if must(t, err); len(entries) != 2 || entries[0].Name() != ".zgroup" || entries[0].IsDir() || entries[1].Name() != "v" || !entries[1].IsDir() {
		t.Errorf("listed %v", entries)
	}
	if data, err := fs.ReadFile(folder, ".zgroup"); string(data) != "{}" || err != nil {
		t.Errorf("got %q, %v", data, err)
	}
	if _, err := fs.ReadFile(folder, "v/c/1"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
	file, err := folder.Open("v/c/0")
	must(t, err)
	defer file.Close()
	info, err := file.Stat()
	must(t, err)
	end := make([]byte, 3)
	if _, err := file.(io.ReaderAt).ReadAt(end, info.Size()-3); string(end) != "789" || err != nil {
		t.Errorf("got %q, %v", end, err)
	}
}
