package archive

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/codec/input"
)

// Listing is all that a task needs to read its share of an archive.
type Listing struct {
	Files   []File        `json:"-"`
	Options input.Options `json:"options"`
	Join    Join          `json:"join"`
}

const listingKey = "warpline.files"

// Encode returns a Parquet table of the files, with the rest in its metadata.
func (l Listing) Encode() ([]byte, error) {
	described, err := json.Marshal(l)
	if err != nil {
		return nil, err
	}
	var buffer bytes.Buffer
	w := codec.NewParquetWriter(&buffer, map[string]string{listingKey: string(described)})
	err = w.Write(codec.Table{
		codec.Strings("name", codec.Map(l.Files, func(f File) string { return f.Name })),
		codec.Strings("location", codec.Map(l.Files, func(f File) string { return f.Location })),
		codec.Strings("kind", codec.Map(l.Files, func(f File) string { return string(f.Kind) })),
		codec.Ints("bytes", codec.Map(l.Files, func(f File) int64 { return f.Size })),
		codec.Strings("version", codec.Map(l.Files, func(f File) string { return f.Version })),
	})
	if err == nil {
		err = w.Close()
	}
	return buffer.Bytes(), err
}

// DecodeListing reads what [Listing.Encode] wrote.
func DecodeListing(data []byte) (l Listing, err error) {
	r, err := codec.NewParquetReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return l, err
	}
	if err := json.Unmarshal([]byte(r.Metadata(listingKey)), &l); err != nil {
		return l, fmt.Errorf("the options for reading: %w", err)
	}
	t, err := r.Read("name", "location", "kind", "bytes", "version")
	if err != nil {
		return l, err
	}
	l.Files = make([]File, t.Rows())
	for i := range l.Files {
		l.Files[i] = File{Name: t[0].Strings[i], Location: t[1].Strings[i], Kind: Kind(t[2].Strings[i]), Size: t[3].Ints[i], Version: t[4].Strings[i]}
	}
	return l, nil
}
