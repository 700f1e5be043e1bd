package main

import (
	"fmt"
	"io"
	"strings"
	"sync"

	"golang.org/x/term"
)

// console shares standard error between whole lines and, on a terminal, a last
// line that is redrawn. It uses no escape codes, so any terminal will do.
type console struct {
	mu     sync.Mutex
	w      io.Writer
	width  int // of the terminal, or 0 if there is none
	status string
}

func newConsole(w io.Writer) *console { return &console{w: w, width: terminalWidth(w)} }

// terminalWidth returns 0 if w is no terminal.
func terminalWidth(w io.Writer) int {
	file, ok := w.(fileWriter)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		return 0
	}
	if width, _, err := term.GetSize(int(file.Fd())); err == nil && width > 0 {
		return width
	}
	return 80
}

func (c *console) println(line string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	fmt.Fprint(c.w, c.eraser(), line, "\n", c.status)
}

// redraw replaces the last line of a terminal. The line is ASCII.
func (c *console) redraw(status string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.width > 0 {
		status = status[:min(len(status), c.width-1)]
		fmt.Fprint(c.w, c.eraser(), status)
		c.status = status
	}
}

func (c *console) eraser() string {
	if c.status == "" {
		return ""
	}
	return "\r" + strings.Repeat(" ", c.width-1) + "\r" // the whole line, with any echo of ^C
}
