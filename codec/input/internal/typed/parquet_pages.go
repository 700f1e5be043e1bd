package typed

import (
	"encoding/binary"
	"fmt"
	"sync"

	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/apache/arrow/go/v17/parquet"
	"github.com/apache/arrow/go/v17/parquet/compress"
	"github.com/apache/arrow/go/v17/parquet/file"
	"github.com/apache/arrow/go/v17/parquet/schema"
	"github.com/pierrec/lz4/v4"

	"github.com/warpline/warpline/codec/input/internal/shuffle"
)

// Arrow v17 lacks LZ4 and the encoding BYTE_STREAM_SPLIT, which this file adds.

// Numbers in the format's parquet.thrift.
const (
	codecLZ4Raw             = compress.Compression(7)
	encodingByteStreamSplit = parquet.Encoding(9)
)

// registerCodecs changes the library for the whole process, which must be the child.
var registerCodecs = sync.OnceFunc(func() {
	compress.RegisterCodec(codecLZ4Raw, lz4Codec{})
	compress.RegisterCodec(compress.Codecs.Lz4, lz4Codec{framed: true})
	for number := compress.Codecs.Snappy; number <= codecLZ4Raw; number++ {
		if codec, err := compress.GetCodec(number); err == nil {
			compress.RegisterCodec(number, allowingEmpty{codec})
		}
	}
})

// allowingEmpty passes a page of nulls, whose values a writer need not compress
// since there are none.
type allowingEmpty struct{ compress.Codec }

func (c allowingEmpty) Decode(dst, src []byte) []byte {
	if len(src) == 0 && len(dst) == 0 {
		return dst
	}
	return c.Codec.Decode(dst, src)
}

// lz4Codec only decodes.
type lz4Codec struct {
	compress.Codec
	framed bool // perhaps: some writers put Hadoop's frames around the blocks, and others none
}

// Decode panics for damage, as the library's own codecs do.
func (c lz4Codec) Decode(dst, src []byte) []byte {
	if c.framed && decodeHadoopFrames(dst, src) {
		return dst
	}
	if n, err := lz4.UncompressBlock(src, dst); err != nil || n != len(dst) {
		panic("an LZ4 block does not fill its page")
	}
	return dst
}

// decodeHadoopFrames reports whether src is blocks that fill dst, each after its
// decoded and its stored length.
func decodeHadoopFrames(dst, src []byte) bool {
	for len(src) >= 8 {
		decoded, stored := uint64(binary.BigEndian.Uint32(src)), uint64(binary.BigEndian.Uint32(src[4:]))
		if src = src[8:]; decoded > uint64(len(dst)) || stored > uint64(len(src)) {
			return false
		}
		if n, err := lz4.UncompressBlock(src[:stored], dst[:decoded]); err != nil || uint64(n) != decoded {
			return false
		}
		dst, src = dst[decoded:], src[stored:]
	}
	return len(src) == 0 && len(dst) == 0
}

// checkCodecs names a codec or an encoding that cannot be read, and refuses a table
// that would be too large once decompressed.
func checkCodecs(f *file.Reader) error {
	size := 0.0
	for k := range f.NumRowGroups() {
		group := f.MetaData().RowGroup(k)
		for c := range group.NumColumns() {
			chunk, err := group.ColumnChunk(c)
			if err != nil {
				return damaged(Parquet, err)
			}
			name := f.MetaData().Schema.Column(c).Name()
			if chunk.CryptoMetadata() != nil {
				return fmt.Errorf("column %q is encrypted; save it without", name)
			}
			if _, err := compress.GetCodec(chunk.Compression()); err != nil {
				return fmt.Errorf("column %q is compressed with %v (codec %d), which Warpline does not read; save it with Snappy or zstd",
					name, chunk.Compression(), chunk.Compression())
			}
			for _, encoding := range chunk.Encodings() {
				if encoding > encodingByteStreamSplit {
					return fmt.Errorf("column %q has Parquet's encoding %d, which Warpline does not read; save it with the default one", name, encoding)
				}
			}
			size += float64(chunk.TotalUncompressedSize())
		}
	}
	return checkBytes(size)
}

// openColumn is the library's reader of a column in a row group, over pages that it can read.
func openColumn(f *file.Reader, group *file.RowGroupReader, c int, mem memory.Allocator) (file.ColumnChunkReader, error) {
	pages, err := group.GetColumnPageReader(c)
	if err != nil {
		return nil, err
	}
	column := f.MetaData().Schema.Column(c)
	buffers := &sync.Pool{New: func() any { return memory.NewResizableBuffer(mem) }}
	return file.NewColumnReader(column, plainPages{PageReader: pages, column: column}, mem, buffers), nil
}

// plainPages turns pages in the encoding BYTE_STREAM_SPLIT into plain ones. It has
// the first bytes of all values, then all second ones, and so on.
type plainPages struct {
	file.PageReader
	column *schema.Column
}

func (p plainPages) Page() file.Page {
	page := p.PageReader.Page()
	if page == nil || parquet.Encoding(page.Encoding()) != encodingByteStreamSplit {
		return page
	}
	switch page := page.(type) {
	case *file.DataPageV1:
		levels := 0
		if p.column.MaxDefinitionLevel() > 0 {
			levels = 4 + int(binary.LittleEndian.Uint32(page.Data()))
		}
		return file.NewDataPageV1(p.join(page.Data(), levels), page.NumValues(), parquet.Encodings.Plain,
			page.DefinitionLevelEncoding(), page.RepetitionLevelEncoding(), page.UncompressedSize())
	case *file.DataPageV2:
		levels := int(page.DefinitionLevelByteLen() + page.RepetitionLevelByteLen())
		return file.NewDataPageV2(p.join(page.Data(), levels), page.NumValues(), page.NumNulls(), page.NumRows(), parquet.Encodings.Plain,
			page.DefinitionLevelByteLen(), page.RepetitionLevelByteLen(), page.UncompressedSize(), false)
	}
	return page
}

// join keeps the levels at the start of a page, and puts each value's bytes together.
func (p plainPages) join(page []byte, levels int) *memory.Buffer {
	size := p.column.PhysicalType().ByteSize()
	if p.column.PhysicalType() == parquet.Types.FixedLenByteArray {
		size = p.column.TypeLength()
	}
	joined := make([]byte, len(page))
	copy(joined, page[:levels])
	shuffle.Undo(joined[levels:], page[levels:], size)
	return memory.NewBufferBytes(joined)
}
