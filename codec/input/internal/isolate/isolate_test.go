package isolate

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/warpline/warpline/fda"
)

const moody Decoder[string, string] = "moody"

func init() {
	moody.Serve(func(request string) (string, error) {
		switch request {
		case "crash":
			os.Exit(139)
		case "loop":
			select {}
		case "refuse":
			return "", errors.New("no, thanks")
		}
		return strings.ToUpper(request), nil
	})
}

func TestAChildsTroubleIsAnError(t *testing.T) {
	for _, c := range []struct {
		request, want string
		patience      time.Duration
	}{{"crash", "gave up", time.Minute}, {"loop", "no answer", time.Millisecond}, {"refuse", "no, thanks", time.Minute}} {
		child, err := moody.Start()
		if err != nil {
			t.Fatal(err)
		}
		if reply, err := child.Call("sound", time.Minute); reply != "SOUND" || err != nil {
			t.Errorf("got %q, %v", reply, err)
		}
		if _, err := child.Call(c.request, c.patience); !errors.Is(err, fda.ErrInvalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v", c.request, err)
		}
		child.Close()
	}
}
