//go:build release

package manual_test

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/warpline/warpline/internal/testkit"
)

// scratch returns an empty directory, and keeps Go to the modules it has already.
func scratch(t *testing.T) string {
	t.Helper()
	t.Setenv("GOPROXY", "off")
	t.Setenv("CHECKOUT", testkit.Root(t))
	return t.TempDir()
}

func wantMainJob(t *testing.T, dir, binary, input string) {
	t.Helper()
	out := shell(t, dir, binary+" forecast "+input+" --cycles trough --holdout last --observed 7")
	reports, _ := filepath.Glob(filepath.Join(dir, "warpline-runs", "runs", "*", "report.html"))
	if !strings.Contains(out, "95% lower") || len(reports) != 1 {
		t.Errorf("%d reports, and the output\n%s", len(reports), out)
	}
}

func TestInstallFromAClone(t *testing.T) {
	dir := scratch(t)
	t.Setenv("GOBIN", filepath.Join(dir, "bin"))
	// The origin holds what a commit of the working tree would, and so nothing that git ignores.
	shell(t, dir, `git init -q origin && cd origin && git --work-tree "$CHECKOUT" add -A && git -c user.name=test -c user.email= commit -qm tree`)
	shell(t, dir, `git clone -q "file://$PWD/origin" clone && go install -C clone ./cmd/warpline && mv clone/examples . && rm -rf clone`)
	wantMainJob(t, dir, "bin/warpline", "examples/nino12_monthly.csv")
}

func TestInstallFromAReleaseArchive(t *testing.T) {
	dir, name := scratch(t), "warpline_v9.9.9_"+runtime.GOOS+"_"+runtime.GOARCH
	shell(t, dir, `"$CHECKOUT/deploy/release.sh" v9.9.9 `+runtime.GOOS+"/"+runtime.GOARCH)
	shell(t, dir, "(cd dist && sha256sum -c *checksums.txt) && tar -xzf dist/"+name+".tar.gz")
	if version := shell(t, dir, name+"/warpline --version"); !strings.Contains(version, "v9.9.9") {
		t.Errorf("the version is %q", version)
	}
	wantMainJob(t, dir, name+"/warpline", name+"/examples/nino12_monthly.csv")
}

func TestInstallTheLibraryInAnotherModule(t *testing.T) {
	dir, shown := scratch(t), blocks(t, readme)
	program := shown[slices.IndexFunc(shown, func(b block) bool { return b.language == "go" })].text
	if err := os.WriteFile(filepath.Join(dir, "main.go"), []byte(program), 0o600); err != nil {
		t.Fatal(err)
	}
	out := shell(t, dir, `go mod init example && cp "$CHECKOUT/go.sum" . &&
		go mod edit -require github.com/warpline/warpline@v0.0.0 -replace "github.com/warpline/warpline=$CHECKOUT" && go run -mod=mod .`)
	if want := "// " + strings.TrimSpace(out) + "\n"; !strings.Contains(program, want) {
		t.Errorf("the program prints %q, which its comment does not say", out)
	}
}
