package store

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
	"time"
)

// Folder returns the users' files below s3://bucket/prefix. Opening one costs no
// request, so one that is missing gives [fs.ErrNotExist] only when it is first used.
// After Stat, a file is an [io.ReaderAt] whose every read is a request for a range.
func (s *S3) Folder(ctx context.Context, location string) fs.FS {
	return folder{ctx: ctx, s3: s, prefix: strings.TrimRight(location, "/") + "/"}
}

type folder struct {
	ctx    context.Context
	s3     *S3
	prefix string
}

func (f folder) Open(name string) (fs.File, error) {
	if !fs.ValidPath(name) {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrInvalid}
	}
	return &folderFile{folder: f, info: InputInfo{URL: f.prefix + name}}, nil
}

// ReadDir implements [fs.ReadDirFS].
func (f folder) ReadDir(name string) ([]fs.DirEntry, error) {
	url := f.prefix
	if name != "." {
		url += name
	}
	files, err := f.s3.ListInputFolder(f.ctx, url)
	entries := make([]fs.DirEntry, len(files))
	for i, file := range files {
		entries[i] = fs.FileInfoToDirEntry(fileInfo{file})
	}
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
	return entries, err
}

type folderFile struct {
	folder folder
	info   InputInfo // only its URL, until Stat
	body   io.ReadCloser
}

func (f *folderFile) Stat() (fs.FileInfo, error) {
	info, err := f.folder.s3.StatInput(f.folder.ctx, f.info.URL)
	if err != nil {
		return nil, f.explain(err)
	}
	f.info = info
	return fileInfo{info}, nil
}

func (f *folderFile) Read(p []byte) (int, error) {
	if f.body == nil {
		body, err := f.folder.s3.OpenInputVersion(f.folder.ctx, f.info)
		if err != nil {
			return 0, f.explain(err)
		}
		f.body = body
	}
	return f.body.Read(p)
}

func (f *folderFile) ReadAt(p []byte, offset int64) (int, error) {
	return f.folder.s3.InputAt(f.folder.ctx, f.info).ReadAt(p, offset)
}

func (f *folderFile) Close() error {
	if f.body == nil {
		return nil
	}
	return f.body.Close()
}

func (f *folderFile) explain(err error) error {
	if errors.Is(err, ErrNotFound) {
		return &fs.PathError{Op: "open", Path: f.info.URL, Err: fs.ErrNotExist}
	}
	return err
}

// fileInfo implements [fs.FileInfo].
type fileInfo struct{ file InputInfo }

func (i fileInfo) Name() string       { return path.Base(i.file.URL) }
func (i fileInfo) Size() int64        { return i.file.Size }
func (i fileInfo) ModTime() time.Time { return i.file.Modified }
func (i fileInfo) IsDir() bool        { return strings.HasSuffix(i.file.URL, "/") }
func (i fileInfo) Sys() any           { return nil }

func (i fileInfo) Mode() fs.FileMode {
	if i.IsDir() {
		return fs.ModeDir | 0o555
	}
	return 0o444
}
