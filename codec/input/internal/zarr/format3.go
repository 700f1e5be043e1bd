package zarr

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/warpline/warpline/codec/input/internal/cf"
	"github.com/warpline/warpline/fda"
)

// nodeFormat3 is a file zarr.json, of a group or an array.
type nodeFormat3 struct {
	Format       int                           `json:"zarr_format"`
	Node         string                        `json:"node_type"`
	Attributes   map[string]json.RawMessage    `json:"attributes"`
	Consolidated *struct{ Metadata documents } `json:"consolidated_metadata"`

	Shape        []int           `json:"shape"`
	Dims         []string        `json:"dimension_names"`
	Type         extension       `json:"data_type"`
	Grid         extension       `json:"chunk_grid"`
	Keys         extension       `json:"chunk_key_encoding"`
	Fill         json.RawMessage `json:"fill_value"`
	Codecs       []extension     `json:"codecs"`
	Transformers []extension     `json:"storage_transformers"`
}

// extension is a codec, type or the like: a name, alone or with settings. They are
// decoded only when needed, since those of an unknown extension may have any form.
type extension struct {
	Name     string          `json:"name"`
	Settings json.RawMessage `json:"configuration"`
}

// UnmarshalJSON implements [json.Unmarshaler].
func (e *extension) UnmarshalJSON(text []byte) error {
	if bytes.HasPrefix(text, []byte(`"`)) {
		return json.Unmarshal(text, &e.Name)
	}
	type plain extension
	return json.Unmarshal(text, (*plain)(e))
}

// settings are those of all the extensions that are read, in either format.
type settings struct {
	ID          string          `json:"id"`
	ElementSize int             `json:"elementsize"`
	Type        string          `json:"dtype"`
	StoredType  string          `json:"astype"`
	Endian      string          `json:"endian"`
	Order       json.RawMessage `json:"order"`
	Separator   string          `json:"separator"`
	Length      int             `json:"length_bytes"`
	Unit        string          `json:"unit"`
	UnitFactor  float64         `json:"scale_factor"`

	ChunkShape    []int       `json:"chunk_shape"`
	Codecs        []extension `json:"codecs"`
	IndexCodecs   []extension `json:"index_codecs"`
	IndexLocation string      `json:"index_location"`
}

func (e extension) settings() (s settings, err error) {
	if e.Settings != nil && json.Unmarshal(e.Settings, &s) != nil {
		err = unsupported("settings of", e.Name)
	}
	return s, err
}

// openFormat3 reports whether the group is in this format.
func (s *Store) openFormat3() (bool, error) {
	var group nodeFormat3
	text, err := s.document("zarr.json")
	if err != nil || text == nil {
		return false, err
	}
	if err := parse("zarr.json", text, &group); err != nil {
		return true, err
	}
	if group.Format != 3 {
		return true, fda.Invalidf("zarr.json gives the format %d, and only Zarr 2 and 3 are read", group.Format)
	}
	if group.Node != "group" {
		return true, errLoneArray
	}
	s.Format = 3
	s.Attributes = newAttributes(group.Attributes, cf.Float64)
	all := documents{}
	if group.Consolidated != nil && len(group.Consolidated.Metadata) > 0 {
		for name, text := range group.Consolidated.Metadata {
			all[name+"/zarr.json"] = text
		}
	} else if all, err = s.gather("zarr.json"); err != nil {
		return true, err
	}
	for _, name := range all.children("zarr.json") {
		if err := s.addFormat3(name, all[name+"/zarr.json"]); err != nil {
			return true, err
		}
	}
	return true, nil
}

func (s *Store) addFormat3(name string, text json.RawMessage) error {
	var meta nodeFormat3
	if err := parse(name+"/zarr.json", text, &meta); err != nil {
		return err
	}
	if meta.Node != "array" {
		s.groups = append(s.groups, name)
		return nil
	}
	if meta.Dims == nil {
		if err := parse(name+"/zarr.json", meta.Attributes["_ARRAY_DIMENSIONS"], &meta.Dims); err != nil {
			return err
		}
	}
	a := &array{name: name, shape: meta.Shape}
	a.err = cmp.Or(a.setFormat3(meta), checkFields(text))
	attributes := newAttributes(meta.Attributes, a.element.kind)
	// In this format, xarray spells a float's _FillValue as the base 64 of a double.
	if bits, err := base64.StdEncoding.DecodeString(attributes["_FillValue"].Text); err == nil && len(bits) == 8 && a.element.kind.Numeric() {
		attributes["_FillValue"] = cf.Attribute{Kind: cf.Float64, Numbers: []float64{math.Float64frombits(binary.LittleEndian.Uint64(bits))}}
	}
	return s.add(a, meta.Dims, attributes)
}

// checkFields refuses an array with a field that is unknown, unless the field says
// that it may be ignored. It could change what the chunks mean.
func checkFields(text json.RawMessage) error {
	known := strings.Fields("zarr_format node_type attributes shape dimension_names data_type chunk_grid chunk_key_encoding " +
		"fill_value codecs storage_transformers")
	var fields documents
	if err := json.Unmarshal(text, &fields); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		field := struct {
			Needed bool `json:"must_understand"`
		}{true}
		if !slices.Contains(known, name) && (json.Unmarshal(fields[name], &field) != nil || field.Needed) {
			return unsupported("extension", name)
		}
	}
	return nil
}

func (a *array) setFormat3(meta nodeFormat3) (err error) {
	a.element = namedElement(meta.Type)
	if a.fill, err = a.element.fill(meta.Fill); err != nil {
		return err
	}
	if len(meta.Transformers) > 0 {
		return unsupported("storage transformer", meta.Transformers[0].Name)
	}
	keys, err := meta.Keys.settings()
	switch {
	case err != nil:
		return err
	case meta.Keys.Name == "default":
		a.keyPrefix, a.separator = "c", cmp.Or(keys.Separator, "/")
	case meta.Keys.Name == "v2":
		a.separator = cmp.Or(keys.Separator, ".")
	default:
		return unsupported("key encoding", meta.Keys.Name)
	}
	grid, err := meta.Grid.settings()
	if err != nil || meta.Grid.Name != "regular" {
		return unsupported("chunk grid", meta.Grid.Name)
	}
	return a.addLevels(level{shape: grid.ChunkShape, order: identity(len(a.shape))}, meta.Codecs)
}

// addLevels adds a level with its codecs and, if it is a shard, those within it.
func (a *array) addLevels(l level, codecs []extension) error {
	if len(codecs) > maxCodecs || len(a.levels) > maxShardDepth {
		return fmt.Errorf("it is over the limit of %d codecs in a row, or of shards nested %d deep", maxCodecs, maxShardDepth)
	}
	var shard *settings
	serialized := false
	for _, c := range codecs {
		name := strings.TrimPrefix(c.Name, "numcodecs.")
		set, err := c.settings()
		switch {
		case err != nil:
		case name == "transpose" && !serialized:
			l.order, err = transpose(l.order, set.Order)
		case name == "bytes" || name == "endian" || name == "vlen-utf8" || name == "vlen-bytes":
			a.element.bigEndian, serialized = set.Endian == "big", true
		case name == "sharding_indexed" && !serialized && l.decoders == nil:
			shard, serialized = &set, true
		default:
			var d decoder
			d, err = newDecoder(name, set)
			l.decoders = append(l.decoders, d)
		}
		if err != nil {
			return err
		}
	}
	if !serialized {
		return errors.New("none of its codecs turns values into bytes")
	}
	if shard == nil {
		a.levels = append(a.levels, l)
		return nil
	}
	if len(a.levels) > 0 && l.decoders != nil {
		return unsupported("codec", "sharding_indexed, compressed within a shard")
	}
	return a.addShard(l, *shard)
}

func (a *array) addShard(l level, shard settings) (err error) {
	if len(shard.ChunkShape) != len(l.order) {
		return errors.New("its shards and their chunks differ in rank")
	}
	if l.index, err = newIndexFormat(shard); err != nil {
		return err
	}
	inner := level{shape: make([]int, len(l.order)), order: l.order}
	for stored, k := range l.order {
		inner.shape[k] = shard.ChunkShape[stored]
	}
	a.levels = append(a.levels, l)
	return a.addLevels(inner, shard.Codecs)
}

// transpose returns the order of the dimensions after one more permutation.
func transpose(order []int, text json.RawMessage) ([]int, error) {
	var permutation []int
	if json.Unmarshal(text, &permutation) != nil || !slices.Equal(slices.Sorted(slices.Values(permutation)), identity(len(order))) {
		return nil, errors.New("the order of its transpose codec is no permutation of its dimensions")
	}
	for i, k := range permutation {
		permutation[i] = order[k]
	}
	return permutation, nil
}
