// Package servers starts real processes for tests, on loopback: NATS, an S3
// gateway, or Warpline itself. Each is killed when its test ends.
package servers

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/warpline/warpline/internal/testkit"
)

// Patience is how long a test waits for something that must happen. It is far
// more than anything needs, so that a busy machine fails no test.
const Patience = 3 * time.Minute

// Until polls for a state that gives no signal, such as another process's file.
func Until(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatalf("gave up waiting until %s", what)
		}
	}
}

// Log is text that one goroutine writes while another reads it.
type Log struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// Println adds a line, and so serves as a Notify function.
func (l *Log) Println(line string) { fmt.Fprintln(l, line) }

// Await waits until the log holds some text.
func (l *Log) Await(tb testing.TB, text string) {
	tb.Helper()
	Until(tb, fmt.Sprintf("a log says %q", text), func() bool { return strings.Contains(l.String(), text) })
}

// Process is a running program.
type Process struct {
	*exec.Cmd
	Out, Err Log
	ended    chan struct{}
}

// Start runs a program with only the given variables, so that no setting or key
// of the person who runs the tests can reach it.
func Start(tb testing.TB, env []string, program string, args ...string) *Process {
	tb.Helper()
	p := &Process{Cmd: exec.Command(program, args...), ended: make(chan struct{})}
	p.Env, p.Stdout, p.Stderr = append([]string{"HOME=" + tb.TempDir()}, env...), &p.Out, &p.Err
	p.SysProcAttr = dieWithTest()
	if err := p.Start(); err != nil {
		tb.Fatal(err)
	}
	go func() {
		_ = p.Wait()
		close(p.ended)
	}()
	tb.Cleanup(func() {
		p.Kill()
		if text := p.Err.String(); tb.Failed() {
			tb.Logf("%s %s:\n%s", filepath.Base(program), strings.Join(args, " "), text[max(0, len(text)-3000):])
		}
	})
	return p
}

// Kill ends the process as kill -9 does, and waits for that.
func (p *Process) Kill() {
	_ = p.Process.Kill()
	<-p.ended
}

// Ended reports whether the process is over.
func (p *Process) Ended() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// Exit waits for the process and returns its exit code.
func (p *Process) Exit(tb testing.TB) int {
	tb.Helper()
	patience := Patience
	if _, benchmark := tb.(*testing.B); benchmark {
		patience *= 10
	}
	select {
	case <-p.ended:
	case <-time.After(patience):
		tb.Fatalf("gave up waiting for %v", p.Args)
	}
	return p.ProcessState.ExitCode()
}

// Find returns the path of a program that `go install` or the system provides.
func Find(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		gopath, _ := exec.Command("go", "env", "GOPATH").Output()
		if path, err = exec.LookPath(filepath.Join(strings.TrimSpace(string(gopath)), "bin", name)); err != nil {
			testkit.Unavailable(tb, name+" is neither on PATH nor in GOPATH/bin; docs/cluster.md says how to install it")
		}
	}
	return path
}

var (
	firstPort = sync.OnceValue(func() int64 { return rand.Int64N(portCount) })
	portsUsed atomic.Int64
)

// The ports lie below the range of outgoing connections, so that none of those
// can take a server's port while the server restarts.
const lowestPort, portCount = 12000, 20000

// FreeAddress returns a loopback address that nothing listens on.
func FreeAddress(tb testing.TB) string {
	tb.Helper()
	for range 100 {
		address := fmt.Sprintf("127.0.0.1:%d", lowestPort+(firstPort()+portsUsed.Add(1))%portCount)
		if listener, err := net.Listen("tcp", address); err == nil {
			_ = listener.Close()
			return address
		}
	}
	tb.Fatal("found no free port")
	return ""
}

func (p *Process) awaitListening(tb testing.TB, address string) {
	tb.Helper()
	Until(tb, address+" listens", func() bool {
		if p.Ended() {
			tb.Fatalf("%s ended at its start: %s", p.Path, p.Out.String())
		}
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
}

// WriteFile makes a file in a folder of its own, and returns its path.
func WriteFile(tb testing.TB, name string, data []byte) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}
