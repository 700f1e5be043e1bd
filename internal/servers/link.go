package servers

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// Link relays TCP to a test's server. Cutting it stops all bytes without closing
// anything, which is what a pulled cable looks like.
type Link struct {
	Address string
	// Quota, if positive, closes each new connection after so many bytes from the server.
	Quota atomic.Int64
	cable sync.RWMutex
	cut   bool
}

// NewLink starts a relay to an address.
func NewLink(tb testing.TB, to string) *Link {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	l := &Link{Address: listener.Addr().String()}
	tb.Cleanup(func() {
		_ = listener.Close()
		l.Reconnect()
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go l.relay(client, to)
		}
	}()
	return l
}

func (l *Link) relay(client net.Conn, to string) {
	defer client.Close()
	server, err := net.Dial("tcp", to)
	if err != nil {
		return
	}
	go func() {
		defer server.Close()
		_, _ = io.Copy(gate{l, server}, client)
	}()
	var answers io.Reader = server
	if quota := l.Quota.Load(); quota > 0 {
		answers = io.LimitReader(server, quota)
	}
	_, _ = io.Copy(gate{l, client}, answers)
}

type gate struct {
	link *Link
	to   io.Writer
}

func (g gate) Write(p []byte) (int, error) {
	g.link.cable.RLock()
	defer g.link.cable.RUnlock()
	return g.to.Write(p)
}

// Cut holds back all traffic until Reconnect.
func (l *Link) Cut() {
	l.cable.Lock()
	l.cut = true
}

// Reconnect lets traffic pass again.
func (l *Link) Reconnect() {
	if l.cut {
		l.cut = false
		l.cable.Unlock()
	}
}
