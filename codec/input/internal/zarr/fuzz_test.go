package zarr

import (
	"encoding/json"
	"testing"
)

// bloscSeed is one block of 12 bytes in BloscLZ: the literal "ab", a match of 9
// at a distance of 2, and the literal "c".
const bloscSeed = "\x02\x01\x10\x01" + "\x0c\x00\x00\x00" + "\x0c\x00\x00\x00" + "\x20\x00\x00\x00" +
	"\x14\x00\x00\x00" + "\x08\x00\x00\x00" + "\x01ab" + "\xe0\x00\x01" + "\x00c"

func TestEveryCutOfABloscChunkIsNoticed(t *testing.T) {
	if got, err := decodeBlosc([]byte(bloscSeed), 12); string(got) != "abababababac" || err != nil {
		t.Fatalf("got %q, %v", got, err)
	}
	for n := range len(bloscSeed) {
		if got, err := decodeBlosc([]byte(bloscSeed[:n]), 12); err == nil {
			t.Errorf("%d bytes gave %q", n, got)
		}
	}
}

// FuzzCodecs wants no decoder to panic or to pass its limit.
func FuzzCodecs(f *testing.F) {
	names := []string{"blosc", "lz4", "zstd", "zlib", "gzip", "shuffle", "delta", "crc32c"}
	for flags := range 5 {
		for _, shuffle := range []byte{0, bloscShuffled, bloscBitShuffled} {
			seed := []byte(bloscSeed)
			seed[2] = byte(flags<<5) | shuffle
			f.Add(uint8(0), seed)
		}
	}
	f.Add(uint8(1), []byte("\x02\x00\x00\x00\x20ab"))
	f.Add(uint8(2), []byte("\x28\xb5\x2f\xfd\x20\x02\x11\x00\x00ab"))
	f.Fuzz(func(t *testing.T, choice uint8, data []byte) {
		decode, err := newDecoder(names[int(choice)%len(names)], settings{ElementSize: 4, Type: "<i2"})
		if err != nil {
			t.Fatal(err)
		}
		limit := len(data) + 4096
		if decoded, err := decode(data, limit); err == nil && len(decoded) > limit {
			t.Errorf("gave %d bytes", len(decoded))
		}
		_, _ = countedTexts(data, int(choice))
	})
}

// FuzzNonFinite wants what is JSON already left as it is.
func FuzzNonFinite(f *testing.F) {
	f.Add([]byte(`{"a\\":[-1,"NaN \" Infinity"]}`))
	f.Add([]byte(`[NaN,-Infinity]`))
	f.Fuzz(func(t *testing.T, text []byte) {
		if got := quoteNonFinite(text); json.Valid(text) && string(got) != string(text) {
			t.Errorf("got %s", got)
		}
	})
}
