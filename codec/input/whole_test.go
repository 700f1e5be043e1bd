package input

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/warpline/warpline/codec/input/internal/source"
)

// longTable returns a text of so many bytes, in lines whose length does not divide a block.
func longTable(size int) []byte {
	line := "1," + strings.Repeat("0", 1000) + "\n"
	return bytes.Repeat([]byte(line), size/len(line)+1)[:size]
}

func TestALongTableIsReadWholeWhateverSizeItStates(t *testing.T) {
	if testing.Short() {
		t.Skip("it reads 200 MB")
	}
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	text := longTable(blockBytes + 5000)
	for _, c := range []struct{ length, stated int }{
		{blockBytes, 0}, {len(text), 0}, {len(text), len(text)}, {len(text), blockBytes},
	} {
		got, err := readAll(bytes.NewReader(text[:c.length]), int64(c.stated))
		if err != nil || !bytes.Equal(got, text[:c.length]) {
			t.Errorf("%d bytes, stated as %d: got %d bytes and %v", c.length, c.stated, len(got), err)
		}
	}
	broken := errors.New("the pipe broke")
	if _, err := readAll(io.MultiReader(bytes.NewReader(text), iotest.ErrReader(broken)), 0); !errors.Is(err, broken) {
		t.Errorf("got %v, want the stream's own error", err)
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("TMPDIR keeps %v", left)
	}
}

func TestAStreamIsRefusedAtTheFirstByteOverTheLimit(t *testing.T) {
	for over, want := range []error{nil, errTableTooLarge} {
		r := &checkedReader{
			from: bytes.NewReader(longTable(100 + over)), check: func([]byte) error { return nil },
			block: make([]byte, 30), total: source.MaxTableBytes - 100,
		}
		if _, err := io.Copy(io.Discard, r); !errors.Is(err, want) {
			t.Errorf("%d bytes over: got %v, want %v", over, err, want)
		}
	}
}
