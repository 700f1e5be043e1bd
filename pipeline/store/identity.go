package store

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"strings"
)

const identityKey = "store-id"

// Identity returns a name that is the same for all who use one store, by
// whatever path or address they reach it, and differs between stores. It is the
// hash of a random object, so no damage to that object can make it unusable.
func Identity(ctx context.Context, s Store) (string, error) {
	data, err := Read(ctx, s, identityKey)
	if errors.Is(err, ErrNotFound) {
		err = s.Create(ctx, identityKey, strings.NewReader(rand.Text()+"\n"))
		if err == nil || errors.Is(err, ErrExists) {
			data, err = Read(ctx, s, identityKey)
		}
	}
	if err != nil {
		return "", err
	}
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:8]), nil
}
