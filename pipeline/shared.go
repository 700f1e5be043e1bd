package pipeline

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/warpline/warpline/pipeline/store"
)

// needsFolder holds, in a run, lists of the inputs that its tasks have stored.
const needsFolder = "needs/"

// inputRequests is how many inputs go to a store at once.
const inputRequests = 64

var checksumPattern = regexp.MustCompile("^[0-9a-f]{64}$")

// ShareInputs stores inputs that a task has made, and returns their checksums.
// Like a draft's inputs they lie under their checksums, so runs share them. They
// are first listed in the run, so that they are never in the store and unclaimed.
func (r *Run) ShareInputs(ctx context.Context, inputs [][]byte) ([]string, error) {
	sums := make([]string, len(inputs))
	for i, data := range inputs {
		sums[i] = checksum(data)
	}
	list := []byte(strings.Join(sums, "\n") + "\n")
	if err := r.Store.Replace(ctx, r.Key(needsFolder+checksum(list)[:idLength]), bytes.NewReader(list)); err != nil {
		return nil, err
	}
	if err := awaitPrunes(ctx, r.Store); err != nil {
		return nil, err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(inputRequests)
	for i, data := range inputs {
		group.Go(func() error {
			_, err := r.SharedInput(ctx, sums[i])
			if errors.Is(err, ErrDamaged) {
				err = r.Store.Replace(ctx, inputKey(Object{SHA256: sums[i]}), bytes.NewReader(data))
			}
			return err
		})
	}
	return sums, group.Wait()
}

// SharedInput returns the verified bytes of the input with that checksum. One that
// is missing or damaged gives [ErrDamaged].
func (r *Run) SharedInput(ctx context.Context, sum string) ([]byte, error) {
	if !checksumPattern.MatchString(sum) {
		return nil, fmt.Errorf("run %s has no input %q", r.ID, sum)
	}
	key := inputKey(Object{SHA256: sum})
	data, err := store.Read(ctx, r.Store, key)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	if checksum(data) != sum {
		return nil, r.damaged(key)
	}
	return data, nil
}

// NeededInputs returns, in order, the keys of all the inputs that the run uses:
// those of its manifest, and those that its tasks have shared.
func (r *Run) NeededInputs(ctx context.Context) ([]string, error) {
	var lists []string
	for key, err := range r.Store.List(ctx, r.Key(needsFolder)) {
		if err != nil {
			return nil, err
		}
		lists = append(lists, key)
	}
	texts := make([][]byte, len(lists))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(inputRequests)
	for i, key := range lists {
		group.Go(func() (err error) {
			texts[i], err = store.Read(ctx, r.Store, key)
			if err == nil && key != r.Key(needsFolder+checksum(texts[i])[:idLength]) {
				err = r.damaged(key)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	var keys []string
	for _, input := range r.Inputs {
		keys = append(keys, inputKey(input))
	}
	for _, text := range texts {
		for sum := range strings.FieldsSeq(string(text)) {
			keys = append(keys, inputKey(Object{SHA256: sum}))
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys), nil
}
