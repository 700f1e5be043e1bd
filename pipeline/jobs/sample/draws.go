package sample

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/jobs/sample/internal/parquetjoin"
	"github.com/warpline/warpline/pipeline/store"
)

// maxDrawsCost bounds columns² × rows of the table draws. Parquet describes each
// column in each group of about a million values, and writers and readers hold all
// those descriptions in memory: some 200 MB at this bound.
const maxDrawsCost = 2e11

// tabled returns the variables that the table draws holds. They begin each draw.
func (r *round) tabled(variables []string) []string {
	columns := float64(len(variables))
	rows := float64(r.options.Chains) * float64(r.options.Draws)
	if r.tasks.AllDraws || columns*columns*rows <= maxDrawsCost {
		return variables
	}
	return variables[:slices.IndexFunc(variables, func(name string) bool { return strings.HasPrefix(name, "warp[") })]
}

// parts divides the chains among the parts of the table draws, each of which is a
// Parquet file. Short chains share one, so that its row groups are not tiny.
func (r *round) parts() pipeline.Shards {
	return pipeline.Shards{Units: r.options.Chains, Size: max(blockValues/r.tasks.Values/r.options.Draws, 1)}
}

// part describes such a file.
type part struct {
	Size, GroupsEnd int64
	CRC             uint64
}

func (r *round) partObject(index int) scratchObject {
	return newScratchObject(r.tasks.run, fmt.Sprintf("%s-%d", r.name(partStage), index))
}

// storePart encodes a part, and leaves it in the scratch area.
func (r *round) storePart(ctx context.Context, index int) (part, error) {
	return r.withPart(ctx, index, func(file io.ReadSeeker, _ part) error {
		object := r.partObject(index)
		return object.store.Replace(ctx, object.key, file)
	})
}

// withPart encodes a part into a temporary file, and hands that to use.
func (r *round) withPart(ctx context.Context, index int, use func(io.ReadSeeker, part) error) (part, error) {
	file, remove, err := temporaryFile()
	if err != nil {
		return part{}, err
	}
	defer remove()
	sum := crc32.New(castagnoli)
	buffered := bufio.NewWriterSize(io.MultiWriter(file, sum), 1<<20)
	if err := errors.Join(r.encodePart(ctx, index, buffered), buffered.Flush()); err != nil {
		return part{}, err
	}
	p, err := describePart(file, sum.Sum32())
	if err != nil {
		return part{}, err
	}
	return p, use(io.NewSectionReader(file, 0, p.Size), p)
}

func describePart(file *os.File, sum uint32) (part, error) {
	size, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return part{}, err
	}
	end, err := parquetjoin.GroupsEnd(file, size)
	return part{Size: size, GroupsEnd: end, CRC: uint64(sum)}, err
}

// encodePart writes some chains' rows of the table that R's posterior reads.
func (r *round) encodePart(ctx context.Context, index int, w io.Writer) error {
	sampler, err := r.sampler(ctx)
	if err != nil {
		return err
	}
	variables := r.tabled(sampler.Variables())
	writer := codec.NewParquetWriter(w, nil)
	rows := make(codec.Table, 3+len(variables))
	first, end := r.parts().Range(index)
	for chain := first; chain < end; chain++ {
		written := 0
		for draws, err := range r.tasks.draws(ctx, chain, 0, r.options.Draws) {
			if err != nil {
				return err
			}
			rows[0] = codec.Ints(".chain", slices.Repeat([]int64{int64(chain + 1)}, len(draws)))
			rows[1] = codec.Ints(".iteration", count(written+1, len(draws)))
			rows[2] = codec.Ints(".draw", count(chain*r.options.Draws+written+1, len(draws)))
			for k, name := range variables {
				column := rows[3+k].Floats[:0]
				for _, draw := range draws {
					column = append(column, draw[k])
				}
				rows[3+k] = codec.Floats(name, column)
			}
			if err := writer.Write(rows); err != nil {
				return err
			}
			written += len(draws)
		}
	}
	return writer.Close()
}

// writeDraws joins the parts into the table draws.
func (r *round) writeDraws(ctx context.Context, out *pipeline.Output) error {
	w, err := out.Encoded("draws")
	if err != nil {
		return err
	}
	joiner, err := parquetjoin.New(w)
	if err != nil {
		return err
	}
	index := 0
	for p, err := range pipeline.Each[part](ctx, r.tasks.run, r.name(partStage), r.parts().Tasks()) {
		if err == nil {
			err = r.joinPart(ctx, joiner, index, p)
		}
		if err != nil {
			return err
		}
		index++
	}
	return joiner.Close(ctx)
}

// joinPart adds a stored part, or encodes it again if it is gone. Damage shows only
// after a part has been copied, so the merge must then start over without it.
func (r *round) joinPart(ctx context.Context, joiner *parquetjoin.Joiner, index int, p part) error {
	object := r.partObject(index)
	body, err := object.store.Open(ctx, object.key)
	if errors.Is(err, store.ErrNotFound) {
		_, err = r.withPart(ctx, index, func(file io.ReadSeeker, p part) error { return joiner.Add(file, p.GroupsEnd) })
		return err
	}
	if err != nil {
		return err
	}
	err = joiner.Add(&verifiedReader{source: body, sum: crc32.New(castagnoli), want: uint32(p.CRC)}, p.GroupsEnd)
	_ = body.Close()
	if !errors.Is(err, errChecksum) {
		return err
	}
	if err := object.delete(ctx); err != nil {
		return err
	}
	return &pipeline.BadResultError{Stage: r.name(partStage), Index: index}
}

var errChecksum = errors.New("the checksum does not match")

// verifiedReader ends with errChecksum, in place of io.EOF, unless it has read what it should.
type verifiedReader struct {
	source io.Reader
	sum    hash.Hash32
	want   uint32
}

func (v *verifiedReader) Read(p []byte) (int, error) {
	n, err := v.source.Read(p)
	v.sum.Write(p[:n])
	if errors.Is(err, io.EOF) && v.sum.Sum32() != v.want {
		err = errChecksum
	}
	return n, err
}
