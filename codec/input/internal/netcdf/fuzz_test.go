package netcdf

import (
	"errors"
	"strings"
	"testing"

	"github.com/warpline/warpline/fda"
)

// smallest is a classic file with the dimension x = 2 and the variable short v(x).
const smallest = "CDF\x01\x00\x00\x00\x00" +
	"\x00\x00\x00\x0a\x00\x00\x00\x01" + "\x00\x00\x00\x01x\x00\x00\x00\x00\x00\x00\x02" + "\x00\x00\x00\x00\x00\x00\x00\x00" +
	"\x00\x00\x00\x0b\x00\x00\x00\x01" + "\x00\x00\x00\x01v\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x00" + "\x00\x00\x00\x00\x00\x00\x00\x00" +
	"\x00\x00\x00\x03\x00\x00\x00\x04\x00\x00\x00\x50" + "\x00\x01\x00\x02"

func TestEveryCutOfAClassicFileIsNoticed(t *testing.T) {
	for size := 4; size <= len(smallest); size++ {
		if err := checkClassic(strings.NewReader(smallest[:size]), int64(size)); (err == nil) != (size == len(smallest)) {
			t.Errorf("%d of %d bytes: %v", size, len(smallest), err)
		}
	}
}

func FuzzClassicHeader(f *testing.F) {
	f.Add(smallest)
	f.Fuzz(func(t *testing.T, data string) {
		if err := checkClassic(strings.NewReader(data), int64(len(data))); err != nil && !errors.Is(err, fda.ErrInvalid) {
			t.Error(err)
		}
	})
}
