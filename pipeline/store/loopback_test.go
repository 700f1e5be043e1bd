package store

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"sync"
	"testing"
	"time"
)

// standIns maps a host's name to the loopback address that answers for it.
var standIns sync.Map

// No test of this package can reach anything but loopback, whatever default host
// or metadata address a library comes up with.
func init() {
	tune := tuneTransport
	tuneTransport = func(t *http.Transport) {
		tune(t)
		t.Proxy = nil
		t.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
			host, _, _ := net.SplitHostPort(address)
			if standIn, ok := standIns.Load(host); ok {
				address = fmt.Sprint(standIn)
			} else if !net.ParseIP(host).IsLoopback() {
				return nil, fmt.Errorf("the test has no stand-in for %s", host)
			}
			return (&net.Dialer{}).DialContext(ctx, network, address)
		}
	}
}

// StandIn sends a host's connections to a loopback address until the test ends.
func StandIn(t *testing.T, host, address string) {
	standIns.Store(host, address)
	t.Cleanup(func() { standIns.Delete(host) })
}

// SetPatience shortens the waits for a stalled request.
func (s *S3) SetPatience(warn, limit time.Duration) {
	s.patience = patience{warn: warn, first: limit, limit: limit}
}
