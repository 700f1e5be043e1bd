// Package parquetjoin joins Parquet files with the same columns into one, without
// decoding their values.
//
// A file is a magic number, its row groups, a footer, the footer's length and the
// magic number again. Only the footer says where things lie, so row groups can be
// copied as they are, and their offsets moved.
package parquetjoin

import (
	"context"
	"encoding/binary"
	"errors"
	"io"

	"github.com/apache/arrow/go/v17/parquet/metadata"
)

const (
	magic       = "PAR1"
	trailerSize = 4 + len(magic) // the footer's length, then the magic number
)

// GroupsEnd returns where the row groups of a file of that size end.
func GroupsEnd(file io.ReaderAt, size int64) (int64, error) {
	var trailer [trailerSize]byte
	if _, err := file.ReadAt(trailer[:], size-int64(trailerSize)); err != nil {
		return 0, err
	}
	return size - int64(trailerSize) - int64(binary.LittleEndian.Uint32(trailer[:])), nil
}

// Joiner writes the joined file.
type Joiner struct {
	out     io.Writer
	written int64
	footer  *metadata.FileMetaData
}

// New starts a file.
func New(out io.Writer) (*Joiner, error) {
	n, err := io.WriteString(out, magic)
	return &Joiner{out: out, written: int64(n)}, err
}

// Add appends the rows of a file whose row groups end at groupsEnd. It decodes the
// footer only after file has ended without an error, so a reader that verifies a
// checksum at its end keeps damage away from Arrow, which does not check its input.
func (j *Joiner) Add(file io.Reader, groupsEnd int64) error {
	if _, err := io.CopyN(io.Discard, file, int64(len(magic))); err != nil {
		return err
	}
	shift := j.written - int64(len(magic))
	copied, err := io.CopyBuffer(j.out, io.LimitReader(file, groupsEnd-int64(len(magic))), make([]byte, 1<<20))
	if err != nil {
		return err
	}
	j.written += copied
	tail, err := io.ReadAll(file)
	if err != nil {
		return err
	}
	if len(tail) < trailerSize {
		return io.ErrUnexpectedEOF
	}
	footer, err := metadata.NewFileMetaData(tail[:len(tail)-trailerSize], nil)
	if err != nil {
		return err
	}
	move(footer, shift)
	if j.footer == nil {
		j.footer = footer
		return nil
	}
	return j.footer.AppendRowGroups(footer)
}

// move adds shift to every position in a footer.
func move(footer *metadata.FileMetaData, shift int64) {
	moveIfSet := func(position *int64) {
		if position != nil && *position > 0 {
			*position += shift
		}
	}
	for _, group := range footer.RowGroups {
		group.Ordinal = nil // optional, and it would repeat
		moveIfSet(group.FileOffset)
		for _, chunk := range group.Columns {
			moveIfSet(&chunk.FileOffset)
			moveIfSet(&chunk.MetaData.DataPageOffset)
			moveIfSet(chunk.MetaData.DictionaryPageOffset)
			moveIfSet(chunk.MetaData.IndexPageOffset)
		}
	}
}

// Close completes the file. It does not close the underlying writer.
func (j *Joiner) Close(ctx context.Context) error {
	if j.footer == nil {
		return errors.New("there is no file to join")
	}
	footer, err := j.footer.Serialize(ctx)
	if err != nil {
		return err
	}
	footer = binary.LittleEndian.AppendUint32(footer, uint32(len(footer)))
	_, err = j.out.Write(append(footer, magic...))
	return err
}
