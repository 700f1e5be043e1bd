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
	"time"

	"github.com/warpline/warpline/fda"
)

const variable = "WARPLINE_INTERNAL_DECODER"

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
	requests := make(chan Request)
	go func() {
		// Reading goes on during a request, so that a looping child ends with its parent.
		for in := gob.NewDecoder(os.Stdin); ; {
			var request Request
			if in.Decode(&request) != nil {
				os.Exit(0)
			}
			requests <- request
		}
	}()
	out := gob.NewEncoder(os.Stdout)
	for request := range requests {
		reply, err := handle(request)
		a := answer[Reply]{Reply: reply}
		if err != nil {
			a = answer[Reply]{Err: err.Error()}
		}
		if out.Encode(a) != nil {
			os.Exit(1)
		}
	}
}

// Child is a running decoder.
type Child[Request, Reply any] struct {
	cmd      *exec.Cmd
	requests *gob.Encoder
	replies  *gob.Decoder
}

// Start starts a child, which the caller must close.
func (d Decoder[Request, Reply]) Start() (*Child[Request, Reply], error) {
	program, err := os.Executable()
	cmd := exec.Command(program)
	cmd.Env = append(os.Environ(), variable+"="+string(d))
	var in io.Writer
	var out io.Reader
	if err == nil {
		in, err = cmd.StdinPipe()
	}
	if err == nil {
		out, err = cmd.StdoutPipe()
	}
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("starting the %s decoder: %w", d, err)
	}
	return &Child[Request, Reply]{cmd: cmd, requests: gob.NewEncoder(in), replies: gob.NewDecoder(bufio.NewReader(out))}, nil
}

// Call returns the reply to a request. Whatever goes wrong is blamed on the file,
// so every error matches [fda.ErrInvalid].
func (c *Child[Request, Reply]) Call(request Request, patience time.Duration) (Reply, error) {
	timer := time.AfterFunc(patience, func() { _ = c.cmd.Process.Kill() })
	var a answer[Reply]
	err := c.requests.Encode(request)
	if err == nil {
		err = c.replies.Decode(&a)
	}
	switch inTime := timer.Stop(); {
	case !inTime:
		err = fmt.Errorf("the file seems to be damaged: its decoder gave no answer in %v", patience.Round(time.Second))
	case err != nil:
		err = errors.New("the file is damaged, or too large for this machine's memory: its decoder gave up")
	case a.Err != "":
		err = errors.New(a.Err)
	default:
		return a.Reply, nil
	}
	return a.Reply, fda.Invalidf("%w", err)
}

// Close ends the child.
func (c *Child[Request, Reply]) Close() {
	_ = c.cmd.Process.Kill()
	_ = c.cmd.Wait()
}
