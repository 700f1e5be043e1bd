package servers

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync/atomic"
	"testing"
	"time"
)

// Proxy stands before a test's gateway, and delays or refuses requests as S3 would.
type Proxy struct {
	URL      string
	Delay    atomic.Int64                        // nanoseconds that are added to each request
	ReadOnly atomic.Bool                         // writes are denied
	Expired  atomic.Bool                         // every request has an expired token
	Before   atomic.Pointer[func(*http.Request)] // if set, sees each request first
}

// NewProxy starts a proxy to the gateway.
func (s *S3) NewProxy(tb testing.TB) *Proxy {
	tb.Helper()
	transport := &http.Transport{MaxIdleConnsPerHost: 256}
	relay := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: s.Address})
	relay.Transport, relay.ErrorLog = transport, log.New(io.Discard, "", 0)
	p := &Proxy{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if before := p.Before.Load(); before != nil {
			(*before)(r)
		}
		time.Sleep(time.Duration(p.Delay.Load()))
		switch {
		case p.Expired.Load():
			refuse(w, r, http.StatusBadRequest, "ExpiredToken")
		case p.ReadOnly.Load() && r.Method != http.MethodGet && r.Method != http.MethodHead:
			refuse(w, r, http.StatusForbidden, "AccessDenied")
		default:
			relay.ServeHTTP(w, r)
		}
	}))
	tb.Cleanup(transport.CloseIdleConnections)
	tb.Cleanup(server.Close)
	p.URL = server.URL
	return p
}

func refuse(w http.ResponseWriter, r *http.Request, status int, code string) {
	_, _ = io.Copy(io.Discard, r.Body)
	w.WriteHeader(status)
	fmt.Fprintf(w, "<Error><Code>%s</Code></Error>", code)
}
