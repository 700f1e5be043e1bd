// Package isolate runs a decoder in a child process. A damaged file can make
// HDF5 or Arrow crash, loop or ask for all memory, past any recover; in a child
// that costs one error message, and a batch goes on to its next file.
//
// The child is the running program again. A variable in its environment names the
// decoder, whose package takes over the process while it is being initialised.
package isolate

import (
	"bufio"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"strings"
	"syscall"
	"time"

	"github.com/warpline/warpline/fda"
)

const variable = "WARPLINE_INTERNAL_DECODER"

// greeting is the child's first line. On Windows, whatever the program printed
// while it was starting comes before it.
const greeting = variable + " is ready\n"

// startPatience is how long the program's other packages may take to initialise.
const startPatience = time.Minute

// ownPipes says that the child talks through files 3 and 4, which no other part of
// the program prints to or reads from. Windows passes on only the standard three.
const ownPipes = runtime.GOOS != "windows"

// Decoder names a kind of child, which answers requests with replies.
type Decoder[Request, Reply any] string

type answer[Reply any] struct {
	Reply Reply
	Err   string
}

// Serve must be called from an init function. It returns at once, unless this
// process is a child of the decoder: then it answers until the parent has gone.
func (d Decoder[Request, Reply]) Serve(handle func(Request) (Reply, error)) {
	if os.Getenv(variable) != string(d) {
		return
	}
	// A terminal interrupts the whole process group, and it is for the parent to say what ends.
	signal.Ignore(os.Interrupt, syscall.SIGTERM)
	in, out := os.Stdin, os.Stdout
	if ownPipes {
		in, out = os.NewFile(3, "requests"), os.NewFile(4, "replies")
	}
	os.Stdout = os.Stderr
	requests := make(chan Request)
	go func() {
		// Reading goes on during a request, so that a looping child ends with its parent.
		for decoder := gob.NewDecoder(in); ; {
			var request Request
			if decoder.Decode(&request) != nil {
				os.Exit(0)
			}
			requests <- request
		}
	}()
	_, err := io.WriteString(out, greeting)
	for encoder := gob.NewEncoder(out); err == nil; {
		reply, failure := handle(<-requests)
		a := answer[Reply]{Reply: reply}
		if failure != nil {
			a = answer[Reply]{Err: failure.Error()}
		}
		err = encoder.Encode(a)
	}
	os.Exit(1)
}

// Child is a running decoder.
type Child[Request, Reply any] struct {
	*process
}

// process is a child, whatever its requests.
type process struct {
	cmd      *exec.Cmd
	pipes    []*os.File
	requests *gob.Encoder
	replies  *gob.Decoder
	failed   bool // some request has, which may have left the child in any state
	uses     int
}

// Start returns a child, which the caller must close or release.
func (d Decoder[Request, Reply]) Start() (*Child[Request, Reply], error) {
	environment := append(os.Environ(), variable+"="+string(d))
	if p := idle.take(environment); p != nil {
		return &Child[Request, Reply]{p}, nil
	}
	p := &process{}
	if err := p.start(environment); err != nil {
		p.Close()
		return nil, fmt.Errorf("starting the %s decoder, which is this program again: %w", d, err)
	}
	return &Child[Request, Reply]{p}, nil
}

func (p *process) start(environment []string) error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	childIn, in, inErr := os.Pipe()
	out, childOut, outErr := os.Pipe()
	p.pipes = []*os.File{in, out}
	p.cmd = exec.Command(program)
	p.cmd.Env = environment
	if ownPipes {
		p.cmd.ExtraFiles = []*os.File{childIn, childOut}
	} else {
		p.cmd.Stdin, p.cmd.Stdout = childIn, childOut
	}
	if err = errors.Join(inErr, outErr); err == nil {
		err = p.cmd.Start()
	}
	_, _ = childIn.Close(), childOut.Close()
	if err != nil {
		return err
	}
	timer := time.AfterFunc(startPatience, p.kill)
	defer timer.Stop()
	replies := bufio.NewReader(out)
	for line := ""; !strings.HasSuffix(line, greeting); {
		if line, err = replies.ReadString('\n'); err != nil {
			return errors.New("it ended or hung before the decoder could take over, perhaps in a package's init function")
		}
	}
	p.requests, p.replies = gob.NewEncoder(in), gob.NewDecoder(replies)
	return nil
}

// Call returns the reply to a request. Whatever goes wrong is blamed on the file,
// so every error matches [fda.ErrInvalid].
func (c *Child[Request, Reply]) Call(request Request, patience time.Duration) (Reply, error) {
	timer := time.AfterFunc(patience, c.kill)
	var a answer[Reply]
	err := c.requests.Encode(request)
	if err == nil {
		err = c.replies.Decode(&a)
	}
	switch inTime := timer.Stop(); {
	case !inTime:
		err = fmt.Errorf("its decoder gave no answer in %v: the file is damaged, or the disk is very slow", patience.Round(time.Second))
	case err != nil:
		err = errors.New("the file is damaged, or too large for this machine's memory: its decoder gave up")
	case a.Err != "":
		err = errors.New(a.Err)
	default:
		return a.Reply, nil
	}
	c.failed = true
	return a.Reply, fda.Invalidf("%w", err)
}

func (p *process) kill() { _ = p.cmd.Process.Kill() }

// Close ends the child.
func (p *process) Close() {
	if p.cmd != nil && p.cmd.Process != nil {
		p.kill()
		_ = p.cmd.Wait()
	}
	for _, pipe := range p.pipes {
		_ = pipe.Close()
	}
}
