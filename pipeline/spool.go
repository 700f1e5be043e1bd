package pipeline

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"
	"os"
)

// spool is a temporary file that knows the size and checksum of its contents.
type spool struct {
	file *os.File
	hash hash.Hash
	size int64
}

func newSpool() (*spool, error) {
	file, err := os.CreateTemp("", "warpline-*.parquet")
	if err != nil {
		return nil, fmt.Errorf("%w; set TMPDIR to a writable directory", err)
	}
	// Where an open file can be unlinked, even a killed process leaves nothing behind.
	_ = os.Remove(file.Name())
	return &spool{file: file, hash: sha256.New()}, nil
}

func (s *spool) Write(p []byte) (int, error) {
	n, err := s.file.Write(p)
	s.hash.Write(p[:n])
	s.size += int64(n)
	return n, err
}

func (s *spool) object(name string) Object {
	return Object{Name: name, SHA256: hex.EncodeToString(s.hash.Sum(nil)), Bytes: s.size}
}

func (s *spool) remove() {
	_ = s.file.Close()
	_ = os.Remove(s.file.Name())
}
