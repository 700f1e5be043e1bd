package codec_test

import (
	"bytes"
	"math"
	"strings"
	"testing"

	"github.com/warpline/warpline/codec"
)

func TestJSONKeepsTextAndTypes(t *testing.T) {
	for want, table := range map[string]codec.Table{
		`[{"name":"-a","type":"string","values":["=1+1","<\"é\">","007"]},{"name":"x","type":"float","values":[1e-07,null,"-Inf"]}]`: {
			codec.Strings("-a", []string{"=1+1", `<"é">`, "007"}), codec.Floats("x", []float64{1e-7, math.NaN(), math.Inf(-1)}),
		},
		`[{"name":"n","type":"int","values":[]},{"name":"b","type":"bool","values":[]}]`: {codec.Ints("n", nil), codec.Bools("b", nil)},
	} {
		var stored bytes.Buffer
		w := codec.NewParquetWriter(&stored, nil)
		if err := w.Write(table); err != nil {
			t.Fatal(err)
		}
		if err := w.Close(); err != nil {
			t.Fatal(err)
		}
		r, err := codec.NewParquetReader(bytes.NewReader(stored.Bytes()), int64(stored.Len()))
		if err != nil {
			t.Fatal(err)
		}
		var got strings.Builder
		if err := codec.WriteJSON(&got, r); err != nil || strings.ReplaceAll(got.String(), "\n", "") != want {
			t.Errorf("got %s, %v\nwant %s", &got, err, want)
		}
	}
}
