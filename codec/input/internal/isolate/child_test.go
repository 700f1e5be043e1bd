package isolate

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"
)

const chatty Decoder[string, int] = "chatty"

// This stands for a package of a library user's program that is initialised first.
func init() {
	if os.Getenv(variable) == string(chatty) {
		fmt.Print("starting up")
		if os.Getenv("CHATTY_EXITS") != "" {
			os.Exit(0)
		}
	}
	printer := os.Stdout
	chatty.Serve(func(string) (int, error) {
		if ownPipes {
			fmt.Fprintln(printer, "still here")
		}
		return os.Getpid(), nil
	})
}

func processID(t *testing.T, finish func(*process)) int {
	t.Helper()
	child, err := chatty.Start()
	if err != nil {
		t.Fatal(err)
	}
	defer finish(child.process)
	id, err := child.Call("", time.Minute)
	if err != nil || id != child.cmd.Process.Pid {
		t.Fatalf("got %d, %v", id, err)
	}
	return id
}

func TestAProgramThatPrintsServesFileAfterFile(t *testing.T) {
	first := processID(t, (*process).Release)
	if second := processID(t, (*process).Close); second != first {
		t.Error("a released child was not used again")
	}
}

func TestAProgramThatEndsEarlyIsNotTheFilesFault(t *testing.T) {
	t.Setenv("CHATTY_EXITS", "yes")
	if _, err := chatty.Start(); err == nil || !strings.Contains(err.Error(), "init function") {
		t.Errorf("got %v", err)
	}
}
