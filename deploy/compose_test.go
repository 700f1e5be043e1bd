//go:build cluster && linux

package deploy

import (
	"crypto/rand"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/nats.go"

	"github.com/warpline/warpline/internal/servers"
	"github.com/warpline/warpline/internal/testkit"
)

// TestCompose runs the real docker-compose.yml and Dockerfile. It pulls nothing:
// one stand-in image holds busybox and the programs, built from their Go modules.
func TestCompose(t *testing.T) {
	if err := exec.Command(servers.Find(t, "docker"), "version").Run(); err != nil {
		testkit.Unavailable(t, "the Docker engine does not answer")
	}
	project := "warplinetest" + strings.ToLower(rand.Text()[:8])
	buildStandIn(t, project)
	natsAddress, s3Address := servers.FreeAddress(t), servers.FreeAddress(t)
	for name, value := range map[string]string{
		"COMPOSE_PROJECT_NAME": project, "WARPLINE_IMAGE": project + ":built",
		"GO_IMAGE": project, "BASE_IMAGE": project, "NATS_IMAGE": project, "S3_IMAGE": project,
		"NATS_PORT": port(natsAddress), "S3_PORT": port(s3Address), "INPUT_DIR": readableExamples(t),
	} {
		t.Setenv(name, value)
	}
	compose := composer(t)
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(compose("logs", "--tail", "30"))
		}
		compose("down", "--volumes", "--remove-orphans", "--timeout", "5")
	})

	compose("up", "--detach", "--build", "--scale", "worker=3")
	inspect := func(format string, services ...string) string {
		containers := strings.Fields(compose(append([]string{"ps", "--all", "--quiet"}, services...)...))
		return command(t, "docker", append([]string{"inspect", "--format", format}, containers...)...)
	}
	servers.Until(t, "the workers are healthy", func() bool {
		return inspect("{{.State.Health.Status}}", "worker") == "healthy\nhealthy\nhealthy\n"
	})
	if code := command(t, "docker", "wait", strings.TrimSpace(inspect("{{.Id}}", "coordinator"))); code != "0\n" {
		t.Errorf("the example exited with %s", code)
	}

	compose(append([]string{"run", "--rm", "--no-deps", "-T", "coordinator"}, bootstrap...)...)
	workers := strings.Fields(inspect("{{.Id}}", "worker"))
	warpline := func(args ...string) string { // quicker than a new container for each table
		return command(t, "docker", "exec", workers[0], "sh", "-c", ". /secrets/warpline.env && warpline "+strings.Join(args, " "))
	}
	if diff := cmp.Diff(undisturbed(t, bootstrap), tablesBy(t, warpline)); diff != "" {
		t.Errorf("the tables differ from those of a laptop: %s", diff)
	}
	for _, worker := range workers {
		if log, _ := exec.Command("docker", "logs", worker).CombinedOutput(); !strings.Contains(string(log), "outcome=computed") {
			t.Errorf("a worker computed nothing:\n%s", log)
		}
	}

	// A bare name is a folder of the checkout, and no volume.
	t.Setenv("INPUT_DIR", "examples")
	compose("run", "--rm", "--no-deps", "-T", "--user", fmt.Sprint(os.Getuid()), "--entrypoint", "warpline", "coordinator", "inspect", "nino12_monthly.csv")

	if users := slices.Compact(strings.Fields(inspect("{{.Config.User}}"))); !slices.Equal(users, []string{"65532:65532"}) {
		t.Errorf("the containers run as %v", users)
	}
	if hosts := inspect("{{range .HostConfig.PortBindings}}{{range .}}{{.HostIp}} {{end}}{{end}}"); !slices.Equal(strings.Fields(hosts), []string{"127.0.0.1", "127.0.0.1"}) {
		t.Errorf("ports are published on %q", hosts)
	}
	wantPasswordsAsked(t, natsAddress, s3Address)
}

func wantPasswordsAsked(t *testing.T, natsAddress, s3Address string) {
	t.Helper()
	if _, err := nats.Connect(natsAddress); err == nil || !strings.Contains(err.Error(), "Authorization") {
		t.Errorf("NATS answered a client with no password: %v", err)
	}
	response, err := http.Get("http://" + s3Address + "/warpline/last-run")
	must(t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusForbidden {
		t.Errorf("S3 answered a client with no keys: %s", response.Status)
	}
}

func port(address string) string {
	_, port, _ := net.SplitHostPort(address)
	return port
}

// command runs a program in this process's environment, and returns its output.
func command(t *testing.T, program string, args ...string) string {
	t.Helper()
	cmd := exec.Command(program, args...)
	var diagnostics strings.Builder
	cmd.Stderr = &diagnostics
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", cmd.Args, err, output, &diagnostics)
	}
	return string(output)
}

// composer returns current Compose if Docker has it, and else docker-compose 1.
func composer(t *testing.T) func(args ...string) string {
	t.Helper()
	program, prefix := "docker", []string{"compose"}
	if exec.Command(program, "compose", "version").Run() != nil {
		program, prefix = servers.Find(t, "docker-compose"), nil
	}
	return func(args ...string) string { return command(t, program, slices.Concat(prefix, args)...) }
}

// readableExamples copies the examples to where the containers' user can read
// them, whatever the checkout's permissions.
func readableExamples(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	must(t, os.CopyFS(filepath.Join(dir, "examples"), os.DirFS("examples")))
	command(t, "chmod", "-R", "a+rX", dir)
	return dir
}

// standIn takes the place of the images of Go, Debian, NATS and versitygw. Its go
// hands over the binary that was built outside, and its apt-get does nothing.
const standIn = `FROM scratch
COPY root /
RUN ["/bin/busybox", "sh", "-c", "/bin/busybox --install -s /bin && mkdir -m 1777 /tmp"]
RUN printf '#!/bin/sh\n[ $1 != build ] || cp /prebuilt /warpline\n' >/bin/go \
 && printf '#!/bin/sh\n' >/bin/apt-get && chmod +x /bin/go /bin/apt-get
`

// buildStandIn builds that image, and in the end removes all that stem from it.
func buildStandIn(t *testing.T, tag string) {
	t.Helper()
	context := t.TempDir()
	install := func(from, to string) { command(t, "install", "-D", from, filepath.Join(context, "root", to)) }
	for to, program := range map[string]string{
		"prebuilt": binary, "bin/busybox": servers.Find(t, "busybox"),
		"bin/nats-server": servers.Find(t, "nats-server"), "bin/versitygw": servers.Find(t, "versitygw"),
	} {
		install(program, to)
		libraries, _ := exec.Command("ldd", program).Output() // a static program has none
		for _, library := range regexp.MustCompile(`/\S+`).FindAllString(string(libraries), -1) {
			install(library, library)
		}
	}
	must(t, os.WriteFile(filepath.Join(context, "Dockerfile"), []byte(standIn), 0o644))
	t.Cleanup(func() { command(t, "docker", "image", "prune", "--all", "--force", "--filter", "label="+tag) })
	command(t, "docker", "build", "--force-rm", "--no-cache", "--label", tag, "--tag", tag, context)
}

// The stand-in compiles nothing, so this checks that a real builder could.
func TestImageGetsEverySourceFolder(t *testing.T) {
	ignore, err := os.ReadFile(".dockerignore")
	must(t, err)
	for name := range strings.Lines(command(t, "go", "list", "-deps", "./cmd/warpline")) {
		path, ours := strings.CutPrefix(strings.TrimSpace(name), "github.com/warpline/warpline/")
		if folder, _, _ := strings.Cut(path, "/"); ours && !strings.Contains(string(ignore), "\n!"+folder+"\n") {
			t.Errorf(".dockerignore keeps %s from the builder", path)
		}
	}
}
