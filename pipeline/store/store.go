// Package store keeps a run's objects in a directory or an S3 bucket, behind
// one small interface.
package store

import (
	"bytes"
	"context"
	"errors"
	"io"
	"iter"
	"os"
)

// The errors that callers tell apart, by [errors.Is].
var (
	ErrNotFound = errors.New("no such object")
	ErrExists   = errors.New("the object exists")
)

// Store is a flat set of objects. A key is a path with forward slashes, made by
// Warpline and never from users' text. An object is visible only when complete.
type Store interface {
	// Create writes an object unless the key is taken, which gives [ErrExists].
	// Of several writers, the first to complete wins.
	Create(ctx context.Context, key string, body io.ReadSeeker) error
	// Replace writes an object whether or not the key is taken.
	Replace(ctx context.Context, key string, body io.ReadSeeker) error
	// Open reads an object. A missing one gives [ErrNotFound].
	Open(ctx context.Context, key string) (io.ReadCloser, error)
	// List yields, in order, the keys directly below a prefix that is empty or
	// ends in a slash. Deeper keys appear once, cut after their next slash.
	List(ctx context.Context, prefix string) iter.Seq2[string, error]
	// Delete removes an object. A missing one is no error.
	Delete(ctx context.Context, key string) error
	// Location returns the path or URL at which a user finds a key.
	Location(key string) string
}

// Read returns a whole object.
func Read(ctx context.Context, s Store, key string) ([]byte, error) {
	body, err := s.Open(ctx, key)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	// Room for all of it at once saves copies, which are most of the cost of a read.
	buffer := bytes.NewBuffer(make([]byte, 0, min(max(sizeOf(body), 0), trustedSize)+bytes.MinRead))
	_, err = buffer.ReadFrom(body)
	return buffer.Bytes(), err
}

// trustedSize bounds the memory that is set aside on a server's word.
const trustedSize = 64 << 20

// sizeOf returns the size of an open object, or 0 if it is unknown.
func sizeOf(body io.Reader) int64 {
	switch body := body.(type) {
	case *download:
		return body.size
	case *os.File:
		if info, err := body.Stat(); err == nil {
			return info.Size()
		}
	}
	return 0
}
