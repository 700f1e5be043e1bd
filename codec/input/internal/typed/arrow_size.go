package typed

import (
	"bytes"
	"encoding/binary"

	flatbuffers "github.com/google/flatbuffers/go"
)

// continuation begins each message of a stream, and a file holds a stream.
const continuation = "\xff\xff\xff\xff"

// Where the fields lie in the tables of Arrow's Message.fbs.
const (
	messageKind       = 6
	messageHeader     = 8
	messageBodyLength = 10
	batchRows         = 4
	batchBuffers      = 8
	batchCompression  = 10

	kindRecordBatch = 3
)

// measureBatches adds up the rows and the decompressed bytes that a file's batches
// state, which the library would tell only once it had decompressed them. It stops
// where the messages end or make no sense, and leaves that to the library.
func measureBatches(data []byte) (rows int64, size float64) {
	defer func() { _ = recover() }() // flatbuffers checks no offset
	data = bytes.TrimLeft(bytes.TrimPrefix(data, []byte(arrowFileMagic)), "\x00")
	for bytes.HasPrefix(data, []byte(continuation)) {
		length := int(binary.LittleEndian.Uint32(data[4:]))
		if length == 0 {
			break
		}
		header, body := data[8:8+length], data[8+length:]
		message := flatbuffers.Table{Bytes: header, Pos: flatbuffers.GetUOffsetT(header)}
		if message.GetByteSlot(messageKind, 0) == kindRecordBatch {
			var batch flatbuffers.Table
			message.Union(&batch, flatbuffers.UOffsetT(message.Offset(messageHeader)))
			rows += min(max(batch.GetInt64Slot(batchRows, 0), 0), 1<<40)
			size += decompressedBytes(&batch, body)
		}
		data = body[message.GetInt64Slot(messageBodyLength, 0):]
	}
	return rows, size
}

// decompressedBytes is 0 for a batch that is not compressed. In one that is, each
// buffer begins with its length.
func decompressedBytes(batch *flatbuffers.Table, body []byte) (size float64) {
	buffers := flatbuffers.UOffsetT(batch.Offset(batchBuffers))
	if buffers == 0 || batch.Offset(batchCompression) == 0 {
		return 0
	}
	for i := range batch.VectorLen(buffers) {
		at := batch.Vector(buffers) + flatbuffers.UOffsetT(16*i)
		if offset, length := batch.GetInt64(at), batch.GetInt64(at+8); length >= 8 {
			size += float64(max(int64(binary.LittleEndian.Uint64(body[offset:])), 0))
		}
	}
	return size
}
