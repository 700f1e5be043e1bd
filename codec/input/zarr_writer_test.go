package input_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"iter"
	"math"
	"slices"
	"strings"
	"testing/fstest"

	"github.com/klauspost/compress/zstd"
)

// cube is a variable v(time, lat, lon), which is written here by the letter of the
// Zarr specifications and with none of the reader's code.
type cube struct {
	shape [3]int
	// chunks are the stored objects, then the chunks in them if they are shards, and so on.
	chunks    [][3]int
	order     [3]int // as the codec transpose has it
	turnFirst bool   // transpose before sharding, not within it
	bigEndian bool
	codec     string // "", "gzip", "zstd" or "crc32c"
	indexAt   string
}

// cubeValue is missing throughout the first cell, so that whole chunks are left out.
func cubeValue(at [3]int) float64 {
	if at[1]+at[2] == 0 {
		return math.NaN()
	}
	return float64(10000*at[0] + 100*at[1] + at[2])
}

// positions yields the corners of the blocks of a region, with the last of order fastest.
func positions(corner, region, block, order [3]int) iter.Seq[[3]int] {
	return func(yield func([3]int) bool) {
		a, b, c := order[0], order[1], order[2]
		for i := 0; i < region[a]; i += block[a] {
			for j := 0; j < region[b]; j += block[b] {
				for k := 0; k < region[c]; k += block[c] {
					at := corner
					at[a], at[b], at[c] = at[a]+i, at[b]+j, at[c]+k
					if !yield(at) {
						return
					}
				}
			}
		}
	}
}

var natural = [3]int{0, 1, 2}

func withCRC(data []byte) []byte {
	return binary.LittleEndian.AppendUint32(data, crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)))
}

var zstdWriter, _ = zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))

// encode returns a chunk or a shard, or nil if it holds no value.
func (c cube) encode(corner [3]int, depth int) []byte {
	if depth < len(c.chunks)-1 {
		return c.encodeShard(corner, depth)
	}
	var order binary.AppendByteOrder = binary.LittleEndian
	if c.bigEndian {
		order = binary.BigEndian
	}
	var data []byte
	empty := true
	for at := range positions(corner, c.chunks[depth], [3]int{1, 1, 1}, c.order) {
		v := cubeValue(at)
		if at[0] >= c.shape[0] || at[1] >= c.shape[1] || at[2] >= c.shape[2] {
			v = math.NaN()
		}
		data, empty = order.AppendUint32(data, math.Float32bits(float32(v))), empty && math.IsNaN(v)
	}
	switch {
	case empty:
		return nil
	case c.codec == "gzip":
		return []byte(gzipped(string(data)))
	case c.codec == "zstd":
		return zstdWriter.EncodeAll(data, nil)
	case c.codec == "crc32c":
		return withCRC(data)
	}
	return data
}

func (c cube) encodeShard(corner [3]int, depth int) []byte {
	order := natural
	if c.turnFirst {
		order = c.order
	}
	corners := slices.Collect(positions(corner, c.chunks[depth], c.chunks[depth+1], order))
	var body, index []byte
	start := 0
	if c.indexAt == "start" {
		start = 16*len(corners) + 4
	}
	for _, at := range corners {
		chunk := c.encode(at, depth+1)
		offset, length := uint64(start+len(body)), uint64(len(chunk))
		if chunk == nil {
			offset, length = math.MaxUint64, math.MaxUint64
		}
		body = append(body, chunk...)
		index = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(index, offset), length)
	}
	switch {
	case body == nil:
		return nil
	case c.indexAt == "start":
		return append(withCRC(index), body...)
	}
	return append(body, withCRC(index)...)
}

func list(numbers [3]int) string { return strings.ReplaceAll(fmt.Sprint(numbers), " ", ",") }

func (c cube) codecs(depth int) string {
	last := depth == len(c.chunks)-1
	var codecs []string
	if c.turnFirst && depth == 0 || !c.turnFirst && last {
		codecs = append(codecs, `{"name":"transpose","configuration":{"order":`+list(c.order)+`}}`)
	}
	if last {
		codecs = append(codecs, fmt.Sprintf(`{"name":"bytes","configuration":{"endian":%q}}`, map[bool]string{false: "little", true: "big"}[c.bigEndian]))
		if c.codec != "" {
			codecs = append(codecs, fmt.Sprintf(`{"name":%q}`, c.codec))
		}
		return "[" + strings.Join(codecs, ",") + "]"
	}
	inner := c.chunks[depth+1]
	if c.turnFirst {
		inner = [3]int{inner[c.order[0]], inner[c.order[1]], inner[c.order[2]]}
	}
	codecs = append(codecs, fmt.Sprintf(`{"name":"sharding_indexed","configuration":{"chunk_shape":%s,"codecs":%s,"index_location":%q,
		"index_codecs":[{"name":"bytes","configuration":{"endian":"little"}},"crc32c"]}}`, list(inner), c.codecs(depth+1), c.indexAt))
	return "[" + strings.Join(codecs, ",") + "]"
}

// cubeAxes are the coordinates 0, 1, 2 and so on.
var cubeAxes = [3]struct{ name, units string }{{"time", "days since 2000-01-01"}, {"lat", "degrees_north"}, {"lon", "degrees_east"}}

func counting(n int) (data []byte) {
	for i := range n {
		data = binary.LittleEndian.AppendUint32(data, uint32(i))
	}
	return data
}

func (c cube) addChunks(files fstest.MapFS, key string) fstest.MapFS {
	size := c.chunks[0]
	for at := range positions([3]int{}, c.shape, size, natural) {
		if data := c.encode(at, 0); data != nil {
			files[fmt.Sprintf(key, at[0]/size[0], at[1]/size[1], at[2]/size[2])] = &fstest.MapFile{Data: data}
		}
	}
	return files
}

func textFile(format string, args ...any) *fstest.MapFile {
	return &fstest.MapFile{Data: fmt.Appendf(nil, format, args...)}
}

func (c cube) format3(consolidated bool) fstest.MapFS {
	const array = `{"zarr_format":3,"node_type":"array","shape":%s,"data_type":%q,"fill_value":%s,"dimension_names":%s,"codecs":%s,"attributes":%s,
		"chunk_grid":{"name":"regular","configuration":{"chunk_shape":%s}},"chunk_key_encoding":{"name":"default"}}`
	arrays := map[string]*fstest.MapFile{
		"v": textFile(array, list(c.shape), "float32", `"0x7fc00000"`, `["time","lat","lon"]`, c.codecs(0), `{"_FillValue":"AAAAAAAA+H8="}`, list(c.chunks[0])),
	}
	files := fstest.MapFS{}
	for k, axis := range cubeAxes {
		shape := fmt.Sprint("[", c.shape[k], "]")
		arrays[axis.name] = textFile(array, shape, "int32", "0", `["`+axis.name+`"]`, `["bytes"]`, `{"units":"`+axis.units+`"}`, shape)
		files[axis.name+"/c/0"] = &fstest.MapFile{Data: counting(c.shape[k])}
	}
	var inline []string
	for name, file := range arrays {
		if consolidated {
			inline = append(inline, fmt.Sprintf("%q:%s", name, file.Data))
		} else {
			files[name+"/zarr.json"] = file
		}
	}
	files["zarr.json"] = textFile(`{"zarr_format":3,"node_type":"group","consolidated_metadata":{"kind":"inline","metadata":{%s}}}`, strings.Join(inline, ","))
	return c.addChunks(files, "v/c/%d/%d/%d")
}

// format2 has no shards, and its chunks are in Fortran's order unless they are in the natural one.
func (c cube) format2(separator string) fstest.MapFS {
	const array = `{"zarr_format":2,"shape":%s,"chunks":%s,"dtype":%q,"fill_value":%s,"order":%q,"compressor":%s,"filters":null,"dimension_separator":%q}`
	order, dtype, compressor := "C", "<f4", "null"
	if c.chunks = c.chunks[:1]; c.order != natural {
		order, c.order = "F", [3]int{2, 1, 0}
	}
	if c.bigEndian {
		dtype = ">f4"
	}
	if c.codec != "" {
		compressor = `{"id":"` + c.codec + `"}`
	}
	files := fstest.MapFS{
		".zgroup":   textFile(`{"zarr_format":2}`),
		"v/.zarray": textFile(array, list(c.shape), list(c.chunks[0]), dtype, `"NaN"`, order, compressor, separator),
		"v/.zattrs": textFile(`{"_ARRAY_DIMENSIONS":["time","lat","lon"],"note":"NaN \" -Infinity","least":-Infinity}`),
	}
	for k, axis := range cubeAxes {
		shape := fmt.Sprint("[", c.shape[k], "]")
		files[axis.name+"/.zarray"] = textFile(array, shape, shape, "<i4", "0", "C", "null", separator)
		files[axis.name+"/.zattrs"] = textFile(`{"_ARRAY_DIMENSIONS":[%q],"units":%q}`, axis.name, axis.units)
		files[axis.name+"/0"] = &fstest.MapFile{Data: counting(c.shape[k])}
	}
	return c.addChunks(files, "v/%d"+separator+"%d"+separator+"%d")
}

// edited returns a store in which one file has some text replaced, by pairs.
func edited(files fstest.MapFS, name string, pairs ...string) fstest.MapFS {
	data := files[name].Data
	for pair := range slices.Chunk(pairs, 2) {
		if !bytes.Contains(data, []byte(pair[0])) {
			panic(name + " lacks " + pair[0])
		}
		data = bytes.ReplaceAll(data, []byte(pair[0]), []byte(pair[1]))
	}
	files[name] = &fstest.MapFile{Data: data}
	return files
}
