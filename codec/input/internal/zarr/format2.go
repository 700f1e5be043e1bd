package zarr

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/warpline/warpline/codec/input/internal/cf"
	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// arrayFormat2 is a file .zarray.
type arrayFormat2 struct {
	Shape      []int           `json:"shape"`
	Chunks     []int           `json:"chunks"`
	Type       json.RawMessage `json:"dtype"` // a list, for a structure
	Compressor *settings       `json:"compressor"`
	Filters    []settings      `json:"filters"`
	Fill       json.RawMessage `json:"fill_value"`
	Order      string          `json:"order"`
	Separator  string          `json:"dimension_separator"`
}

func (s *Store) openFormat2() error {
	s.Format = 2
	all, err := s.documentsFormat2()
	if err != nil {
		return err
	}
	if all[".zarray"] != nil {
		return errLoneArray
	}
	var attributes map[string]json.RawMessage
	if err := parse(".zattrs", all[".zattrs"], &attributes); err != nil {
		return err
	}
	s.Attributes = newAttributes(attributes, cf.Float64)
	s.groups = all.children(".zgroup")
	for _, name := range all.children(".zarray") {
		if err := s.addFormat2(name, all); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) documentsFormat2() (documents, error) {
	var consolidated struct{ Metadata documents }
	text, err := s.document(".zmetadata")
	if err == nil {
		err = parse(".zmetadata", text, &consolidated)
	}
	if err != nil || consolidated.Metadata != nil {
		return consolidated.Metadata, err
	}
	if text, err := s.document(".zarray"); err != nil || text != nil {
		return documents{".zarray": text}, err
	}
	all, err := s.gather(".zarray", ".zattrs", ".zgroup")
	if err == nil {
		all[".zattrs"], err = s.document(".zattrs")
	}
	return all, err
}

func (s *Store) addFormat2(name string, all documents) error {
	var meta arrayFormat2
	var attributes map[string]json.RawMessage
	var dims []string
	err := cmp.Or(
		parse(name+"/.zarray", all[name+"/.zarray"], &meta),
		parse(name+"/.zattrs", all[name+"/.zattrs"], &attributes),
	)
	if err = cmp.Or(err, parse(name+"/.zattrs", attributes["_ARRAY_DIMENSIONS"], &dims)); err != nil {
		return err
	}
	if len(meta.Filters) > maxCodecs {
		return fda.Invalidf("array %s is over the limit of %d codecs", source.Quote(name), maxCodecs)
	}
	a := &array{name: name, shape: meta.Shape, separator: cmp.Or(meta.Separator, ".")}
	a.err = a.setFormat2(meta)
	described := newAttributes(attributes, a.element.kind)
	// In this format, xarray keeps a variable's _FillValue as the array's fill value.
	if _, named := described["_FillValue"]; !named && !math.IsNaN(a.fill) && a.element.timeUnits == "" {
		described["_FillValue"] = cf.Attribute{Kind: a.element.kind, Numbers: []float64{a.fill}}
	}
	return s.add(a, dims, described)
}

func (a *array) setFormat2(meta arrayFormat2) (err error) {
	var dtype string
	if json.Unmarshal(meta.Type, &dtype) != nil {
		dtype = "structure"
	}
	a.element = numpyElement(dtype)
	if a.fill, err = a.element.fill(meta.Fill); err != nil {
		return err
	}
	l := level{shape: meta.Chunks, order: identity(len(meta.Shape))}
	if meta.Order == "F" {
		slices.Reverse(l.order)
	} else if meta.Order != "C" {
		return fmt.Errorf("its order is %s, not C or F", source.Quote(meta.Order))
	}
	chain := meta.Filters
	if meta.Compressor != nil {
		chain = append(chain, *meta.Compressor)
	}
	if dtype == "|O" {
		if len(chain) == 0 || chain[0].ID != "vlen-utf8" && chain[0].ID != "vlen-bytes" {
			a.element.kind = cf.Other
			return unsupported("type", "object")
		}
		chain = chain[1:]
	}
	for _, c := range chain {
		d, err := newDecoder(c.ID, c)
		if err != nil {
			return err
		}
		l.decoders = append(l.decoders, d)
	}
	a.levels = []level{l}
	return nil
}

func identity(rank int) []int {
	order := make([]int, rank)
	for k := range order {
		order[k] = k
	}
	return order
}
