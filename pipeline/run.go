package pipeline

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline/store"
)

// ErrDamaged matches the error for a stored object that fails its check.
var ErrDamaged = errors.New("damaged")

// Run is a manifest together with the store that holds its objects.
type Run struct {
	Manifest
	Store store.Store
}

// sealedManifest is a manifest as it is stored. Its checksum covers the compact
// JSON of the manifest, so that a flipped digit in a summary is noticed.
type sealedManifest struct {
	Format   int             `json:"format_version"`
	SHA256   string          `json:"sha256"`
	Manifest json.RawMessage `json:"manifest"`
}

// OpenRun reads a run's manifest. An unknown run gives [store.ErrNotFound].
func OpenRun(ctx context.Context, s store.Store, id string) (*Run, error) {
	if !IsRunID(id) {
		return nil, fda.Invalidf("%q is not a run id; `warpline runs` lists them", id)
	}
	run := &Run{Store: s, Manifest: Manifest{ID: id}}
	key := run.manifestKey()
	data, err := store.Read(ctx, s, key)
	if err != nil {
		return nil, err
	}
	var (
		sealed  sealedManifest
		compact bytes.Buffer
	)
	err = errors.Join(json.Unmarshal(data, &sealed), json.Compact(&compact, sealed.Manifest), json.Unmarshal(sealed.Manifest, &run.Manifest))
	// A newer format may not decode at all, so its version is looked at first.
	if format := max(sealed.Format, run.Format); format > FormatVersion {
		return nil, fda.Invalidf("run %s is stored in format version %d, but this Warpline reads up to version %d; install a newer Warpline",
			id, format, FormatVersion)
	}
	if err != nil || checksum(compact.Bytes()) != sealed.SHA256 || run.ID != id {
		return nil, run.damaged(key)
	}
	return run, nil
}

func (r *Run) save(ctx context.Context) error {
	manifest, err := json.Marshal(r.Manifest)
	if err != nil {
		return err
	}
	data, err := json.MarshalIndent(sealedManifest{Format: r.Format, SHA256: checksum(manifest), Manifest: manifest}, "", "  ")
	if err != nil {
		return err
	}
	return r.Store.Replace(ctx, r.manifestKey(), bytes.NewReader(append(data, '\n')))
}

func (r *Run) damaged(key string) error {
	return fmt.Errorf("%s is %w; repeat the command that started the run to fix it", r.Store.Location(key), ErrDamaged)
}

// Settings decodes the settings that the run was committed with.
func Settings[T any](r *Run) (T, error) {
	var settings T
	if err := json.Unmarshal(r.Settings, &settings); err != nil {
		return settings, fmt.Errorf("the settings of run %s: %w", r.ID, err)
	}
	return settings, nil
}

// Input returns the verified bytes of an input.
func (r *Run) Input(ctx context.Context, name string) ([]byte, error) {
	input, ok := find(r.Inputs, name)
	if !ok {
		return nil, fmt.Errorf("run %s has no input %q", r.ID, name)
	}
	data, err := store.Read(ctx, r.Store, inputKey(input))
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	if checksum(data) != input.SHA256 {
		return nil, r.damaged(inputKey(input))
	}
	return data, nil
}

// Dataset returns an input that [Draft.AddDataset] stored.
func (r *Run) Dataset(ctx context.Context, name string) (*codec.Dataset, error) {
	data, err := r.Input(ctx, name)
	if err != nil {
		return nil, err
	}
	return codec.DecodeDataset(data)
}

func find(objects []Object, name string) (Object, bool) {
	i := slices.IndexFunc(objects, func(o Object) bool { return o.Name == name })
	if i < 0 {
		return Object{}, false
	}
	return objects[i], true
}
