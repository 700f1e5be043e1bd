package servers

import (
	"fmt"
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

// StartNATSWithAccounts starts a server with an account for each name, which has
// those JetStream limits and a user of that name with the password p.
func StartNATSWithAccounts(tb testing.TB, limits ...map[string]string) *NATS {
	tb.Helper()
	config := []byte("accounts {\n")
	for _, accounts := range limits {
		for name, limit := range accounts {
			config = fmt.Appendf(config, "%s { jetstream: {%s}, users: [{user: %[1]s, password: p}] }\n", name, limit)
		}
	}
	return StartNATS(tb, "--config", WriteFile(tb, "nats.conf", append(config, '}', '\n')))
}
