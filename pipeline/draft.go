package pipeline

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/warpline/warpline/codec"
	"github.com/warpline/warpline/internal/version"
	"github.com/warpline/warpline/pipeline/store"
)

// Draft gathers a run's inputs before its id is known. Inputs are stored under
// their own checksums, so they can be streamed, and runs share them.
type Draft struct {
	Store   store.Store
	Seed    uint64
	Command []string
	Notes   []string
	Axes    codec.Axes
	DryRun  bool // work out the run, but store nothing

	inputs []Object
	claim  inputClaim
}

// Close leaves the inputs of a draft that was not committed to the next prune.
// [Commit] closes a draft itself, and closing it again does nothing.
func (d *Draft) Close() { d.claim.release() }

// AddInput stores a Parquet input under a name, and replaces a damaged copy.
func (d *Draft) AddInput(ctx context.Context, name string, data []byte) error {
	input := Object{Name: name, SHA256: checksum(data), Bytes: int64(len(data))}
	d.inputs = append(d.inputs, input)
	if d.DryRun {
		return nil
	}
	if err := d.claim.take(ctx, d.Store); err != nil {
		return err
	}
	stored, err := store.Read(ctx, d.Store, inputKey(input))
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	if bytes.Equal(stored, data) {
		return nil
	}
	return d.Store.Replace(ctx, inputKey(input), bytes.NewReader(data))
}

// AddDataset stores a dataset as an input. The first one labels the run's axes.
func (d *Draft) AddDataset(ctx context.Context, name string, dataset *codec.Dataset) error {
	data, err := dataset.Encode()
	if err != nil {
		return err
	}
	if len(d.inputs) == 0 {
		d.Axes = dataset.Axes
	}
	if err := d.AddInput(ctx, name, data); err != nil || dataset.Trailing == nil {
		return err
	}
	return d.AddDataset(ctx, name+TrailingSuffix, dataset.Trailing)
}

// TrailingSuffix ends the name of the input that holds a dataset's Trailing.
const TrailingSuffix = "-trailing"

// Commit returns the run of a job with the draft's inputs and these settings.
// If the store has that run already, finished or not, it returns that one.
func Commit[Settings any](ctx context.Context, d *Draft, job string, settings Settings) (*Run, error) {
	defer d.Close()
	encoded, err := json.Marshal(settings)
	if err != nil {
		return nil, fmt.Errorf("encoding the settings: %w", err)
	}
	run := &Run{Store: d.Store, Manifest: Manifest{
		Format: FormatVersion, Algorithm: AlgorithmVersion, Product: version.String(),
		Job: job, Seed: d.Seed, Settings: encoded, Inputs: d.inputs,
		Axes: d.Axes, Command: d.Command, Notes: d.Notes, Started: time.Now().UTC(),
	}}
	if run.ID, err = run.identify(); err != nil {
		return nil, err
	}
	stored, err := OpenRun(ctx, d.Store, run.ID)
	switch {
	case err == nil:
		return stored, nil
	case !errors.Is(err, store.ErrNotFound) && !errors.Is(err, ErrDamaged):
		return nil, err
	case d.DryRun:
		return run, nil
	}
	if err := d.claim.take(ctx, d.Store); err != nil {
		return nil, err
	}
	// If this overwrites the manifest of a coordinator that has just finished the
	// same run, nothing is lost: the tasks' results stay, and are merged again.
	return run, run.save(ctx)
}

// identify hashes everything that decides a run's results.
func (m *Manifest) identify() (string, error) {
	identity, err := json.Marshal(struct {
		Algorithm int
		Job       string
		Seed      uint64
		Settings  json.RawMessage
		Inputs    []Object
	}{m.Algorithm, m.Job, m.Seed, m.Settings, m.Inputs})
	return checksum(identity)[:idLength], err
}

func checksum(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}
