package grid

import (
	"bytes"
	"fmt"
	"iter"
	"strings"
	"unicode/utf8"
	"unsafe"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"

	"github.com/warpline/warpline/codec/input/internal/source"
	"github.com/warpline/warpline/fda"
)

// Decode returns a file's text in UTF-8 with \n for every line break, and a note
// if its encoding had to be guessed. A byte-order mark overrides the named one.
// The text may share the memory of data, which must not be changed afterwards.
func Decode(data []byte, name string) (text, note string, err error) {
	var from encoding.Encoding
	switch {
	case bytes.HasPrefix(data, []byte("\xef\xbb\xbf")):
		data = data[3:]
	case isUTF16(data, 1, "\xff\xfe"):
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case isUTF16(data, 0, "\xfe\xff"):
		from = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case name != "":
		if from, err = htmlindex.Get(name); err != nil {
			return "", "", fda.Invalidf("--encoding %q is unknown; try utf-8, windows-1252, windows-1251, gbk, shift_jis or euc-kr", name)
		}
	}
	if from != nil {
		if data, err = from.NewDecoder().Bytes(data); err != nil {
			return "", "", fda.Invalidf("decoding the text: %w", err)
		}
	}
	text = strings.TrimSuffix(view(data), "\x1a") // the end-of-file mark of DOS
	if strings.Contains(text, "\r") {
		text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	}
	if err := checkLines(text); err != nil {
		return "", "", err
	}
	if !utf8.ValidString(text) {
		text, note = fixWestern(text)
	}
	return text, note, nil
}

// view returns bytes as a string without copying what may be a gigabyte.
func view(data []byte) string { return unsafe.String(unsafe.SliceData(data), len(data)) }

// isUTF16 looks for a byte-order mark, or for the zero that every ASCII
// character has at one of its two offsets.
func isUTF16(data []byte, zero int, mark string) bool {
	if bytes.HasPrefix(data, []byte(mark)) {
		return true
	}
	head := data[:min(len(data), 16)&^1]
	for i, b := range head {
		if (b == 0) != (i%2 == zero) {
			return false
		}
	}
	return len(head) >= 4
}

// fixWestern reads each byte that is no UTF-8 as Windows-1252. Numbers and dates
// are the same in all such code pages, so a wrong guess can only misspell a name.
func fixWestern(text string) (fixed, note string) {
	var b strings.Builder
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRuneInString(text[i:])
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(text[i])
			if note == "" {
				note = fmt.Sprintf("Line %d is not UTF-8, so the text was read as Windows-1252; if names look wrong, give --encoding.",
					1+strings.Count(text[:i], "\n"))
			}
		}
		b.WriteRune(r)
		i += size
	}
	return b.String(), note
}

func checkLines(text string) error {
	for number, line := range Lines(text) {
		if len(line) > source.MaxLineBytes {
			return fda.Invalidf("line %d is longer than the limit of %d MiB", number, source.MaxLineBytes>>20)
		}
		for i := range len(line) {
			if b := line[i]; b < ' ' && b != '\t' && b != '\f' && b != '\v' && b != 0x1b {
				return fda.Invalidf("line %d holds the control byte %#02x: the file is damaged, or is none of "+
					"text, xlsx, Parquet, Arrow, NetCDF and gzip", number, b)
			}
		}
	}
	return nil
}

// Lines yields the lines of a decoded text, numbered from 1, without their breaks.
func Lines(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		number := 0
		for line := range strings.Lines(text) {
			number++
			if !yield(number, strings.TrimSuffix(line, "\n")) {
				return
			}
		}
	}
}
