package queue

import (
	"fmt"
	"os"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// embed starts a JetStream server in this process, and connects to it by a pipe.
func embed() (conn *nats.Conn, shutdown func(), err error) {
	// JetStream insists on a folder even though the stream is in memory. Removing
	// it once the server is up means that a killed process leaves nothing behind.
	folder, err := os.MkdirTemp("", "warpline-queue-")
	if err != nil {
		return nil, nil, fmt.Errorf("%w; set TMPDIR to a writable directory", err)
	}
	defer os.RemoveAll(folder)
	s, err := server.NewServer(&server.Options{
		DontListen: true, NoSigs: true, NoLog: true,
		JetStream: true, StoreDir: folder, JetStreamMaxMemory: 1 << 30, JetStreamMaxStore: 1 << 20,
	})
	if err != nil {
		return nil, nil, fmt.Errorf("starting the embedded queue: %w", err)
	}
	s.Start()
	shutdown = func() {
		s.Shutdown()
		s.WaitForShutdown()
		_ = os.RemoveAll(folder)
	}
	// Reconnection serves here too: the server drops a client that seems silent
	// after the machine has slept.
	conn, err = nats.Connect("", nats.InProcessServer(s), nats.MaxReconnects(-1))
	if err != nil {
		shutdown()
		return nil, nil, fmt.Errorf("connecting to the embedded queue: %w", err)
	}
	return conn, shutdown, nil
}
