package main

import (
	"fmt"
	"io"
	"sync"
	"unicode/utf8"
)

// guarded returns w, behind a [terminal] if it is one.
func guarded(w io.Writer) io.Writer {
	if file, ok := w.(fileWriter); ok && terminalWidth(w) > 0 {
		return &terminal{file: file}
	}
	return w
}

type fileWriter interface {
	io.Writer
	Fd() uintptr
}

// terminal spells out control codes in all that is written to a screen, such as an
// exported table, which a file or a pipe gets unchanged. The spelling is JSON's.
type terminal struct {
	file fileWriter

	mu  sync.Mutex
	cut []byte // the start of a character that the last write ended in
}

func (t *terminal) Fd() uintptr { return t.file.Fd() }

func (t *terminal) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.cut = append(t.cut, p...)
	safe := make([]byte, 0, len(t.cut))
	for utf8.FullRune(t.cut) {
		r, size := utf8.DecodeRune(t.cut)
		if isObeyed(r) && r != '\n' && r != '\t' {
			safe = fmt.Appendf(safe, `\u%04x`, r)
		} else {
			safe = utf8.AppendRune(safe, r)
		}
		t.cut = t.cut[size:]
	}
	if _, err := t.file.Write(safe); err != nil {
		return 0, err
	}
	return len(p), nil
}
