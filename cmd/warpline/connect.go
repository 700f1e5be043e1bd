package main

import (
	"context"
	"strings"

	"github.com/warpline/warpline/coordinator"
	"github.com/warpline/warpline/fda"
	"github.com/warpline/warpline/pipeline"
	"github.com/warpline/warpline/pipeline/queue"
	"github.com/warpline/warpline/pipeline/store"
)

// openStore returns the store that --store names.
func (a *app) openStore(ctx context.Context) (store.Store, error) {
	if !store.IsS3(a.storeLocation) {
		if scheme, _, isURL := strings.Cut(a.storeLocation, "://"); isURL {
			return nil, fda.Invalidf("--store takes a directory or s3://bucket/prefix, not %s://; a server's address goes in --s3-endpoint", scheme)
		}
		return store.Dir(a.storeLocation), nil
	}
	client, err := a.s3Client()
	if err != nil {
		return nil, err
	}
	return client.Store(ctx, a.storeLocation)
}

// openRun opens a run by its id, a unique start of its id, or "last".
func (a *app) openRun(ctx context.Context, id string) (*pipeline.Run, error) {
	s, err := a.openStore(ctx)
	if err != nil {
		return nil, err
	}
	return coordinator.Find(ctx, s, id)
}

// newInputClient returns the store's client, unless inputs have a service or a
// profile of their own. The store's keys are never sent to another service.
func (a *app) newInputClient() (*store.S3, error) {
	own := a.s3Inputs
	if own.endpoint == "" && own.profile == "" {
		return a.s3Client()
	}
	return store.NewS3(store.S3Config{
		Endpoint: own.endpoint, Profile: own.profile, Anonymous: own.profile == "",
		IAM: a.s3.IAM, RequesterPays: a.s3.RequesterPays, Notify: a.notify,
	})
}

func (a *app) openQueue() (*queue.Queue, error) {
	a.nats.Notify = a.notify
	return queue.Open(a.nats)
}
