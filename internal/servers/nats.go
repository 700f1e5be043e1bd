package servers

import (
	"net"
	"testing"
)

// NATS is a nats-server with JetStream.
type NATS struct {
	*Process
	Address string
	flags   []string
}

// StartNATS starts a server with more flags.
func StartNATS(tb testing.TB, flags ...string) *NATS {
	tb.Helper()
	n := &NATS{Address: FreeAddress(tb), flags: flags}
	n.RestartErased(tb)
	return n
}

// RestartErased brings a killed server back at its address, with no data.
func (n *NATS) RestartErased(tb testing.TB) {
	tb.Helper()
	host, port, _ := net.SplitHostPort(n.Address)
	args := append([]string{"--addr", host, "--port", port, "--jetstream", "--store_dir", tb.TempDir()}, n.flags...)
	n.Process = Start(tb, nil, Find(tb, "nats-server"), args...)
	n.Err.Await(tb, "Server is ready")
}
