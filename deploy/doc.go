// Package deploy holds the container image, recipes for schedulers, and the
// tests that run the real binary on real servers. Those need Linux:
//
//	go test -tags cluster ./deploy
package deploy
